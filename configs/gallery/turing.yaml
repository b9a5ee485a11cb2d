# The Brusselator on a ring, after Biancalani, Fanelli and Di Patti (2010), with no limit on the
# density of a deme. Y spreads ten times as fast as X, and b is below the Turing point.
game:
  reactions:
    -> X: a
    X ->: X
    X -> Y: b*X
    2 X + Y -> 3 X: X*X*Y
parameters: {a: 1.5, N: 800}
space:
  ring: 32
  migration: {X: 0.6, Y: 6}
sweep:
  b: [1.3, 1.7, 2]
seed: 2010
simulation: {runs: 12}
