# An asymmetric game, here between buyers and sellers
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`.
# `qcyc init ipd` explains the main keys.

# `game: {bimatrix: [A, B]}` is short for two populations that play each other.
game:
  populations:
    Buyer:
      strategies: [Inspect, Trust]
      payoffs:    # a matrix for each population that it plays; rows are its own strategies
        Seller: [[1 - c, -c], [1, -1]]
    Seller:
      strategies: [Honest, Cheat]
      payoffs:
        Buyer: [[1, 1], [0, 2]]
      size: 0.5   # it has size*N players
      speed: 2    # and they learn twice as fast

rule: fermi
seed: 1

parameters:
  c: 0.5          # the cost of an inspection
  N: 20000
  u: 0.02         # chance that an offspring mutates to each other strategy

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 512, dt: 1}

# For phasediagram.
grid:
  c: {from: 0.1, to: 1.5, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
