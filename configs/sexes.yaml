# The game of the sexes: two populations, each of which plays only the other.
# See docs/how-to/populations.md#the-game-of-the-sexes
game:
  populations:
    Male:
      strategies: [Faithful, Philanderer]
      payoffs: # rows are its own strategies
        Female:
          - [G - C/2 - E, G - C/2]
          - [0, G]
    Female:
      strategies: [Coy, Fast]
      payoffs:
        Male:
          - [G - C/2 - E, 0]
          - [G - C/2, G - C]
rule: moran
parameters:
  G: 15 # what offspring are worth to each parent
  C: 20 # the cost of raising them
  E: 3 # the cost of a long courtship, to each
  w: 0.1
  u: 0.01
  N: 20000 # of each sex
seed: 1
simulation: {runs: 64, duration: 2048, dt: 2}
grid:
  E: {from: 0.5, to: 8, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
