"""Every kind of game, rule and fitness: `exact` at small N, and the linear theory at large N."""

import numpy as np
import pytest
from verification import checks
from verification.models import GAMES, config

import qcyc
from qcyc.model import RULES


@pytest.mark.parametrize("fitness", ["linear", "exponential"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("game", GAMES)
def test_simulation_matches_exact_and_the_linear_theory(game, rule, fitness):
    sampling = {"runs": 64, "duration": 6000, "dt": 2, "burn_in": 200, "start": "centre"}
    small = config(game, rule, fitness, N=12) | {"simulation": sampling}
    (law,), (runs,) = (command(small, jobs=1).values() for command in (qcyc.exact, qcyc.simulate))
    at = checks.positions(law.n.values, runs.n.values)
    shares = np.array([np.bincount(run, minlength=len(law.n)) for run in at]) / at.shape[1]
    error = shares.std(axis=0, ddof=1) / np.sqrt(len(at))
    assert (np.abs(shares.mean(axis=0) - law.probability) < 5 * error + 1e-4).all()

    (data,) = qcyc.spectrum(config(game, rule, fitness)).values()
    N = max(3000, 2 * data.attrs["theory_holds_from_N"])
    ratio, error = checks.linear_theory(config(game, rule, fitness, N=N), runs=320)
    assert (error < 0.025).all()
    assert (np.abs(ratio - 1) < 0.03 + 3 * error).all()
