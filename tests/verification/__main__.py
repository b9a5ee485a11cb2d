"""`make verify`: the engine against the master equation and the theory, with p-values."""

import sys
from itertools import product
from zlib import crc32

from qcyc.model.rules import PAPER_RULES, RULES
from verification import checks, faults
from verification.models import GAMES, config, model
from verification.verdict import p_values, passes

IN_FULL = [*PAPER_RULES, "replicator_mutator"]  # the other rules are tried on one game
SIZES = {2: 400, 4: 14, 5: 8, 8: 4}  # strategies, and an N whose states can be listed


def jumps(game, rule, fitness, N, method):
    spec = checks.spec_of(model(game, rule, fitness), N, method, samples=20_000)
    spec = checks.forced(spec, method, name=f"{game} {rule} {fitness} {N} {method}")
    return checks.transitions(spec, checks.samples_of(spec, 256))


def settled(game, rule, N):
    options = {"dt": 400.0, "burn_in": 400.0, "samples": 400, "name": f"{game} {rule}"}
    spec = checks.spec_of(model(game, rule), N, **options)
    return checks.stationary(spec, checks.samples_of(spec, 256))


def spectrum(game, rule, N, method):
    settings = config(game, rule, N=N) | {"seed": crc32(f"{game} {rule} {N}".encode())}
    return checks.ratios_are_one(*checks.linear_theory(settings, 1024, method=method))


def planted(method, event):
    spec = checks.spec_of(model("matrix"), 9, method, samples=50_000)
    wrong = faults.with_wrong_rate(spec.kinetics, event, 1.01)
    return checks.transitions(spec, checks.samples_of(spec, 1024), wrong)


def sound_cases():
    for game, rule, fitness in product(GAMES, IN_FULL, ["linear", "exponential"]):
        yield jumps, game, rule, fitness, 12, "direct"
    for game, rule in product(GAMES, IN_FULL):
        yield jumps, game, rule, "linear", 60, "direct"
        yield jumps, game, rule, "linear", 60, "uniformised"
        yield settled, game, rule, 20
        yield spectrum, game, rule, 20_000, "gillespie"
        yield spectrum, game, rule, 10**8, "leap"
    for rule in sorted(set(RULES) - {*IN_FULL, "wright_fisher"}):
        yield jumps, "matrix", rule, "linear", 12, "direct"
        yield jumps, "matrix", rule, "linear", 60, "direct"
    for (M, N), rule in product(SIZES.items(), ["moran", "fermi"]):
        yield jumps, M, rule, "linear", N, "direct"
        yield jumps, M, rule, "linear", N, "uniformised"
    for M, rule, fitness in product([2, 8], PAPER_RULES, ["linear", "exponential"]):
        yield jumps, M, rule, fitness, SIZES[M], "pairs"


def main():
    cases = list(sound_cases())
    sound = p_values("A sound engine gives p-values that are spread evenly", cases)
    wrong = [(planted, "direct", event) for event in [(0, 1), (1, 2), (2, 0)]]
    wrong.append((planted, "uniformised", (0, 1)))
    caught = p_values("One rate of the six is 1% wrong: each p-value must be tiny", wrong)
    # The p-values of the spectra are bounds, so they are not even.
    uniform = sound[[case[0] is not spectrum for case in cases]]
    return int(not passes(sound, uniform, caught))


if __name__ == "__main__":
    sys.exit(main())
