# Rock-paper-scissors under logit choice: a player tries any strategy, played or not.
# See docs/how-to/rules.md#a-built-in-rule
game: rps
rule: logit
parameters:
  s: 2 # the cost of a loss; a win earns 1
  w: 3 # how sharply players choose; the centre loses its stability at 6
  N: 5000
seed: 1
simulation: {runs: 64, duration: 256, dt: 0.125}
grid:
  s: {from: 0.5, to: 4, points: 30}
  w: {from: 0.5, to: 10, points: 30}
