# The stag hunt in groups, after Pacheco, Santos, Souza and Skyrms (2009).
game:
  group_size: 10
  payoffs:
    C: (F*C/10 if C >= quorum else 0) - 1
    D: F*C/10 if C >= quorum else 0
rule: fermi
parameters: {F: 12, quorum: 5}
exact: {parts: [gradient]}
sweep:
  N: [10, 20, 40, 640]
