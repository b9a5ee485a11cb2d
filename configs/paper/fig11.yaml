# Figure 11: the spectra of the four strategies of the game with errors.
game: ipd_errors
rule: moran
parameters: {epsilon: 0.01, u: 0.02, N: 12000}
seed: 2010
simulation: {runs: 2000, duration: 2048, dt: 2}
