# Demes joined by migration, here a pattern that noise keeps up
#
# Save this as game.yaml and run `qcyc simulate game.yaml`, and then `qcyc plot` on the result.
# `qcyc init ipd` explains the main keys.

# The Brusselator. Any game or reactions will do.
game:
  reactions:
    -> X: a
    X ->: X
    X -> Y: b*X
    2 X + Y -> 3 X: X*X*Y

space:
  ring: 32        # or torus: [32, 32], complete: 10, or edges: a file or a list of pairs
  # The rate at which each individual hops along each edge. In a game, players swap places, and
  # there is one rate, as in `migration: 0.01`.
  migration: {X: 0.6, Y: m}

seed: 1

parameters:
  a: 1.5
  b: 2
  m: 6
  N: 800          # the size of each deme

# For spectrum and simulate. Every deme starts at the fixed point, unless `start` gives a state.
simulation:
  runs: 4
  duration: 200
  dt: 0.25
  # Some demes may start otherwise, by number, by span such as 4-7, or on a torus as in 4-7 x 10:
  # start_in: {centre: {X: 3}}

# For fixedpoints, which finds the Turing point.
follow:
  b: {from: 1.5, to: 3, points: 31}

# For phasediagram.
grid:
  b: {from: 1, to: 3.5, points: 26}
  m: {from: 0.5, to: 12, points: 24}
