# Figure 4: the phases of the mixed fixed point under the Fermi rule.
game: ipd
rule: fermi
parameters: {N: 1e6}  # only for the map of amplitudes
grid:
  c: {from: 0.02, to: 1.7, points: 200, scale: log}
  u: {from: 1e-5, to: 1/3, points: 200, scale: log}
