"""What a condition costs: events a second of `escape`, over those of `simulate` with no samples.

Run as `python -m benchmarks.escape [SCALE]`. A SCALE below 1 makes every job that much smaller.
"""

from __future__ import annotations

import logging
import sys
import time
from typing import Any

import qcyc
from benchmarks.measure import show

_EVENTS = 5e8  # in one job, roughly
_REPEATS = 2  # the best counts
_RUNS = 4096
_CYCLIC = {
    "strategies": ["A", "B", "C"],
    "transitions": {"B -> A": "A*B", "C -> B": "B*C", "A -> C": "C*A"},
}
_NEAR = [0.35, 0.11, 0.54]

# The model, N, the start and the condition; and the runs' mean length, if they end before the cap.
_JOBS: dict[str, tuple[dict[str, Any], int, Any, str, float | None]] = {
    "moran, N = 200, until collapse": (
        {"game": "ipd", "parameters": {"u": 0.003}}, 200, _NEAR, "AllD >= 0.95", 800,
    ),
    "moran, N = 2000, capped": (
        {"game": "ipd", "parameters": {"u": 0.01}}, 2000, _NEAR, "AllD >= 0.95", None,
    ),
    "fermi, N = 2000, three shares": (
        {"game": "ipd", "rule": "fermi", "parameters": {"u": 0.1}}, 2000, _NEAR,
        "min(AllC, AllD, TFT) == 0", None,
    ),
    "cyclic, N = 1200, until extinction": (
        {"game": _CYCLIC, "parameters": {}}, 1200, "centre", "min(A, B, C) == 0", 700,
    ),
}  # fmt: skip


def _rate(command: Any, config: dict[str, Any]) -> float:
    """Events in a second of CPU time, for the whole job but its compilation."""

    def once(*overrides: str) -> float:
        began = time.process_time()
        (case,) = command(config, overrides, jobs=1).summary.values()
        return case["events"] / (time.process_time() - began)

    once("simulation.runs=32")
    return max(once() for _ in range(_REPEATS))


def main(scale: float = 1.0) -> None:
    logging.getLogger("qcyc").setLevel(logging.ERROR)  # unfinished runs are intended here
    rows: list[list[object]] = [["job", "escape", "simulate", "ratio (target 0.7)"]]
    for label, (model, N, start, until, lasts) in _JOBS.items():
        duration = lasts or round(4 * _EVENTS / (_RUNS * N))
        runs = {"runs": round(scale * 4 * _EVENTS / (N * duration)), "start": start}
        config = model | {"parameters": model["parameters"] | {"N": N}, "seed": 1}
        sampled = runs | {"duration": duration, "dt": duration, "keep": 0}
        plain = _rate(qcyc.simulate, config | {"simulation": sampled})
        config["escape"] = {"until": until, "method": "simulation"}
        capped = runs if lasts else runs | {"duration": duration}
        checked = _rate(qcyc.escape, config | {"simulation": capped})
        rows.append([label, checked, plain, checked / plain])
    show("Events a second with a condition, and without", rows)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
