# The cyclic model of Reichenbach, Mobilia and Frey (2006): the time until one of three dies out.
game:
  strategies: [A, B, C]
  transitions:
    B -> A: A*B
    C -> B: B*C
    A -> C: C*A
escape: {until: "min(A, B, C) == 0"}
seed: 1
simulation: {start: centre, runs: 2000}
sweep:
  N: [15, 30, 60, 120, 240, 480, 960]
cases:
  exact: {escape.method: exact, sweep.N: [15, 30, 60, 120, 240]}
  simulation: {escape.method: simulation}
