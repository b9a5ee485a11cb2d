# Memory-one strategies in the repeated prisoner's dilemma
#
# Save this as game.yaml and run `qcyc fixedpoints game.yaml`, or `qcyc exact game.yaml N=50`.
# `qcyc init ipd` explains the main keys.

game:
  # The chance to co-operate after CC, CD, DC and DD, own move first.
  # An optional fifth is the first move (default 1).
  memory_one:
    AllC: [1, 1, 1, 1]
    AllD: [0, 0, 0, 0, 0]
    GTFT: [1, g, 1, g]

rule: moran
seed: 1

parameters:
  g: 0.1          # how often generous tit-for-tat forgives
  epsilon: 0.01   # chance that a move is flipped; T, R, P and S can be set too
  N: 5000         # players
  u: 0.02         # chance that an offspring mutates to each other strategy

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 1024, dt: 1}

# For phasediagram.
grid:
  g: {from: 0, to: 0.5, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
