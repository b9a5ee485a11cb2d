"""Formulas cut into stages, so that a processor always has independent work within its sight.

The rates are a long chain of dependent instructions, and a processor looks only about a hundred
ahead. Code for many vectors at once would hide the waits, but runs out of registers. So each stage
is done for all vectors before the next begins, and the values that cross a cut go through memory.
"""

from __future__ import annotations

from collections.abc import Sequence

from qcyc.model.arithmetic import Number
from qcyc.model.formula import Formula, nodes

_STAGE = 40  # cycles of waiting in one stage
_CYCLES = {"add": 3, "subtract": 2, "multiply": 2, "where": 2, "negative": 0, "less": 0, "equal": 0}
_CYCLES |= {"minimum": 2, "maximum": 2, "divide": 16, "quotient": 14, "sqrt": 20}
_OTHER = 40  # cycles of exp, log and their like
_JOINS_ITS_USE = ("multiply", "negative", "less", "equal")  # in one instruction, so it is not kept
_FEWER = 0.75  # the share of the values kept, below which it pays to put parts off


def stages(outputs: Sequence[Number]) -> list[list[Formula]]:
    """The parts of the formulas to compute and keep in each stage before the last.

    Each part is done as soon as it can be, unless far fewer are kept if each is done when needed.
    """
    soonest: dict[Formula, int] = {}
    for node in nodes(outputs):
        if node.operation not in ("symbol", "number"):
            soonest[node] = max(soonest.get(x, 0) for x in node.operands) + _cycles(node)
    latest = dict.fromkeys(soonest, max(soonest.values(), default=0))
    for node in reversed(soonest):
        for operand in filter(latest.__contains__, node.operands):
            latest[operand] = min(latest[operand], latest[node] - _cycles(node))
    early, late = _cut(outputs, soonest), _cut(outputs, latest)
    return late if sum(map(len, late)) < _FEWER * sum(map(len, early)) else early


def _cycles(node: Formula) -> int:
    return _CYCLES.get(node.operation, _OTHER)


def _cut(outputs: Sequence[Number], ready: dict[Formula, int]) -> list[list[Formula]]:
    """As `stages`, given the cycle at which each part is `ready`."""
    longest = max(ready.values(), default=0)
    count = round(longest / _STAGE)
    stage_of = {
        node: (time - 1) * count // longest
        for node, time in ready.items()
        if node.operation not in _JOINS_ITS_USE
    }
    kept: list[list[Number]] = [[] for _ in range(count - 1)] + [list(outputs)]
    for stage in range(count - 1, 0, -1):
        earlier = {node for node, own in stage_of.items() if own < stage}
        inputs = [x for node in nodes(kept[stage], earlier) for x in node.operands]
        for node in dict.fromkeys([*inputs, *kept[stage]]):
            if node in earlier and node not in kept[stage_of[node]]:
                kept[stage_of[node]].append(node)
    return kept[:-1]
