"""What a general process costs: rules as expressions, and several populations."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

from benchmarks.measure import BRIEF, MUTATION, qcyc_rate, release, run_qcyc, show

MAIN = "configs/moran.yaml"
WRITTEN = {
    "moran": ["rule={imitate: other/(2*mean)}"],
    "fermi": ["rule={imitate: 1/(1 + exp(beta*(own - other)))}", "beta=1"],
}
# Below the first, events are simulated one by one. At the second they go in batches.
SIZES = (3000, 12000)
PENNIES = {"bimatrix": [[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]]}
FOUR = {"payoffs": [[0, -1, 0, 1], [1, 0, -1, 0], [0, 1, 0, -1], [-1, 0, 1, 0]]}


def rules() -> None:
    rows: list[list[object]] = [
        ["rule", "N", "ns/event", "expression's speed (0.9)", "speed over 1.0.0's (0.95)"]
    ]
    for rule, u in MUTATION.items():
        for N in SIZES:
            job = [MAIN, *BRIEF, f"u={u}", f"N={N}"]
            built_in, written = qcyc_rate(*job, f"rule={rule}"), qcyc_rate(*job, *WRITTEN[rule])
            before = qcyc_rate(*job, f"rule={rule}", env=release())
            rows.append([rule, N, 1e9 / built_in, written / built_in, built_in / before])
    show("Rules as expressions", rows)


def populations(folder: str) -> None:
    rows: list[list[object]] = [["N", "2 × 2, ns/event", "four strategies", "ratio (at most 1)"]]
    for N in SIZES:
        times = []
        for game in (PENNIES, FOUR):
            config = {"game": game, "rule": "fermi", "parameters": {"u": 0.05, "N": N}, "seed": 1}
            path = Path(folder, "game.yaml")
            path.write_text(json.dumps(config | {"simulation": {"dt": 2}}))
            times.append(1e9 / qcyc_rate(path, *BRIEF))
        rows.append([N, *times, times[0] / times[1]])
    show("Two populations of two strategies, under fermi", rows)


def compilations(folder: str) -> None:
    job = ["simulate", MAIN, *WRITTEN["fermi"], "u=0.1", "N=500", "simulation.runs=32", "-j", 1]
    rows: list[list[object]] = [["job", "files in the compile cache"]]
    for label, more in (
        ("one value", []),
        ("then a sweep of 8", ["sweep.beta={from: 0.25, to: 2, points: 8}"]),
    ):
        run_qcyc(*job, "simulation.duration=16", *more, env={"NUMBA_CACHE_DIR": folder})
        rows.append([label, sum(path.is_file() for path in Path(folder).rglob("*"))])
    show("A sweep over a rule's parameter compiles nothing more", rows)


if __name__ == "__main__":
    rules()
    for part in (populations, compilations):
        with tempfile.TemporaryDirectory() as scratch:
            part(scratch)
