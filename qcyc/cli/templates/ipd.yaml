# The iterated prisoner's dilemma, with the main keys explained
#
# Save this as game.yaml, then run
#   qcyc spectrum game.yaml
#   qcyc plot results/game.spectrum.h5
# Every command reads the same file, and uses the sections that it needs.

game: ipd         # ipd, ipd_errors or rps; `qcyc init matrix` shows a game of your own
rule: moran       # moran, linear_moran, local, fermi and others; see `qcyc init logit`
fitness: linear   # linear is 1 - w + w*payoff; exponential is exp(w*payoff)
mutation: uniform # or a matrix, whose row k gives the offspring of a parent k
seed: 1           # if absent, one is drawn and stored in the result

parameters:
  N: 12000        # players
  u: 0.01         # chance that an offspring mutates to each other strategy
  w: 1            # intensity of selection
  c: 0.8          # what TFT pays for its memory; T, R, P, S and m can be set too

# For spectrum, compare, simulate and escape.
simulation:
  runs: 64        # 0 leaves only the theory
  duration: 1024  # the recorded span of time
  dt: 2           # the time between samples
  # burn_in: 100        # time simulated before recording
  # start: centre       # fixed_point, centre, or counts or shares such as [0.2, 0.3, 0.5]
  # method: leap        # approximate, for 1e8 players or more; gillespie is exact

# For phasediagram.
grid:
  c: {from: 0.05, to: 2, points: 30}
  u: {from: 1e-4, to: 0.1, points: 30, scale: log}

# For spectrum, compare, simulate, exact and escape: run at each value of one or two parameters.
# sweep:
#   u: [0.01, 0.02, 0.05]

# For spectrum, compare, simulate and exact: any function of the shares.
# observe: {cooperation: cooperation_rate, welfare: mean_payoff}

# For escape: when a run ends. By default, when a strategy has taken over.
# escape: {until: AllD > 0.95}

# For fixedpoints: follow the fixed points and cycles through one parameter.
# follow:
#   u: {from: 1e-4, to: 0.1, points: 50, scale: log}

# Study the fixed point nearest to this mix, and not the most mixed one.
# near: {AllC: 0.2, AllD: 0.2, TFT: 0.6}

# Several variants in one result, each with its own changes.
# cases:
#   rare: {u: 0.01}
#   common: {u: 0.05, simulation.runs: 0}
