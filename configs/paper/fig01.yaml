# Figure 1: the replicator-mutator flow as mutation grows.
game: ipd
rule: replicator_mutator
parameters: {c: 0.8}
cases:
  u = 0.0005: {u: 0.0005}  # below the Hopf point: a limit cycle
  u = 0.003: {u: 0.003}  # between it and the fold: two stable points
  u = 0.01: {u: 0.01}  # above the fold
  u = ⅓: {u: 1/3}
