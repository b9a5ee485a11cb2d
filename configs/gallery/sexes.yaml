# A cyclic game of the sexes, after Traulsen, Claussen and Hauert (2005).
game:
  populations:
    Male:
      strategies: [Philanderer, Faithful]
      payoffs: {Female: [[-1, 1], [1, -1]]}
    Female:
      strategies: [Coy, Fast]
      payoffs: {Male: [[1, -1], [-1, 1]]}
parameters: {w: 0.3, N: 10000}
seed: 1
simulation:
  runs: 1
  duration: 150
  dt: 0.1
  start: {Philanderer: 0.5, Faithful: 0.5, Coy: 0.85, Fast: 0.15}
cases:
  moran: {rule: moran}
  local: {rule: local}
