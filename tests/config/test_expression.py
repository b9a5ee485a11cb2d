import math
import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcyc import InputError
from qcyc.config.syntax.expression import parse

FUZZ = settings(max_examples=400, derandomize=True, deadline=None, database=None)
VALUES = {"a": np.float64(2), "b": np.float64(-3), "lambda": np.float64(0.5)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1 + a^2*3", 13),
        ("b² × a ÷ 3", 6),
        ("a − b", 5),
        ("lambda * 4", 2),
        ("b < 0 < a", 1),
        ("(a ≥ 2) + (a != 2) + (b == -3)", 2),
        ("1/(a - 2) if a != 2 else 7", 7),
        ("1 if a < 0 else 2 if b < 0 else 3", 2),
        ("a > 0 and b > 0 or not a < 0", 1),
        ("(a and b) + (0 or b) + (not b)", 2),
        ("b > 0 and sqrt(b) > 1", 0),
        ("logistic(a, a) + logistic(1000*a, b)", 1.5),
        ("exp(log(a)) + sqrt(abs(b) + 1)", 4),
        ("min(a, b, 0) + max(a, 10)", 7),
    ],
)
def test_value(text, value):
    assert parse(text)(VALUES) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize("text", ["sqrt(b)", "sqrt(b) > 0", "1 if log(b) else 2", "sqrt(b)^0"])
def test_an_undefined_part_is_not_hidden(text):
    assert np.isnan(parse(text)(VALUES))


@pytest.mark.parametrize(
    "text",
    [
        *[
            "__import__('os')",
            "a.real.imag",
            "a[0]",
            "lambda: 1",
            "(a := 1)",
            "a // 2",
            "a % 2",
            "'a'",
        ],
        *["print(1)", "exp(1, 2)", "min(1)", "max(*a, 1)", "exp(**a)", "2(3)", "()", "1, 2", ""],
        *["9**9**9", "1j", "0x10", "a & b", "2a", "(-1)^0.5", "a + 1e999"],
    ],
)
def test_refused(text):
    with pytest.raises(InputError):
        parse(text)


PIECES = [*"ab019.e+-*/^(),<>= _−²½", "**", " if ", " else ", "min(", "exp(", "==", "1e308"]


@FUZZ
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_float_or_a_refusal(text):
    try:
        expression = parse(text)
    except InputError as error:
        assert error.message
    else:
        value = expression(dict.fromkeys(expression.names, np.float64(1.5)))
        assert isinstance(value, float)
        assert expression.names or math.isfinite(value)


def _joined(parts):
    """Pairs of a text and its value, the value found by Python's own arithmetic."""
    signs = {"+": operator.add, "−": operator.sub, "*": operator.mul, "<=": operator.le}
    return st.one_of(
        st.builds(
            lambda s, x, y: (f"({x[0]} {s} {y[0]})", float(signs[s](x[1], y[1]))),
            st.sampled_from(list(signs)),
            parts,
            parts,
        ),
        st.builds(lambda x, y: (f"max({x[0]}, -{y[0]})", max(x[1], -y[1])), parts, parts),
        st.builds(
            lambda x, t, y: (f"({x[0]} if {t[0]} else {y[0]})", x[1] if t[1] else y[1]),
            parts,
            parts,
            parts,
        ),
    )


LEAVES = st.sampled_from(list(VALUES.items())) | st.floats(0, 1e6).map(lambda x: (repr(x), x))


@settings(FUZZ, max_examples=200)
@given(st.recursive(LEAVES, _joined, max_leaves=12))
def test_agrees_with_python(pair):
    text, value = pair
    assert parse(text)(VALUES) == value
