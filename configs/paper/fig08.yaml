# Figure 8: the Hopf lines of the four rules. They are traced, so a coarse grid will do.
game: ipd
parameters: {c: 0.8, u: 0.05}  # the dot: where figures 5 and 7 lie
grid:
  c: {from: 0.02, to: 2.5, points: 12, scale: log}
  u: {from: 5e-7, to: 1/3, points: 12, scale: log}
cases:
  moran: {rule: moran}
  linear_moran: {rule: linear_moran}
  local: {rule: local}
  fermi: {rule: fermi}
