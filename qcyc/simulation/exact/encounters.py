"""The rates of one meeting between a parent and a victim, as formulas for the pairwise method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from qcyc.model import JumpProcess
from qcyc.model.arithmetic import Number, total
from qcyc.model.formula import evaluate, symbol
from qcyc.model.interval import Interval
from qcyc.model.process import symbols

OWN, OTHER, MEAN = symbol("own"), symbol("other"), symbol("mean")
WORST, BEST = symbol("engine.worst"), symbol("engine.best")  # fitness of a living player
EVERYONE = symbol("engine.everyone")  # the sum of the amounts


def parents(process: JumpProcess) -> list[Number]:
    """Symbols for each strategy's part in a meeting: the `weight` for the parent's, otherwise 0."""
    return symbols("parent", process.strategies)


def weight(process: JumpProcess) -> Number:
    """What the parent counts for, were all players like it. It is a formula of OWN, OTHER, MEAN."""
    assert process.encounter is not None
    return EVERYONE * process.encounter.rate


def offspring_rates(process: JumpProcess) -> Sequence[Number]:
    """The victim's rate of turning into each strategy. Their mean over random pairs is T."""
    assert process.encounter is not None
    return [EVERYONE * rate for rate in process.encounter.offspring]


@lru_cache(maxsize=8)
def ceiling(process: JumpProcess) -> Number:
    """A bound on the sum of those rates for any pair whose fitness is from WORST to BEST.

    It comes from interval arithmetic, so the rule need not be monotone.
    """
    ranges = {name: Interval(WORST, BEST) for name in ("own", "other")}
    highest = Interval.of(evaluate([weight(process)], ranges)[0]).high
    first_only = {each.operands[0]: 0.0 for each in parents(process)} | {"parent[0]": highest}
    return total(evaluate(offspring_rates(process), first_only))
