"""Large and degenerate games, from an empty compile cache, against 1e8 events of direct.c."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks.measure import Run, direct_rate, run_qcyc, show

EVENTS = 1e8  # direct.c's time for these is the unit, D
MOST_MB = 500
MOST_PHASE_RATIO = 3
SIDE = 30  # of both phase diagrams
SHORT = {"simulation": {"runs": 4, "duration": 10, "dt": 1}}

FROM_CENTRE = {"simulation": SHORT["simulation"] | {"start": "centre"}}  # needs no fixed point

DEGENERATE = {
    "game": {"payoffs": [[-100, 0, 0, -100], [0, 0, 0, -100], [-100, 0, 0, 0], [0, 0, 0, -50]]},
    "rule": "fermi",
}
GROUPS = {
    "game": {
        "group_size": 23,
        "payoffs": {
            "A": "3*A/23",
            "B": "3*A/23 + 1 - 1.5*C/23",
            "C": "1.5 + 0.5*B/23",
            "D": "1.4 + 0.7*C/23",
        },
    },
    "rule": "fermi",
    "parameters": {"u": 0.01, "N": 1000},
    "seed": 1,
}


def random_game(strategies: int) -> dict[str, object]:
    payoffs = np.random.default_rng(1).uniform(0, 5, (strategies, strategies)).round(3)
    parameters = {"u": 0.001, "N": 10_000}
    return {
        "game": {"payoffs": payoffs.tolist()},
        "rule": "fermi",
        "parameters": parameters,
        "seed": 1,
    }


class Job(NamedTuple):
    name: str
    command: str
    config: dict[str, object]
    most: float  # in D, from an empty cache
    most_compiled: float | None = None


JOBS = [
    Job("two fixed edges", "fixedpoints", DEGENERATE, 4, 1),
    Job("40 strategies", "fixedpoints", random_game(40), 8),
    Job("64 strategies", "spectrum", random_game(64), 4),
    Job("groups of 23", "spectrum", GROUPS, 4),
    Job("64 strategies", "simulate", random_game(64) | SHORT, 5),
    Job("groups of 23", "simulate", GROUPS | SHORT, 5),
    Job("64 strategies, from the centre", "simulate", random_game(64) | FROM_CENTRE, 5),
    Job("groups of 23, from the centre", "simulate", GROUPS | FROM_CENTRE, 5),
]


def _row(name: str, run: Run, unit: float, most: float) -> list[object]:
    met = run.cpu <= most * unit and run.memory <= MOST_MB
    return [name, run.cpu, run.cpu / unit, most, round(run.memory), "met" if met else "MISSED"]


def timed(job: Job, unit: float) -> list[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        path, name = Path(folder, "game.yaml"), f"{job.command}, {job.name}"
        path.write_text(yaml.safe_dump(job.config, sort_keys=False))
        cache = {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        rows = [_row(name, run_qcyc(job.command, path, "-j", 1, env=cache), unit, job.most)]
        if job.most_compiled:
            again = run_qcyc(job.command, path, "-j", 1, env=cache)
            rows.append(_row("  once compiled", again, unit, job.most_compiled))
    return rows


def phase_diagram(config: str, axis: str) -> float:
    """CPU seconds once compiled."""

    def run(side: int) -> Run:
        points = [f"grid.{name}.points={side}" for name in (axis, "u")]
        return run_qcyc("phasediagram", f"configs/{config}.yaml", *points, "-j", 1)

    run(2)
    return run(SIDE).cpu


def main(words: list[str]) -> None:
    """Words, such as `spectrum` or `phasediagram`, choose the commands to time."""
    unit = EVENTS / direct_rate()
    rows: list[list[object]] = [["job", "CPU s", "in D", "at most", "MB", "target"]]
    rows += [row for job in JOBS if job.command in words or not words for row in timed(job, unit)]
    show(f"Large games from an empty compile cache, with D = {unit:.3g} s", rows)
    if "phasediagram" in words or not words:
        groups, matrix = phase_diagram("optional_public_goods", "r"), phase_diagram("rps", "s")
        verdict = "met" if groups <= MOST_PHASE_RATIO * matrix else "MISSED"
        header = ["optional public goods, CPU s", "rps, CPU s", "ratio", "at most", "target"]
        row = [groups, matrix, groups / matrix, MOST_PHASE_RATIO, verdict]
        show(f"Phase diagrams of {SIDE} × {SIDE} cells", [header, row])


if __name__ == "__main__":
    main(sys.argv[1:])
