"""`exact` against EGTtools, under the mapping of docs/how-to/egttools.md."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import qcyc

if os.environ.get("QCYC_PEERS"):  # set by .ci/run, where a skip would hide a broken install
    import egttools
else:
    egttools = pytest.importorskip(
        "egttools", reason="EGTtools is not installed; `pip install egttools` adds it"
    )

N, BETA = 14, 0.4


def matrix_game(payoffs):
    holder = egttools.games.Matrix2PlayerGameHolder(len(payoffs), np.array(payoffs, dtype=float))
    return {"payoffs": np.asarray(payoffs).tolist()}, holder


def optional_public_goods():
    def payoffs(C, D, L):
        return [3 * C / (C + D) - 1, 3 * C / (C + D), 1] if C + D > 1 else [1, 1, 1]

    groups = [egttools.sample_simplex(k, 5, 3) for k in range(egttools.calculate_nb_states(5, 3))]
    table = np.array([payoffs(*group.tolist()) for group in groups], dtype=float).T.copy()
    share = "3*C/(C + D) - {} if C + D > 1 else 1"
    game = {"group_size": 5, "payoffs": {"C": share.format(1), "D": share.format(0), "L": 1}}
    return game, egttools.games.MatrixNPlayerGameHolder(3, 5, table)


def stag_hunt():
    pot = "(8*C/10 if C >= 5 else 0)"
    game = {"group_size": 10, "payoffs": {"D": pot, "C": f"{pot} - 1"}}
    return game, egttools.games.NPlayerStagHunt(10, 8, 5, 1)


GAMES = {
    "hawk-dove": lambda: matrix_game([[-1.5, 2], [0, 1]]),
    "four strategies": lambda: matrix_game(np.random.default_rng(1).uniform(-2, 2, (4, 4))),
    "optional public goods": optional_public_goods,
    "stag hunt": stag_hunt,
}


@pytest.fixture(params=GAMES)
def both(request):
    """The game for qcyc, and EGTtools' process. The latter does not keep its game alive."""
    game, holder = GAMES[request.param]()
    yield game, egttools.analytical.PairwiseComparison(N, holder)


def exact(game, **parameters):
    config = {"game": game, "rule": "fermi", "parameters": {"N": N, "w": BETA, **parameters}}
    parts = ["stationary" if parameters else "fixation"]
    return qcyc.exact({**config, "exact": {"parts": parts}}, jobs=1)["fermi"]


def test_fixation_and_the_rare_mutation_limit(both):
    game, process = both
    ours = exact(game)
    hops, fixation = process.calculate_transition_and_fixation_matrix_sml(BETA)
    pairs = ~np.eye(len(fixation), dtype=bool)
    np.testing.assert_allclose(ours.fixation.values[pairs], fixation[pairs], rtol=1e-10)
    assert process.calculate_fixation_probability(1, 0, BETA) == pytest.approx(
        ours.fixation.isel(resident=0, invader=1).item(), rel=1e-10
    )
    limit = egttools.utils.calculate_stationary_distribution(hops.T)
    np.testing.assert_allclose(ours.rare_mutation, limit, rtol=1e-9)


@pytest.mark.parametrize("mu", [0.001, 0.2])
def test_stationary_law(both, mu):
    game, process = both
    M = process.nb_strategies()
    ours = exact(game, mu=mu * (N - 1) / (N * (M - 1) * (1 - mu)))
    steps = process.calculate_transition_matrix(BETA, mu).toarray()
    states = [egttools.sample_simplex(k, N, M) for k in range(len(steps))]
    np.testing.assert_array_equal(ours.n, states)
    law = egttools.utils.calculate_stationary_distribution(steps.T)
    # An eigenvector's error is absolute, so its rarest states have few digits.
    np.testing.assert_allclose(ours.probability, law, rtol=1e-8, atol=1e-13)


def test_a_step_is_the_stated_span_of_time():
    game, holder = GAMES["hawk-dove"]()
    steps = egttools.analytical.PairwiseComparison(N, holder).calculate_transition_matrix(BETA, 0.0)
    steps = steps.toarray()  # row k has k doves
    visits = np.linalg.inv(np.eye(N - 1) - steps[1:-1, 1:-1])
    success = visits @ steps[1:-1, -1]
    mean_steps = (visits @ success)[0] / success[0]
    time = exact(game).fixation_time.isel(resident=0, invader=1).item()
    assert time == pytest.approx(mean_steps / (N - 1), rel=1e-10)


def test_the_two_examples_of_the_manual_give_one_law():
    page = (Path(__file__).parents[2] / "docs/how-to/egttools.md").read_text("utf-8")
    theirs, ours = {}, {}
    blocks = re.findall(r"```(?:py|python)\n(.*?)```", page, re.DOTALL)
    for block, names in zip(blocks, (theirs, ours), strict=True):
        exec(block, names)
    np.testing.assert_allclose(ours["law"], theirs["law"], rtol=1e-8, atol=1e-13)
