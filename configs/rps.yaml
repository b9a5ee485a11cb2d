# Rock-paper-scissors: each strategy beats one other and loses to the third.
# See docs/how-to/starters.md#rock-paper-scissors
game: rps
rule: local
parameters:
  s: 0.5 # the cost of a loss; a win earns 1
  u: 0.01
  N: 150
seed: 1
simulation: {runs: 128, duration: 2048, dt: 1}
grid:
  s: {from: 0.2, to: 3, points: 40}
  u: {from: 1e-3, to: 0.1, points: 40, scale: log}
