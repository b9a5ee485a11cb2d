"""What the operators and functions of an expression mean. A truth is 1.0 or 0.0."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from functools import reduce

from qcyc.config.syntax.spelling import suggestion
from qcyc.errors import InputError
from qcyc.model import arithmetic
from qcyc.model.arithmetic import Number


def _both(first: Number, second: Number) -> Number:
    """As in Python, the second may be undefined where the first decides."""
    return arithmetic.where(first, second, 0.0)


def _either(first: Number, second: Number) -> Number:
    return arithmetic.where(first, 1.0, second)


# Each function, and how many values it takes. None is two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Number], int | None]] = {
    "exp": (arithmetic.exp, 1),
    "log": (arithmetic.log, 1),
    "sqrt": (arithmetic.sqrt, 1),
    "sin": (arithmetic.sin, 1),
    "cos": (arithmetic.cos, 1),
    "tanh": (arithmetic.tanh, 1),
    "pow": (arithmetic.power, 2),
    "abs": (arithmetic.absolute, 1),
    "min": (lambda *values: reduce(arithmetic.minimum, values), None),
    "max": (lambda *values: reduce(arithmetic.maximum, values), None),
    "logistic": (arithmetic.logistic, 2),
}
OPERATORS: dict[type[ast.AST], Callable[..., Number]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: arithmetic.power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: lambda a: arithmetic.equal(a, 0.0),
    ast.And: _both,
    ast.Or: _either,
    ast.Lt: arithmetic.less,
    ast.LtE: arithmetic.less_equal,
    ast.Gt: lambda a, b: arithmetic.less(b, a),
    ast.GtE: lambda a, b: arithmetic.less_equal(b, a),
    ast.Eq: arithmetic.equal,
    ast.NotEq: lambda a, b: 1.0 - arithmetic.equal(a, b),
}


def function_named(name: str, values: int) -> Callable[..., Number]:
    """The function that is called with so many `values`. Refuses any other name or number."""
    if name not in _FUNCTIONS:
        advice = "did you mean `log`?" if name == "ln" else suggestion(name, _FUNCTIONS)
        raise InputError(f"`{name}` is no function, and a product needs a *; {advice}")
    function, wanted = _FUNCTIONS[name]
    if values != (wanted or max(values, 2)):
        count = {1: "one value", 2: "two values", None: "two values or more"}[wanted]
        raise InputError(f"`{name}` takes {count}")
    return function
