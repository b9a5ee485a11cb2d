# From quasi-cycles to a noisy limit cycle, as mutation falls through the Hopf point.
game: rps
rule: fermi
parameters: {s: 2}
seed: 1
simulation: {runs: 32, duration: 1024, dt: 1}
sweep:
  u: {from: 0.02, to: 0.09, points: 15}
  N: [1000, 5000, 25000]
