"""The exact engine against direct.c, and the waits before any work starts."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time

from benchmarks.measure import (
    BRIEF,
    MUTATION,
    PLAIN,
    direct_rate,
    qcyc_rate,
    run_qcyc,
    show,
    vector_width,
)

MAIN = "configs/moran.yaml"
AVX2 = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
TARGETS = {("moran", 4): 30, ("moran", 8): 40, ("fermi", 4): 6, ("fermi", 8): 12}
VARIANTS = {
    "linear_moran": (["rule=linear_moran"], 1.2),
    "local": (["rule=local"], 1.2),
    "four strategies": ([], 2),
}


def one_core(width: int, env: dict[str, str]) -> None:
    rows: list[list[object]] = [["model", "ns/event", "direct.c", "times faster", "target"]]
    rates = {}
    for rule, u in MUTATION.items():
        rates[rule], peer = (
            qcyc_rate(MAIN, *BRIEF, f"rule={rule}", f"u={u}", env=env),
            direct_rate(rule),
        )
        target = TARGETS.get((rule, width), "none")
        rows.append([rule, 1e9 / rates[rule], 1e9 / peer, rates[rule] / peer, target])
    show(f"One core, vectors of {width}", rows)

    rows = [["model", "ns/event", "times moran's", "at most"]]
    for name, (overrides, most) in VARIANTS.items():
        config = "configs/paper/fig11.yaml" if name == "four strategies" else MAIN
        rate = qcyc_rate(config, *BRIEF, *overrides, env=env)
        rows.append([name, 1e9 / rate, rates["moran"] / rate, most])
    show(f"Other models, vectors of {width}", rows)


def two_cores() -> None:
    rows = [
        ["program", "two cores over one"],
        ["qcyc", qcyc_rate(MAIN, *BRIEF, jobs=2) / qcyc_rate(MAIN, *BRIEF)],
        ["two copies of direct.c", direct_rate(copies=2) / direct_rate()],
    ]
    show("Two cores", rows)


def single_run() -> None:
    rows: list[list[object]] = [["rule", "ns/event", "times direct.c's time", "at most"]]
    for rule, u in MUTATION.items():
        job = ["simulate", MAIN, f"rule={rule}", f"u={u}", "simulation.runs=1", PLAIN, "-j", 1]
        _, short, long = (run_qcyc(*job, f"simulation.duration={t}") for t in (100, 100, 40000))
        each = (long.wall - short.wall) / (long.events - short.events)
        rows.append([rule, 1e9 * each, each * direct_rate(rule), 1.5])
    show("A single run", rows)


def waits() -> None:
    def helped() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "qcyc", "--help"], check=True, capture_output=True)
        return time.perf_counter() - began

    theory = min(run_qcyc("spectrum", MAIN, "simulation.runs=0").wall for _ in range(3))
    rows: list[list[object]] = [
        ["wait", "seconds", "at most"],
        ["--help", min(helped() for _ in range(3)), 0.3],
        ["theory-only spectrum", theory, 1.5],
    ]
    brief = ["simulation.runs=256", "simulation.duration=8", PLAIN, "-j", 1]
    with tempfile.TemporaryDirectory() as empty:
        for name, config, *overrides in (
            ("first compilation", MAIN),
            ("a new rule", MAIN, "rule=fermi", "u=0.1"),
            ("a new number of strategies", "configs/paper/fig11.yaml"),
        ):
            env = {"NUMBA_CACHE_DIR": empty}
            cold, warm = (run_qcyc("spectrum", config, *overrides, *brief, env=env) for _ in "12")
            rows.append([name, cold.wall - warm.wall, 15])
    show("Waits", rows)


if __name__ == "__main__":
    one_core(vector_width(), {})
    if vector_width() > 4:
        one_core(4, AVX2)
    two_cores()
    single_run()
    waits()
