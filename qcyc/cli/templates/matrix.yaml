# A payoff matrix of your own, here hawk-dove
#
# Save this as game.yaml and run `qcyc fixedpoints game.yaml`.
# `qcyc init ipd` explains the main keys.

game:
  strategies: [Hawk, Dove]
  # Row i, column j is what i earns against j: a number, or arithmetic on the parameters.
  # Quote an entry that holds a comma, such as "max(V, C)".
  payoffs:
    - [(V - C)/2, V]
    - [0, V/2]

rule: fermi       # takes any payoffs; moran needs a fitness that is never negative
seed: 1

parameters:
  V: 2            # the value of the prize
  C: 5            # the cost of a fight
  N: 1000         # players
  u: 0.01         # chance that an offspring mutates to each other strategy

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 1024, dt: 0.5}

# For phasediagram.
grid:
  C: {from: 1, to: 10, points: 30}
  u: {from: 1e-3, to: 0.5, points: 30, scale: log}
