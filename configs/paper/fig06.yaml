# Figure 6: the spectra of the three strategies.
game: ipd
rule: moran
parameters: {c: 0.8, u: 0.01, N: 12000}
seed: 2010
simulation: {runs: 1e4, duration: 2048, dt: 2}
