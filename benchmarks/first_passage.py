"""First passage from the master equation, beside the stationary law of the same chain."""

from __future__ import annotations

import sys

from benchmarks.measure import Run, run_qcyc, show

MOST_RATIO, MOST_MB = 2.0, 2000
PROBLEMS = {
    "collapse of co-operation": ("configs/moran.yaml", "u=0.003", "AllD >= 0.95"),
    "first extinction": ("configs/rps.yaml", "u=0.001", "min(Rock, Paper, Scissors) == 0"),
}


def both(config: str, mutation: str, until: str, N: int) -> tuple[Run, Run]:
    """The law and the passage, each in one process, so that its peak memory is the job's."""
    model = (config, mutation, f"N={N}", "-j", 1)
    law = run_qcyc("exact", *model, "exact.parts=[stationary]")
    question = (f"escape.until={until}", "escape.method=exact", "simulation={start: centre}")
    passage = run_qcyc(
        "escape", *model, *question, "simulation.duration=null", "simulation.dt=null"
    )
    if warnings := [text for case in passage.cases.values() for text in case["warnings"]]:
        raise SystemExit(f"escape warns: {warnings}")
    return law, passage


if __name__ == "__main__":
    N = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    rows: list[list[object]] = [["problem", "law, CPU s", "passage", "ratio", "MB", "target"]]
    for name, problem in PROBLEMS.items():
        both(*problem, min(N, 150))  # compiles
        law, passage = both(*problem, N)
        ratio = passage.cpu / law.cpu
        met = ratio <= MOST_RATIO and passage.memory <= MOST_MB
        rows.append(
            [name, law.cpu, passage.cpu, ratio, round(passage.memory), "met" if met else "MISSED"]
        )
    show(f"Three strategies at N = {N}, with the survival curve and start-up", rows)
    print(f"The target is a ratio of at most {MOST_RATIO:g}, within {MOST_MB} MB.")
