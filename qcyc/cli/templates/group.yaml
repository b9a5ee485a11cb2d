# A game in groups, here public goods that players may stay out of
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`, or `qcyc exact game.yaml N=50`.
# `qcyc init ipd` explains the main keys.

game:
  group_size: 5
  # A strategy's name stands for how many in the group play it, the focal player included.
  payoffs:
    C: "r*C/(C + D) - 1 if C + D > 1 else sigma"
    D: "r*C/(C + D) if C + D > 1 else sigma"
    L: sigma

rule: fermi
seed: 1

parameters:
  r: 3            # the factor that multiplies the pot
  sigma: 1        # what a loner earns
  N: 10000        # players
  u: 0.02         # chance that an offspring mutates to each other strategy

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 1024, dt: 1}

# For phasediagram.
grid:
  r: {from: 2.1, to: 4.5, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
