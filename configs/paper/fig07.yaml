# Figure 7: the spectrum of AllC under each of the four rules.
game: ipd
parameters: {c: 0.8, u: 0.05, N: 1e4}
seed: 2010
simulation: {runs: 1e4, duration: 768, dt: 0.5}
cases:
  moran: {rule: moran}
  linear_moran: {rule: linear_moran}
  local: {rule: local}
  # Its cycles are so weakly damped that the linear theory needs a far larger population.
  fermi: {rule: fermi, N: 1e6, simulation.dt: 0.25}
