"""A sweep should cost only its points: theory against direct.c, and ensembles against one."""

from __future__ import annotations

import sys

from benchmarks.measure import Run, direct_rate, run_qcyc, show

MAIN = "configs/moran.yaml"
EVENTS = 2e8  # of direct.c, in whose time the theory is to be done
RUNS = 64  # at each point
LEAST_SPEED = 0.85  # of a single ensemble's
MOST_MB = 500
MOST_GROWTH = 1.1  # of the memory, for ten times the runs
WINDOW = ["simulation.duration=512", "simulation.burn_in=0"]


def swept(points: int, *overrides: object, most: float = 0.1) -> Run:
    """The mixed point is stable at all these u. One process does it all, start-up included."""
    axis = f"sweep={{u: {{from: 0.01, to: {most}, points: {points}}}}}"
    run = run_qcyc("spectrum", MAIN, axis, *overrides, "-j", 1)
    if not all(point["answered"] for point in run.cases["moran"]["points"]):
        raise SystemExit(f"a point of {axis} has no answer")
    return run


def swept_events(run: Run) -> float:
    return sum(point["events"] for point in run.cases["moran"]["points"])


def row(name: str, measured: float, bound: str, target: float) -> list[object]:
    met = measured <= target if bound == "at most" else measured >= target
    return [name, measured, bound, target, "met" if met else "MISSED"]


if __name__ == "__main__":
    scale = float(sys.argv[1]) if sys.argv[1:] else 1.0  # of the sizes, for a quick trial
    many, some = round(1000 * scale), round(100 * scale)
    for N in (1000, 12000):  # compiles both engines
        swept(2, *WINDOW, f"N={N}", f"simulation.runs={RUNS}")
    theory = min((swept(many, "simulation.runs=0") for _ in "12"), key=lambda run: run.cpu)
    ensembles = swept(some, *WINDOW, f"simulation.runs={RUNS}", most=0.011)
    single = run_qcyc("spectrum", MAIN, *WINDOW, f"simulation.runs={RUNS * some}", "-j", 1)
    speed = (swept_events(ensembles) / ensembles.cpu) / (single.events / single.cpu)
    small, large = (
        swept(4, *WINDOW, "N=1000", f"simulation.runs={round(runs * scale)}")
        for runs in (400, 4000)
    )
    yardstick = EVENTS / direct_rate()
    peak = max(run.memory for run in (theory, ensembles, large))
    show(
        "Sweeps on one core, start-up included",
        [
            ["", "measured", "", "target", ""],
            row(f"theory at {many} points, CPU s", theory.cpu, "at most", yardstick),
            row(f"{some} × {RUNS} runs, over one ensemble's speed", speed, "at least", LEAST_SPEED),
            row("peak MB", peak, "at most", MOST_MB),
            row(
                "its growth, for ten times the runs",
                large.memory / small.memory,
                "at most",
                MOST_GROWTH,
            ),
        ],
    )
    print(f"  The first target is the time of {EVENTS:.0e} events of direct.c.")
