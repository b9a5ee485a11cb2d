# Figure 10: the phases of the mixed fixed point in the game with errors.
game: ipd_errors
rule: moran
parameters: {N: 12000}  # only for the map of amplitudes
grid:
  epsilon: {from: 1e-4, to: 0.1, points: 200, scale: log}
  u: {from: 1e-5, to: 0.25, points: 200, scale: log}
