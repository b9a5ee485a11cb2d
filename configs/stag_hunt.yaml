# A stag hunt in groups of ten: the hunt succeeds only if enough take part.
# See docs/how-to/starters.md#the-group-stag-hunt
game:
  group_size: 10
  # A strategy's name stands for how many in the group play it, the focal player included.
  payoffs:
    C: (F*C/10 if C >= quorum else 0) - 1
    D: F*C/10 if C >= quorum else 0
rule: fermi
parameters:
  F: 8 # the factor that multiplies the hunters' efforts
  quorum: 5 # the fewest hunters that succeed
  u: 0.01
  N: 100
seed: 1
simulation: {runs: 128, duration: 1024, dt: 1}
grid:
  F: {from: 4, to: 12, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
