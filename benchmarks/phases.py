"""Figure 3 against a billion events of direct.c, and how its cost grows with the cells."""

from __future__ import annotations

from itertools import pairwise

from benchmarks.measure import Run, direct_rate, run_qcyc, show

EVENTS = 1e9
MOST_MB = 1000
SIDES = (100, 200, 400)
TARGET_SIDE = 200
CURVES = {"hopf", "fold", "homoclinic"}


def diagram(side: int) -> Run:
    """Figure 3's window, in one process, so that the peak memory is that of the whole job."""
    points = [f"grid.{name}.points={side}" for name in ("c", "u")]
    run = run_qcyc("phasediagram", "configs/paper/fig03.yaml", *points, "-j", 1)
    (case,) = run.cases.values()
    missing = CURVES - {name.rpartition("_")[0] for name in case["curves"]}
    if missing or case["warnings"]:
        raise SystemExit(
            f"{side} × {side} lacks the curves {missing}, or warns: {case['warnings']}"
        )
    return run


def against(name: str, measured: float, most: float) -> list[object]:
    return [name, measured, most, measured / most, "met" if measured <= most else "MISSED"]


if __name__ == "__main__":
    diagram(10)  # compiles
    runs = {side: diagram(side) for side in SIDES}
    rows: list[list[object]] = [["cells", "CPU s", "µs a cell", "MB"]]
    rows += [[f"{n} × {n}", r.cpu, round(1e6 * r.cpu / n**2), r.memory] for n, r in runs.items()]
    show("Figure 3 with its curves, start-up included", rows)

    target, yardstick = runs[TARGET_SIDE], EVENTS / direct_rate()
    rows = [
        ["", "measured", "at most", "ratio", "target"],
        against(f"CPU s, beside {EVENTS:.0e} events of direct.c", target.cpu, yardstick),
        against("peak MB", target.memory, MOST_MB),
    ]
    rows += [
        against(f"growth in CPU s, side {a} to {b}", runs[b].cpu / runs[a].cpu, (b / a) ** 2)
        for a, b in pairwise(SIDES)
    ]
    show(f"Targets at {TARGET_SIDE} × {TARGET_SIDE}", rows)
