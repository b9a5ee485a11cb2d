# Wright-Fisher, and rounds in which everyone moves at once
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`, or `qcyc compare game.yaml` to set it
# beside continuous time. `qcyc init ipd` explains the main keys.

game: ipd
rule: wright_fisher   # each generation is drawn anew, in proportion to fitness
# Any other rule, and `transitions`, can be played in rounds too. Its rates are then chances:
#   rule: logit
#   update: synchronous
seed: 1

parameters:
  u: 0.01             # chance of mutating to each other strategy
  N: 10000            # players; a generation costs the same at any N

# For spectrum, compare and simulate. Times are whole rounds.
simulation: {runs: 256, duration: 1024, dt: 1}

# For phasediagram.
grid:
  c: {from: 0.1, to: 2, points: 30}
  u: {from: 0.0001, to: 0.03, points: 30, scale: log}
