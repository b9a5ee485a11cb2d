"""The orbits of discrete generations as the datasets and findings of `fixedpoints`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.facts import by_name
from qcyc.config import Case
from qcyc.flow.map_orbits import Ending, Orbit
from qcyc.results.table import Table

_ROUNDS = 256  # of each orbit that are stored
_COLUMNS = {
    "kind": ((), "what the orbit does in the long run"),
    "period": ((), "rounds in a period, or in a mean turn of an invariant circle"),
    "exponent": ((), "largest Lyapunov exponent, per round"),
    "min": (("strategy",), "least share on the orbit"),
    "max": (("strategy",), "greatest share on the orbit"),
}


def orbit_arrays(orbits: Sequence[Orbit], M: int) -> Arrays:
    """The datasets of these orbits."""
    states = np.full((len(orbits), _ROUNDS, M), np.nan)
    for own, orbit in zip(states, orbits, strict=True):
        own[: len(orbit.states)] = orbit.states[-_ROUNDS:]
    return {
        "orbit_kind": np.array([str(orbit.ending) for orbit in orbits], dtype=str),
        "orbit_period": np.array([orbit.period for orbit in orbits], dtype=float),
        "orbit_exponent": np.array([orbit.exponent for orbit in orbits], dtype=float),
        "orbit_min": np.reshape([orbit.low for orbit in orbits], (-1, M)),
        "orbit_max": np.reshape([orbit.high for orbit in orbits], (-1, M)),
        "orbit_x": states,
    }


def record_orbits(table: Table, case: Case, arrays: Arrays, values: Array | None = None) -> None:
    """Store the orbits, and list them in the summary. `values` are of a followed parameter."""
    meaning = "successive states: one period, padded with NaN, or the last that were followed"
    table.add("orbit_x", ("ending", "round", "strategy"), arrays["orbit_x"], long_name=meaning)
    listed: list[dict[str, object]] = [{} for _ in arrays["orbit_kind"]]
    table.summary["orbits"] = listed
    for name, (dims, meaning) in _COLUMNS.items():
        table.add(f"orbit_{name}", ("ending", *dims), arrays[f"orbit_{name}"], long_name=meaning)
        for entry, value in zip(listed, arrays[f"orbit_{name}"], strict=True):
            entry[name] = by_name(case.columns, value) if dims else value.item()
    if values is not None:
        table.add("orbit_value", "ending", values)
        for entry, value in zip(listed, values.tolist(), strict=True):
            entry["value"] = value
    if (unknown := arrays["orbit_kind"] == Ending.UNCLASSIFIED).any():
        where = "" if values is None else f" at {len(set(values[unknown]))} of the values"
        table.warnings.append(
            f"an orbit that leaves an unstable point is not classified{where}: it had not settled "
            "after a million rounds, as happens near a bifurcation, or under very weak selection"
        )
