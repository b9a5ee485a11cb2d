# Figure 9: the mixed fixed point of the game with errors, as mutation grows.
game: ipd_errors
rule: moran
parameters: {epsilon: 1e-4}
follow:
  u: {from: 1e-4, to: 0.25, points: 30, scale: log}
