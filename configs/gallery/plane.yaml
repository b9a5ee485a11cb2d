# The plane of the paper's figure 3, mapped by simulation.
game: ipd
rule: moran
parameters: {N: 5000}
seed: 1
simulation: {runs: 16, duration: 1024, dt: 2, burn_in: 512}
sweep:
  c: {from: 0.05, to: 1.5, points: 9, scale: log}
  u: {from: 3e-4, to: 0.1, points: 11, scale: log}
