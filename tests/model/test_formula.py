"""Formulas give the same values on every kind of number, and intervals hold them."""

import math
import pickle

import numpy as np
import pytest

from qcyc.errors import InputError
from qcyc.model.arithmetic import equal, exp, log, logistic, maximum, minimum, sqrt, where
from qcyc.model.dual import Dual
from qcyc.model.formula import evaluate, symbol
from qcyc.model.interval import Interval
from qcyc.model.tracing import trace

FUNCTIONS = [
    lambda a, b: a * b - a / (3 + b),
    lambda a, b: exp(a - b) + log(2 + a) * sqrt(2 + b),
    lambda a, b: logistic(3 * a, b) - logistic(1.0, a) * logistic(b, 0.5),
    lambda a, b: maximum(a - b, 0) ** 2 + minimum(a, b) + abs(b) ** 3,
    lambda a, b: (2 + a) ** b + 2**a + (2 + b) ** 1.7 + (2 + a) ** -2,
    lambda a, b: where(a > b, a * a, 1 - b) + (a <= 0.2) + equal(a, 5.0),
]
A, B = np.random.default_rng(1).uniform(-1, 1, (2, 400))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_formula_has_the_function_s_values_and_slopes(function):
    formula = trace(function)
    assert pickle.loads(pickle.dumps(formula)) is formula
    np.testing.assert_allclose(formula({"a": A, "b": B}), function(A, B), rtol=1e-13, atol=1e-15)
    slope = formula({"a": Dual(A, 1.0), "b": Dual(B, -0.5)}).slope
    h = 1e-7
    difference = (function(A + h, B - h / 2) - function(A - h, B + h / 2)) / (2 * h)
    np.testing.assert_allclose(slope, difference, atol=1e-6)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_intervals_hold_every_value_and_every_difference(function):
    formula, width = trace(function), 0.3
    ends = {"a0": A, "a1": A + width, "b0": B, "b1": B + width}
    a, b = (Interval(symbol(f"{name}0"), symbol(f"{name}1")) for name in "ab")
    found = formula({"a": Dual(a, 1.0), "b": b})
    value, slope = found.value, found.slope
    low, high, unproved, least, most, jumps = evaluate(
        [value.low, value.high, value.unproved, slope.low, slope.high, slope.unproved], ends
    )
    assert not np.any(unproved) and np.mean(jumps) < 0.5
    for s, t, r in np.random.default_rng(2).uniform(0, width, (30, 3)):
        here, there = function(A + s, B + r), function(A + t, B + r)
        assert ((low - 1e-12 <= here) & (here <= high + 1e-12)).all()
        secant = (there - here) / (t - s)
        assert ((least - 1e-9 <= secant) & (secant <= most + 1e-9) | (jumps != 0)).all()


def test_an_interval_is_unproved_where_the_formula_may_be_undefined():
    x = Interval(np.array([-1.0, 0.5]), np.array([1.0, 1.0]))
    with np.errstate(all="ignore"):
        for value in (1 / x, log(x), sqrt(x), trace(lambda x: x**0.3)({"x": x})):
            assert (value.unproved != 0).tolist() == [True, False]


def test_python_s_own_branches_are_traced():
    def rate(own, other, scale=2):
        if own == other:
            return 7
        return scale * max(other - own, 0) + (np.exp(own) if own > 0 and other < 0.5 else 1)

    own, other = np.append(A, 0.3), np.append(B, 0.3)
    expected = [rate(*pair) for pair in zip(own, other, strict=True)]
    np.testing.assert_allclose(trace(rate)({"own": own, "other": other}), expected)
    assert trace(lambda a: max(a, 0)).text == "max(a, 0.0)"


@pytest.mark.parametrize(
    "function",
    [lambda a: math.exp(a), lambda a: a * np.random.random(), lambda *a: 1, lambda a: "text"],
)
def test_what_cannot_be_traced_is_refused(function):
    with pytest.raises(InputError, match="cannot be traced"):
        trace(function)
