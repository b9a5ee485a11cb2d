# Rock-paper-scissors with mutation, after Mobilia (2010). The Hopf point is at mu = 1/18.
game: rps
rule: replicator
parameters: {s: 2, N: 10000}
seed: 1
simulation: {runs: 128}
cases:
  mu = 0.08: {mu: 0.08, simulation.duration: 512}
  mu = 0.03: {mu: 0.03, simulation.duration: 512}
