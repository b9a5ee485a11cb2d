"""Text for numbers that may lie beyond the range of a float."""

from __future__ import annotations

import math

from qcyc.text import number

_FLOAT_DECADES = 300


def any_size(value: float | None, log10: float | None) -> str:
    """The value; or, where a float cannot hold it, the number that has this logarithm."""
    if log10 is None or abs(log10) < _FLOAT_DECADES:
        return number(value)
    exponent = math.floor(log10)
    mantissa, _, carry = f"{10 ** (log10 - exponent):.3e}".partition("e")
    return f"{mantissa}e{exponent + int(carry):+d}"
