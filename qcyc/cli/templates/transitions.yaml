# Rates given outright, here for predators and prey
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`.
# `qcyc init ipd` explains the main keys.

game:
  strategies: [Predator, Prey, Empty]
  # Each event happens at N times its rate, in which a name stands for its share.
  # A rate must vanish with the share before its arrow.
  transitions:
    Empty -> Prey: b*Prey*Empty
    Prey -> Predator: p*Predator*Prey
    Prey -> Empty: 0.1*Predator*Prey
    Predator -> Empty: 0.1*Predator

seed: 1

parameters:
  b: 0.2          # births of prey
  p: 0.5          # births of predators
  N: 3200         # sites

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 2048, dt: 2}

# For phasediagram.
grid:
  p: {from: 0.15, to: 1, points: 30}
  b: {from: 0.05, to: 1, points: 30}
