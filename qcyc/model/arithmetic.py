"""The operations, beyond + - * /, in which the model's formulas are written.

A formula takes any `Number`: a float, a numpy array, a `Dual` or a value traced for the
compiler. Each kind registers its own version of the functions here.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import reduce, singledispatch
from typing import Any

import numpy as np

Number = Any


@singledispatch
def exp(x: Number) -> Number:
    return np.exp(x)


@singledispatch
def logistic(a: Number, b: Number) -> Number:
    """e^a / (e^a + e^b), to full relative precision and without overflow."""
    gap = a - b
    ahead = np.real(gap) > 0
    small = np.exp(np.where(ahead, -gap, gap))
    return np.where(ahead, 1.0, small) / (1 + small)


@singledispatch
def if_present(amount: Number, value: Number) -> Number:
    """`value` where `amount` is positive, and 0 elsewhere."""
    return np.where(amount > 0, value, 0.0)


def total(terms: Iterable[Number]) -> Number:
    return reduce(operator.add, terms)


def dot(left: Iterable[Number], right: Iterable[Number]) -> Number:
    return total(a * b for a, b in zip(left, right, strict=True))
