# The sixteen pure memory-one strategies of the endless prisoner's dilemma.
# See docs/how-to/starters.md#the-sixteen-memory-one-strategies
game:
  # The chance to co-operate after CC, CD, DC and DD, own move first.
  memory_one:
    AllD: [0, 0, 0, 0]
    S0001: [0, 0, 0, 1]
    S0010: [0, 0, 1, 0]
    S0011: [0, 0, 1, 1]
    S0100: [0, 1, 0, 0]
    S0101: [0, 1, 0, 1]
    S0110: [0, 1, 1, 0]
    S0111: [0, 1, 1, 1]
    GRIM: [1, 0, 0, 0]
    WSLS: [1, 0, 0, 1]
    TFT: [1, 0, 1, 0]
    S1011: [1, 0, 1, 1]
    S1100: [1, 1, 0, 0]
    S1101: [1, 1, 0, 1]
    S1110: [1, 1, 1, 0]
    AllC: [1, 1, 1, 1]
rule: fermi
parameters:
  T: 4 # a gift costs 1 and is worth 4
  R: 3
  P: 0
  S: -1
  epsilon: 0.01 # the chance that a move is flipped
  u: 0.005
  N: 100
seed: 1
simulation: {runs: 64, duration: 512, dt: 1}
