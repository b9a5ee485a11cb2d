# Below the fold, the paper's quasi-cycles coexist with defection. How long do they last?
game: ipd
rule: moran
parameters: {u: 0.003}
escape: {until: {collapse: "AllD >= 0.95"}}
seed: 1
simulation: {start: fixed_point, runs: 500}
sweep:
  N: [100, 200, 300, 400, 500, 600]
cases:
  exact: {escape.method: exact, sweep.N: [100, 200, 300, 400]}
  simulation: {escape.method: simulation}
