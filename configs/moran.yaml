# Figure 6 of Bladon, Galla and McKane (2010): quasi-cycles of AllC, AllD and TFT.
game: ipd
rule: moran
parameters: {c: 0.8, u: 0.01, N: 12000}
seed: 2010
simulation: {runs: 1000, duration: 2048, dt: 2}
