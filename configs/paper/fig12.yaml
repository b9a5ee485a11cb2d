# Figure 12: the spectrum of TFT in the game with errors, under each of the four rules.
game: ipd_errors
parameters: {epsilon: 1e-4, u: 0.05, N: 1e4}
seed: 2010
simulation: {runs: 2000, duration: 1024, dt: 1}
cases:
  moran: {rule: moran}
  linear_moran: {rule: linear_moran}
  local: {rule: local}
  fermi: {rule: fermi}
