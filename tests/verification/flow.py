"""The flow's slow checks: degenerate games against support enumeration, and Skyrms's cascade."""

import sys

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

from flow.helpers import fixedpoints, located, only, skyrms_game
from flow.supports import degenerate_game, mismatch

GAMES = {3: 150, 4: 60, 5: 10}  # of each number of strategies
RULES = ("local", "moran", "fermi", "replicator")


def degenerate_games():
    failures = []
    for M, count in GAMES.items():
        for seed in range(count):
            A, rule = degenerate_game(np.random.default_rng([M, seed]), M), RULES[seed % len(RULES)]
            if problem := mismatch(A, rule):
                failures.append(f"{A.tolist()} under {rule}: {problem}")
    print(f"{len(failures)} of {sum(GAMES.values())} degenerate games differ from the enumeration")
    return failures


def multiplier(a):
    """Of the simple cycle, from the Lotka-Volterra form of the game, in logarithms."""
    A = np.array(skyrms_game(a), dtype=float)[:3]
    level = np.log(np.linalg.solve(A[:, :3], -A[:, 3]))

    def section(_, y):
        return y[0] - level[0]

    section.direction, section.terminal = 1, 1

    def lap(start):
        def rate(_, y):
            return A[:, :3] @ np.exp(y) / 1000 + A[:, 3] / 1000

        options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12, "events": section}
        return solve_ivp(rate, (0, 1e4), [level[0] + 1e-13, *start], **options).y[1:, -1]

    start = level[1:] - [0, 1]
    for _ in range(6):
        start = lap(start)
    start = fsolve(lambda y: lap(y) - y, start)
    slopes = [(lap(start + h) - lap(start - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    return np.linalg.eigvals(slopes).real.min()


def cascade():
    result = fixedpoints(skyrms_game("a"), "local", follow={"a": [2, 3, 4, 4.5, 4.8]})
    first = located(only(result)[0], "period_doubling")[0]
    expected = brentq(lambda a: multiplier(a) + 1, 3.5, 3.7, xtol=1e-8)
    ends = {end["kind"] for end in result.summary["local"]["cycle_ends"]}
    print(f"the period doubles at {first:.7g}, and by another integrator at {expected:.7g}")
    failures = ["the period doubling is misplaced"] * int(abs(first - expected) > 1e-5)
    return failures + ["a lost cycle is called heteroclinic"] * ("heteroclinic" in ends)


if __name__ == "__main__":
    sys.exit("\n".join(degenerate_games() + cascade()) or 0)
