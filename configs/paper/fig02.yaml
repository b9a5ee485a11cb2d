# Figure 2: the three fixed points as mutation grows, until two of them meet.
game: ipd
rule: moran
parameters: {c: 0.8}
follow:
  u: {from: 0.0004, to: 0.01, points: 25}
