"""A rule that a program adds to RULES at run time."""

import numpy as np
import pytest

import qcyc
from qcyc.model.arithmetic import exp, logistic
from qcyc.model.rules import RULES, Rule

RUNS = {"runs": 64, "duration": 200, "dt": 2, "burn_in": 50, "start": "centre"}


def config(rule, payoffs=((1, 1), (2, 2)), **parameters):
    parameters = {"u": 0.02, "N": 8} | parameters
    return {"game": {"payoffs": payoffs}, "rule": rule, "parameters": parameters, "seed": 1}


def assert_runs_match_exact(given, jobs=1, **simulation):
    (law,) = qcyc.exact(given, {"exact.parts": ["stationary"]}, jobs=1).values()
    (runs,) = qcyc.simulate(given | {"simulation": RUNS | simulation}, jobs=jobs).values()
    assert (np.abs(runs["mean"] - law.abundance) < 4 * runs.mean_error).all()
    return law.abundance.values, runs


def test_an_edited_rule_is_compiled_again_and_reaches_workers(monkeypatch):
    shares = []
    for jobs, rate in ((1, logistic), (2, lambda parent, victim: logistic(1.0, parent))):
        rule = Rule(lambda parent, victim, mean, delta, rate=rate: rate(parent, victim))
        monkeypatch.setitem(RULES, "mine", rule)
        abundance, runs = assert_runs_match_exact(config("mine"), jobs)
        shares.append([abundance[0], runs.deterministic[-1, 0]])
    assert max(shares[0]) < 0.2 and min(shares[1]) > 0.8


def test_many_strategies_need_no_monotone_rule(monkeypatch):
    def rate(parent, victim, mean, delta):
        return 0.05 + exp(-(parent - victim) * (parent - victim))

    monkeypatch.setitem(RULES, "alike", Rule(rate))
    payoffs = np.repeat([[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 4]], 8, axis=0).T
    abundance, _ = assert_runs_match_exact(config("alike", payoffs), duration=1000)
    assert abundance[0] == pytest.approx(0.112, abs=5e-4)
