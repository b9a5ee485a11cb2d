"""The datasets of `exact`, and how the findings along `follow` become one table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.exact.point import Findings, FollowPoint
from qcyc.results.table import Table

_PAIR, _EACH = ("resident", "invader"), ("strategy",)
_SPECTRUM = "two-sided power of ξ = √N (share - mean)"
_LISTED = 4  # values of the followed parameter in a message


class Dataset(NamedTuple):
    dims: tuple[str, ...]
    meaning: str
    padding: float = np.nan  # after the last state of a smaller population


# A dataset is stored if any value of the followed parameter gives it.
DATASETS = {
    "fixation": Dataset(_PAIR, "chance that one invader replaces the residents, without mutation"),
    "fixation_time": Dataset(_PAIR, "mean time of the invasions that succeed"),
    "rare_mutation": Dataset(_EACH, "share of time in each pure population as mutation vanishes"),
    "rare_mutation_profile": Dataset(("resident",), "share of time in each profile in that limit"),
    "gradient": Dataset(("state", "strategy"), "gradient of selection, Σ_k T(k → i) - T(i → k)"),
    "probability": Dataset(("state",), "share of time in each state", 0.0),
    "abundance": Dataset(_EACH, "stationary mean of the share"),
    "variance": Dataset(_EACH, "stationary variance of ξ"),
    "observed": Dataset(("observable",), "stationary mean of each observable"),
    "spectrum": Dataset(("omega", "strategy"), f"exact {_SPECTRUM}"),
    "peak_frequency": Dataset(_EACH, "angular frequency at which the exact spectrum peaks"),
    "peak_height": Dataset(_EACH, "height of that peak"),
    "fixed_point": Dataset(_EACH, "shares about which the linear theory expands"),
    "theory": Dataset(("omega", "strategy"), f"{_SPECTRUM} in the linear theory"),
    "theory_variance": Dataset(_EACH, "variance of ξ in the linear theory"),
    "theory_peak_frequency": Dataset(_EACH, "angular frequency at which the linear theory peaks"),
    "theory_peak_height": Dataset(_EACH, "height of that peak"),
}
DATASETS |= {
    f"log10_{name}": Dataset(dataset.dims, f"log10 of the {dataset.meaning}", -np.inf)
    for name, dataset in DATASETS.items()
    if name.startswith(("fixation", "rare_mutation", "probability"))
}


def _stacked(rows: Sequence[Array | None], absent: float, padding: float, length: int = 0) -> Array:
    """One array, with `absent` for a missing row and `padding` after the end of a short one."""
    longest = max((row for row in rows if row is not None), key=len)
    shape = (len(rows), max(len(longest), length), *longest.shape[1:])
    stack = np.full(shape, absent, dtype=longest.dtype)
    for target, row in zip(stack, rows, strict=True):
        if row is not None:
            target[: len(row)], target[len(row) :] = row, padding
    return stack


def _store_states(table: Table, points: Sequence[FollowPoint], found: Sequence[Findings]) -> int:
    """Store `n` if any dataset runs over the states, and give the length of that dimension."""
    listed = [bool({"probability", "gradient"} & known.arrays.keys()) for known in found]
    if not any(listed):
        return 0
    space, players = points[0].model(checked=False).space, [point.players for point in points]
    follow, meaning = points[0].case.follow, "players of each strategy"
    if follow and (follow.name == "N" or len(set(players)) > 1):
        rows = [space.lattice(p) if has else None for p, has in zip(players, listed, strict=True)]
        n, meaning = _stacked(rows, 0, 0), f"{meaning}; rows of zeros pad the smaller populations"
        table.add("n", (follow.name, "state", "strategy"), n, long_name=meaning)
    else:
        table.add("n", ("state", "strategy"), n := space.lattice(players[0]), long_name=meaning)
        table.shared.add("n")
        table.summary["states"] = len(n)
    return int(n.shape[-2])


def store(table: Table, points: Sequence[FollowPoint], found: Sequence[Findings]) -> None:
    """Move the findings into the table and its summary, with a leading axis under `follow`."""
    follow, states = points[0].case.follow, _store_states(table, points, found)
    lead = (follow.name,) if follow else ()
    for name, (dims, meaning, padding) in DATASETS.items():
        if any(name in known.arrays for known in found):
            rows = [known.arrays.pop(name, None) for known in found]
            data = _stacked(rows, np.nan, padding, states * (dims[0] == "state"))
            data = data if lead else data[0]
            table.add(name, (*lead, *dims), data, long_name=meaning)
            if dims[0] not in ("state", "omega"):
                table.summary[name] = np.where(np.isinf(data), np.nan, data).tolist()


def gathered(points: Sequence[FollowPoint], texts: Sequence[Sequence[str]]) -> list[str]:
    """Each of the points' texts once, with the values of `follow` at which it holds if not all."""
    holders: dict[str, list[FollowPoint]] = {}
    for point, own in zip(points, texts, strict=True):
        for text in dict.fromkeys(own):
            holders.setdefault(text, []).append(point)

    def where(some: Sequence[FollowPoint]) -> str:
        if len(some) == len(points):
            return ""
        (name,), values = some[0].changes, [f"{point.value:.6g}" for point in some]
        if len(values) <= _LISTED:
            return f"at {name} = {', '.join(values)}: "
        return f"at {len(values)} values of {name} from {values[0]} to {values[-1]}: "

    return [where(some) + text for text, some in holders.items()]
