# Logit choice, and how to write a rule of your own
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`.
# `qcyc init ipd` explains the main keys.

game: rps
rule: logit       # or replicator, smith, bnn or aspiration
# A rule of your own is a rate in `own`, `other` and `mean` fitness, and any parameters:
#   rule: {imitate: "1/(1 + exp(own - other))"}   copies a player who has the other strategy
#   rule: {switch: "max(other - own, 0)^2"}       needs no such player
seed: 1

parameters:
  s: 2            # the cost of a loss; a win earns 1
  w: 3            # how sharply players choose
  N: 5000         # players

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 256, dt: 0.125}

# For phasediagram.
grid:
  s: {from: 0.5, to: 4, points: 30}
  w: {from: 0.5, to: 10, points: 30}
