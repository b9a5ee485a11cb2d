"""Comparisons that round-off does not decide.

Shares are fractions n/N, so they often meet a threshold exactly. Yet in floats 0.1 + 0.2 > 0.3.
"""

from __future__ import annotations

from collections.abc import Collection

from qcyc.model.arithmetic import Number, absolute, is_number, less, minimum, total
from qcyc.model.formula import Formula, as_formula, nodes, symbol
from qcyc.model.rewriting import rewritten, sizes_of_terms
from qcyc.model.rules import OTHER, OWN

_SAME = 1e-13  # relative: hundreds of roundings, yet under any difference that a user means
_OF_A_PLAYER = 0.01  # the most that may count as round-off, however large N is
_FINITE = 1e300  # so that an infinite side still exceeds the other


def _is_share(x: Formula | float) -> bool:
    return isinstance(x, Formula) and x.operation == "symbol" and "share[" in x.operands[0]


def _may_cancel(x: Formula | float) -> bool:
    """Whether x holds a difference, whose round-off is that of its terms and not of its value."""
    return any(
        node.operation in ("subtract", "negative", "log")
        or any(isinstance(operand, float) and operand < 0 for operand in node.operands)
        for node in nodes([x])
    )


def _clearly_less(a: Formula | float, b: Formula | float, slack: Number) -> Number:
    return less(a, b - slack) if isinstance(b, float) else less(a + slack, b)


def size_name(name: str) -> str:
    """That of the symbol for the size of the terms in a sum that has this name."""
    return f"size of {name}"


def with_exact_thresholds(
    formula: Formula, N: int | None = None, cancelling: Collection[str] = ()
) -> Formula:
    """Make each comparison take two sides that differ only by round-off as equal.

    The symbols `cancelling` stand for sums whose terms may cancel. The result uses `size_name`s.
    """
    tolerance = min(_SAME, _OF_A_PLAYER / (N or 1))
    sizes = {name: symbol(size_name(name)) for name in cancelling}

    def rewrite(node: Formula) -> Number:
        if node.operation not in ("less", "equal"):
            return node
        a, b = node.operands
        number = next((side for side in (a, b) if isinstance(side, float)), None)
        of_sums = bool(sizes) and not sizes.keys().isdisjoint(node.names)
        if number is not None and not (of_sums or _may_cancel(a) or _may_cancel(b)):
            slack = tolerance * abs(number)  # a constant, which costs the engine nothing
        elif all(_is_share(side) for side in (a, b)):
            slack = 0.0  # equal fractions round alike
        else:
            slack = minimum(tolerance * total(sizes_of_terms([a, b], sizes)), _FINITE)
        if is_number(slack, 0):
            return node
        if node.operation == "less":
            return _clearly_less(a, b, slack)
        return 1.0 - _clearly_less(a, b, slack) - _clearly_less(b, a, slack)

    return rewritten(formula, rewrite)


def with_ties(formula: Formula, names: Collection[str], tie: Formula, relative: bool) -> Formula:
    """Make comparisons of these fitnesses take values within `tie` as equal.

    With `relative`, as under exponential fitness, `tie` is a part of the fitnesses' own size.
    """

    def rewrite(node: Formula) -> Number:
        if node.operation not in ("less", "equal") or set(names).isdisjoint(node.names):
            return node
        (a, b), scale = node.operands, OWN + OTHER if relative else 1.0
        if relative and not all(as_formula(side).operation == "symbol" for side in (a, b)):
            # A ratio or a logarithm of large fitnesses is far smaller than they are.
            scale = minimum(scale, total([1.0, *sizes_of_terms([a, b])]))
        if node.operation == "less":
            return less(tie * scale, b - a)
        return 1.0 - less(tie * scale, absolute(b - a))

    return rewritten(formula, rewrite)
