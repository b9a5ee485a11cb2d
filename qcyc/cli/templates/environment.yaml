# A game that changes its own environment
#
# Save this as game.yaml and run `qcyc simulate game.yaml`.
# `qcyc init ipd` explains the main keys.

game:
  strategies: [C, D]
  # Defection pays while the resource n is plentiful, and co-operation when it is scarce.
  payoffs: [[5 - 2*n, 1 - n], [3 + 2*n, n]]

environment:
  # A continuous variable obeys dn/dt = rate, in which C and D stand for shares.
  n: {rate: speed*n*(1 - n)*(theta*C - D), start: 0.5, range: [0, 1]}
  # Or let it jump at random, from a row's value to a column's:
  # n: {values: [0.2, 0.8], switching: [[0, 0.05], [0.05, 0]]}
# For seasons, make a parameter depend on the time t, and say when it repeats:
#   theta: 2 + sin(2*pi*t/20)     under `parameters`
#   period: 20

rule: fermi
seed: 1

parameters:
  speed: 0.5      # of the resource, beside that of the players
  theta: 2        # what a co-operator restores, over what a defector uses up
  u: 0.02         # the chance that imitation errs
  N: 10000

# For spectrum, compare and simulate.
simulation: {runs: 32}

# For phasediagram.
grid:
  theta: {from: 0.2, to: 4, points: 20}
  u: {from: 0.005, to: 0.2, points: 20, scale: log}
