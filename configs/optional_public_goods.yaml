# Public goods that players may stay out of: co-operators, defectors and loners.
# See docs/how-to/starters.md#optional-public-goods
game:
  group_size: 5
  # A strategy's name stands for how many in the group play it, the focal player included.
  payoffs:
    C: r*C/(C + D) - 1 if C + D > 1 else sigma
    D: r*C/(C + D) if C + D > 1 else sigma
    L: sigma
rule: local
parameters:
  r: 3 # the factor that multiplies the pot
  sigma: 1 # what a loner earns
  u: 0.01
  N: 150
seed: 1
simulation: {runs: 128, duration: 2048, dt: 1}
grid:
  r: {from: 2.1, to: 4.5, points: 30}
  u: {from: 1e-3, to: 0.1, points: 30, scale: log}
