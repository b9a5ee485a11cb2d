"""The rates in machine code, with their own exp and log, against numpy's."""

import ctypes

import numpy as np
import pytest

from qcyc.model import Model, Population, Transitions
from qcyc.model.arithmetic import cos, equal, log, logistic, maximum, minimum, sin, sqrt, where
from qcyc.model.formula import share, symbol
from qcyc.native import programs
from qcyc.native.routines import address
from verification.models import model

ROUTINE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)


def called(name, kinetics, x, size):
    out = np.empty(size)
    routine = ROUTINE(address(name, kinetics.process))
    routine(x.ctypes.data, kinetics.constants.ctypes.data, out.ctypes.data)
    return out


def assert_gradient(kinetics, x):
    M, (flow, gradient) = len(x), kinetics.linearise(x)
    found = called("gradient", kinetics, x, (M + 1, M))
    np.testing.assert_allclose(found, [flow, *gradient], rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("w", [1e-6, 1, 40])
@pytest.mark.parametrize(("rule", "fitness"), [("fermi", "linear"), ("moran", "exponential")])
def test_rates_are_not_rounded(rule, fitness, w):
    kinetics = model("matrix", rule, fitness, w=w).kinetics()
    for x in np.random.default_rng(0).dirichlet([0.5] * 3, 300):
        found = called("propensities", kinetics, x, len(kinetics.process.changes))
        np.testing.assert_allclose(found, kinetics.propensities(x), rtol=1e-12)


@pytest.mark.parametrize("looped", [False, True])
def test_every_operation_has_numpy_s_value_and_slope(looped, monkeypatch):
    if looped:
        monkeypatch.setattr(programs, "MOST_UNROLLED", 0)
    a, b, c = map(share, range(3))
    rates = (
        a * (log(1 + b) + sqrt(c + 0.1) + (1 + b) ** symbol("k") + looped),
        b * (maximum(a - c, 0) + minimum(a, 0.3) + logistic(2.0, 5 * c) + (a - 2) ** symbol("two")),
        c
        * (
            where(a > b, a / (1 + b), 0.2)
            + equal(a, 2.0)
            + 3
            + sin(9 * a)
            + cos(-40 * b)
            + b ** symbol("k")
        ),
    )
    game = Transitions((Population(3),), ((0, 1), (1, 2), (2, 0)), rates)
    kinetics = Model(game, parameters={"k": 1.7, "two": 2}).kinetics()
    for x in [*np.random.default_rng(0).dirichlet([0.3] * 3, 100), *np.eye(3)]:
        found = called("propensities", kinetics, x, len(kinetics.process.changes))
        np.testing.assert_allclose(found, kinetics.propensities(x), rtol=1e-13, atol=1e-16)
        assert_gradient(kinetics, x)


def test_a_long_program_runs_as_a_loop():
    kinetics = model(19, "fermi").kinetics()
    assert_gradient(kinetics, np.random.default_rng(0).dirichlet([1] * 19))


@pytest.mark.parametrize("looped", [False, True])
def test_a_part_that_no_share_enters_has_no_slope_even_if_infinite(looped, monkeypatch):
    if looped:
        monkeypatch.setattr(programs, "MOST_UNROLLED", 0)
    a, b = share(0), share(1)
    rates = (a * b * (logistic(log(symbol("zero")), b) + 2 + looped), b * sqrt(symbol("zero")) + b)
    game = Transitions((Population(2),), ((0, 1), (1, 0)), rates)
    kinetics = Model(game, parameters={"zero": 0.0}).kinetics()
    flow, slope = called("tangent", kinetics, np.array([0.25, 0.75, 1.0, -1.0]), (2, 2))
    k = 2 + looped
    assert flow[0] == pytest.approx(0.75 - k * 0.25 * 0.75)
    assert slope[0] == pytest.approx(-1 - k * (0.75 - 0.25))
