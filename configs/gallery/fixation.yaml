# One TFT player among defectors, after Nowak, Sasaki, Taylor and Fudenberg (2004).
# The payoffs are those of ten rounds with T = 5, R = 3, P = 1 and S = 0.
game:
  strategies: [TFT, AllD]
  payoffs: [[30, 9], [14, 10]]
rule: moran
exact: {parts: [fixation]}
sweep:
  N: [2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000]
  w: [0.01, 0.1, 1]
