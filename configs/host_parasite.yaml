# Hosts and parasites with matching alleles: a parasite infects only the host of its own type.
# See docs/how-to/populations.md#hosts-and-parasites
game:
  populations:
    Host:
      strategies: [A, B, C]
      payoffs:
        Parasite:
          - [-harm, 0, 0]
          - [0, -harm, 0]
          - [0, 0, -2*harm]
    Parasite:
      strategies: [a, b, c]
      payoffs:
        Host:
          - [1, 0, 0]
          - [0, 1, 0]
          - [0, 0, 1]
      size: 2 # twice as many as the hosts
      speed: pace
rule: fermi
parameters:
  harm: 0.5 # what an infection costs its host; C suffers twice as much
  pace: 4 # generations of parasites in one of hosts
  u: 0.01
  N: 20000 # hosts
seed: 1
simulation: {runs: 32, duration: 1024, dt: 1}
grid:
  pace: {from: 1, to: 100, points: 20, scale: log}
  u: {from: 1e-3, to: 0.1, points: 20, scale: log}
