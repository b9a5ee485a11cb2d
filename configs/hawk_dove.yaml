# Hawk-dove: hawks fight for a prize, doves share it or flee.
# See docs/how-to/starters.md#hawk-dove
game:
  strategies: [Hawk, Dove]
  payoffs:
    - [(V - C)/2, V]
    - [0, V/2]
rule: fermi
parameters:
  V: 2 # the value of the prize
  C: 5 # the cost of losing a fight
  u: 0.01
  N: 100
seed: 1
simulation: {runs: 128, duration: 512, dt: 0.5}
grid:
  C: {from: 1, to: 10, points: 40}
  u: {from: 1e-3, to: 0.5, points: 40, scale: log}
