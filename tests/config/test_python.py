"""Functions and DataFrames in a config, and `qcyc.process`."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.config import Text
from qcyc.model.arithmetic import logistic

X = np.array([0.2, 0.3, 0.5])
HAWKS = pd.DataFrame([[1, 0], [2, -1.5]], index=["Dove", "Hawk"], columns=["Dove", "Hawk"])


def stored(config, overrides=()):
    return Text(read_experiment("spectrum", config, overrides).text, "stored")


def test_a_function_is_stored_as_its_formula():
    config = {
        "game": "rps",
        "rule": {"imitate": lambda own, other, b: logistic(b * other, b * own)},
    }
    text = stored(config, {"b": 2})
    assert "imitate: logistic((b * other), (b * own))" in text.text.replace("'", "")
    fermi = qcyc.process({"game": "rps", "rule": "fermi"}, {"w": 2})
    np.testing.assert_allclose(qcyc.process(text).rates(X), fermi.rates(X), rtol=1e-14)


@pytest.mark.parametrize(
    "rate",
    [
        lambda A, B: A * max(B - 0.5, 0) ** 2,
        lambda A, B: A * (1e-7 if B > 0.5 and A != 0 else 2.5 + -1 * B),
        lambda A, B, k=3: A * np.exp(-k * abs(A - B)) / np.sqrt(1 + B**1.5),
    ],
)
def test_a_function_keeps_its_values(rate):
    config = {"game": {"transitions": {"A -> B": "A"}}}
    process = qcyc.process(stored(config, {"game.transitions.A -> B": rate}))
    for x in ([0.2, 0.8], [0.9, 0.1]):
        assert process.rates(x)[0, 1] == pytest.approx(rate(*x), rel=1e-14)


def test_functions_stand_wherever_expressions_do():
    config = {
        "game": {"group_size": 3, "payoffs": {"C": lambda C, r: r * C / 3 - 1, "D": lambda: 0}},
        "rule": "fermi",
        "parameters": {"r": 2, "N": 10, "u": lambda N: 1 / N},
        "observe": {"mixing": lambda C, D: C * D},
        "escape": {"until": lambda C: C == 0 or C >= 0.9},
    }
    (case,) = read_experiment("escape", stored(config)).cases
    assert case.model().payoffs.table.tolist() == [[1, 4 / 3 - 1, 2 / 3 - 1], [0, 0, 0]]
    assert case.parameters["u"] == 0.1
    (until,) = case.escape.outcomes.values()
    assert [until({"share[0]": x}) for x in (0.0, 0.5, 0.9)] == [1, 0, 1]


def doubling(own):
    for _ in range(60):
        own = own * own + own
    return own


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda own: math.exp(own), "not from math"),
        (doubling, "give a shorter function"),
        (lambda own: own in {1, 2}, "a set or a dict"),
        (lambda own: {0: 1}.get(own, 0), "a set or a dict"),
    ],
)
def test_a_function_that_cannot_be_stored(function, reason):
    with pytest.raises(qcyc.InputError, match=rf"config: rule\.switch: .*{reason}"):
        qcyc.process({"game": "rps", "rule": {"switch": function}})


def test_a_data_frame_is_matched_by_name():
    for overrides in ({}, {"game.payoffs": HAWKS.iloc[::-1]}):
        (case,) = read_experiment("spectrum", stored({"game": {"payoffs": HAWKS}}, overrides)).cases
        assert case.strategies == ("Dove", "Hawk")
        assert case.model().payoffs.table.tolist() == HAWKS.values.tolist()
    unnamed = {"game": {"payoffs": pd.DataFrame(HAWKS.values)}, "rule": "fermi"}
    assert qcyc.process(unnamed).strategies == ("S1", "S2")
    with pytest.raises(qcyc.InputError, match=r"game\.payoffs\.Hawk\.Dove: is `nan`"):
        qcyc.process({"game": {"payoffs": HAWKS.replace(2, np.nan)}})


def test_cells_that_are_pairs():
    process = qcyc.process({"game": {"payoffs": [[(3, 2), (0, 0)], [(1, 1), (2, 3)]]}}, ["w=0.5"])
    assert process.populations == ("Row", "Column")


def test_the_flow_and_its_jacobian():
    process = qcyc.process({"game": "rps", "rule": "logit", "parameters": {"s": 2, "w": 3}})
    choice = np.exp(3 * np.array([[0, -2, 1], [1, 0, -2], [-2, 1, 0]]) @ X)
    np.testing.assert_allclose(process.flow([X, X]), [choice / choice.sum() - X] * 2)
    eigenvalues = np.linalg.eigvals(process.jacobian(np.ones(3) / 3))
    assert max(eigenvalues, key=np.imag) == pytest.approx(-0.5 + 2.598076211j)
    for call, fix in [
        (lambda: process.flow([0.5, 0.5]), "give 3 shares"),
        (lambda: process.rates([2, 3, 5]), "not counts"),
        (process.generator, "parameters.N: is missing"),
    ]:
        with pytest.raises(qcyc.InputError, match=fix):
            call()


def test_the_generator_has_the_gibbs_law_of_logit():
    game = {"payoffs": [[2, 0, 1], [0, 3, -1], [1, -1, 1.5]]}
    config = {"game": game, "rule": "logit", "cases": {"few": {"N": 12}, "many": {"N": 10**9}}}
    process = qcyc.process(config, {"w": 1.5}, case="few")
    Q = process.generator().toarray()
    assert abs(Q.sum(axis=1)).max() < 1e-13
    (law,) = null_space(Q.T).T
    at = process.states().tolist().index([0, 12, 0])
    assert law[at] / law.sum() == pytest.approx(0.834211999)
    with pytest.raises(qcyc.InputError, match="use fewer players"):
        qcyc.process(config, case="many").states()
    with pytest.raises(qcyc.InputError, match="among few, many"):
        qcyc.process(config)


def test_shares_by_name_and_the_jacobian_at_a_kink():
    process = qcyc.process({"game": {"payoffs": [[-5, 2], [0, 1]]}, "rule": "smith"})
    named = {"S2": 0.7, "S1": 0.3}
    for x in (named, pd.Series(named)):
        assert process.flow(x).tolist() == process.flow([0.3, 0.7]).tolist()
    assert np.isnan(process.jacobian([[1 / 6, 5 / 6], [0.3, 0.7]])).ravel().tolist() == [1, 0]
