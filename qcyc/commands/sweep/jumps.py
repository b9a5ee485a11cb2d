"""Where a sweep passes from one stable fixed point to another, since each point chooses alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import mix
from qcyc.commands.sweep.points import extent
from qcyc.text import Summary

_CLEARLY = 0.5  # nearer by this factor; the two branches of a pitchfork are equally near


def _x(point: Summary) -> Array:
    return np.array(list(point["x"].values()), dtype=float)


def _continues_elsewhere(point: Summary, neighbour: Summary) -> bool:
    """Whether the point's fixed point is nearer to one that its neighbour passed over."""
    apart = np.linalg.norm(_x(point) - _x(neighbour))
    others = (list(other.values()) for other in neighbour.get("other_stable_points", ()))
    return any(np.linalg.norm(_x(point) - other) < _CLEARLY * apart for other in others)


def find_jumps(points: Sequence[Summary], shape: Sequence[int]) -> list[tuple[int, int]]:
    """The pairs of neighbours, by their places in `points`, that study different branches."""
    places, pairs = np.arange(len(points)).reshape(shape), list[tuple[int, int]]()
    for axis in range(len(shape)):
        along = np.moveaxis(places, axis, 0)
        pairs += zip(along[:-1].ravel().tolist(), along[1:].ravel().tolist(), strict=True)
    return sorted(
        (a, b)
        for a, b in pairs
        if "x" in points[a] and "x" in points[b]
        if _continues_elsewhere(points[a], points[b]) or _continues_elsewhere(points[b], points[a])
    )


def jump_warning(points: Sequence[Summary], jumps: Sequence[tuple[int, int]]) -> str:
    before, after = (f"{mix(_x(points[k]))} at {extent([points[k]['at']])}" for k in jumps[0])
    more = f", and in {len(jumps) - 1} more place{'s' * (len(jumps) > 2)}" * (len(jumps) > 1)
    return (
        f"the sweep jumps from one fixed point to another, from {before} to {after}{more}, so the "
        "two sides are not one curve; `near` keeps to one of them for as long as it exists"
    )
