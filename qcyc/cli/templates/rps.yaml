# Rock-paper-scissors
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`.
# `qcyc init ipd` explains the main keys.

game: rps
rule: local
seed: 1

parameters:
  s: 0.8          # the cost of a loss; a win earns 1
  N: 10000        # players
  u: 0.01         # chance that an offspring mutates to each other strategy

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 1024, dt: 1}

# For phasediagram.
grid:
  s: {from: 0.5, to: 3, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
