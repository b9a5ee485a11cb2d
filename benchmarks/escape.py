"""What a condition costs: events a second of `escape`, over those of `simulate` with no samples.

Run as `python -m benchmarks.escape [SCALE]`. A SCALE below 1 makes every job that much smaller.
"""

from __future__ import annotations

import logging
import sys
import time
from typing import Any, NamedTuple

import qcyc
from benchmarks.measure import REPEATS, show

_CYCLIC = {
    "strategies": ["A", "B", "C"],
    "transitions": {"B -> A": "A*B", "C -> B": "B*C", "A -> C": "C*A"},
}
_NEAR = [0.35, 0.11, 0.54]

_MORAN = {"game": "ipd", "parameters": {"u": 0.01}}
_FERMI = {"game": "ipd", "rule": "fermi", "parameters": {"u": 0.1}}


class _Job(NamedTuple):
    model: dict[str, Any]
    N: int
    start: object
    until: str
    duration: float  # the cap, or the runs' mean length if they end by themselves
    runs: int  # for about two seconds
    capped: bool = True


_JOBS = {
    "moran, until collapse": _Job(
        _MORAN | {"parameters": {"u": 0.003}}, 200, _NEAR, "AllD >= 0.95", 800, 8192, capped=False
    ),
    "cyclic, until extinction": _Job(
        {"game": _CYCLIC, "parameters": {}}, 1200, "centre", "min(A, B, C) == 0", 700, 2048, False
    ),
    "fermi, three shares": _Job(_FERMI, 2000, _NEAR, "min(AllC, AllD, TFT) == 0", 100, 4096),
    "moran": _Job(_MORAN, 2000, _NEAR, "AllD >= 0.95", 200, 4096),
    "moran, in batches": _Job(_MORAN, 12000, _NEAR, "AllD >= 0.95", 200, 2048),
    "moran, in large batches": _Job(_MORAN, 10**6, _NEAR, "AllD >= 0.95", 50, 1024),
}


def _rate(command: Any, config: dict[str, Any]) -> float:
    """Events in a second of CPU time, for the whole job but its compilation."""

    def once(*overrides: str) -> float:
        began = time.process_time()
        (case,) = command(config, overrides, jobs=1).summary.values()
        return case["events"] / (time.process_time() - began)

    once("simulation.runs=32")
    return max(once() for _ in range(REPEATS))


def main(scale: float = 1.0) -> None:
    logging.getLogger("qcyc").setLevel(logging.ERROR)  # unfinished runs are intended here
    rows: list[list[object]] = [["job", "N", "escape", "simulate", "ratio (target 0.7)"]]
    for label, job in _JOBS.items():
        runs = {"runs": round(scale * job.runs), "start": job.start}
        config = job.model | {"parameters": job.model["parameters"] | {"N": job.N}, "seed": 1}
        sampled = runs | {"duration": job.duration, "dt": job.duration, "keep": 0}
        plain = _rate(qcyc.simulate, config | {"simulation": sampled | {"burn_in": 0}})
        config["escape"] = {"until": job.until, "method": "simulation"}
        capped = runs | {"duration": job.duration} if job.capped else runs
        checked = _rate(qcyc.escape, config | {"simulation": capped})
        rows.append([label, job.N, checked, plain, checked / plain])
    show("Events a second with a condition, and without", rows)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
