# Figure 3: the phases of the mixed fixed point under the Moran rule.
game: ipd
rule: moran
parameters: {N: 12000}  # only for the map of amplitudes
grid:
  c: {from: 0.02, to: 2.5, points: 200, scale: log}
  u: {from: 1e-6, to: 1/3, points: 200, scale: log}
