# Species that grow and shrink, here prey and predators
#
# Save this as game.yaml and run `qcyc spectrum game.yaml`.
# `qcyc init ipd` explains the main keys.

game:
  # Each reaction happens at N times its rate, in which a name stands for a density, count/N.
  # `mass_action` counts the ways to draw the species before the arrow.
  reactions:
    Prey -> 2 Prey: b*Prey
    2 Prey -> Prey: {mass_action: c}
    Prey + Predator -> 2 Predator: {mass_action: 1}
    Predator ->: d*Predator
  start: {Prey: 1, Predator: 1}   # densities; 100/N would be a count of 100
# Or read an SBML file, after pip install '.[sbml]' in qcyc's folder:
# game: {sbml: model.xml}

seed: 1

parameters:
  b: 1            # births of prey
  c: 0.2          # crowding among prey
  d: 1            # deaths of predators
  N: 5000         # the size of the system; with 1, densities are counts

# For spectrum, compare and simulate.
simulation: {runs: 64, duration: 512, dt: 0.5}

# For phasediagram.
grid:
  c: {from: 0.05, to: 1.5, points: 30}
  d: {from: 0.1, to: 2, points: 30}
