"""Exact batches against batches.c and against single events, and the leap against both."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import ROOT, run_qcyc, show
from benchmarks.speed import AVX2, MAIN
from qcyc.commands.reading import read_experiment
from qcyc.simulation import run_block
from qcyc.simulation.exact.scheduler import vector_width
from qcyc.simulation.run_spec import RunSpec

MUTATION = {"moran": 0.01, "fermi": 0.05}
START = np.array([0.33, 0.13, 0.54])  # as in batches.c
RUNS = 64
WORK = float(os.environ.get("WORK", "1"))  # scales every timing; a small one is a quick trial


def yardstick(program: Path, rule: str, N: float) -> float:
    """Nanoseconds an event, as the best of two."""
    command = [program, rule, f"{N:g}", str(MUTATION[rule]), str(WORK * 5e5 / N**0.5)]
    printed = [subprocess.run(command, capture_output=True, check=True).stdout for _ in range(2)]
    return min(
        1e9 * float(seconds) / float(events) for events, seconds in map(bytes.split, printed)
    )


def command_line(rule: str, N: float, runs: int, env: dict[str, str]) -> float:
    """Nanoseconds an event in `qcyc simulate`. Start-up cancels between two durations."""
    job = ["simulate", MAIN, f"rule={rule}", f"u={MUTATION[rule]}", f"N={N:g}", "-j", 1]
    job += [f"simulation.runs={runs}", "simulation.keep=0", "simulation.dt=1"]
    duration = 4 + round(WORK * 3e7 / N**0.5 / max(runs, 5))
    *short, long = (run_qcyc(*job, f"simulation.duration={t}", env=env) for t in (2, 2, duration))
    return 1e9 * (long.cpu - min(run.cpu for run in short)) / (long.events - short[0].events)


def against_c(program: Path, width: int, env: dict[str, str]) -> None:
    rows: list[list[object]] = [
        ["rule", "N", "runs", "ns/event", "batches.c", "times faster", "target"]
    ]
    for rule in MUTATION:
        for N in (1e6, 1e8):
            peer = yardstick(program, rule, N)
            for runs, target in ((RUNS, 4 if width == 8 else 2), (1, 0.7)):
                own = command_line(rule, N, runs, env)
                rows.append([rule, N, runs, own, peer, peer / own, target])
    show(f"Batches on one core, vectors of {width}", rows)


def spec_for(rule: str, N: int, duration: float) -> RunSpec:
    config = {"game": "ipd", "rule": rule, "parameters": {"c": 0.8, "u": MUTATION[rule]}}
    model = read_experiment("fixedpoints", config).cases[0].model()
    start, samples = model.space.nearest_state(START, [N]), 2 + int(WORK * duration)
    return RunSpec(model.kinetics(N), start, 1.0, samples, fitness_bound=model.fitness_bound())


def timed(spec: RunSpec, runs: int, method: str) -> tuple[float, float]:
    """The nanoseconds that runs by that method take, as the best of two, and their events."""
    spec = replace(spec)
    spec.__dict__["exact_method"] = method
    run_block.warm(spec, runs)
    times = []
    for _ in range(2):
        began = time.process_time()
        events = run_block.simulate(spec, range(runs))["events"].sum()
        times.append(time.process_time() - began)
    return 1e9 * min(times), events


def crossover() -> None:
    rows: list[list[object]] = [["rule", "N", "single events, ns", "batches, ns", "gain", "chosen"]]
    for rule in MUTATION:
        for N in (1500, 3000, 5000, 8000, 12_000, 100_000):
            spec = spec_for(rule, N, 1e6 / N)
            single, batched = (
                np.divide(*timed(spec, RUNS, m)) for m in (spec.event_method, "batched")
            )
            rows.append([rule, N, single, batched, single / batched, spec.exact_method])
    show(f"Where batches win, vectors of {vector_width()}", rows)


def leap() -> None:
    """The peer is numpy's Poisson sampler, for the same draws and none of a step's other work."""
    rows: list[list[object]] = [
        ["rule", "N", "runs", "ns/step", "numpy's draws", "times faster than exact"]
    ]
    for rule, N, runs in (
        ("moran", 10**6, RUNS),
        ("fermi", 10**6, RUNS),
        ("fermi", 10**8, RUNS),
        ("fermi", 10**8, 1),
    ):
        spec, step = spec_for(rule, N, 2e5 / max(runs, 5)), 0.1
        each = timed(replace(spec, step=step), runs, "batched")[0] / (runs * spec.span / step)
        exact = spec_for(rule, N, 2e6 / N**0.5 / max(runs, 5))
        gain = timed(exact, runs, "batched")[0] / (runs * exact.span / step) / each
        means = np.tile(N * step * spec.kinetics.propensities(spec.start), (100_000, 1))
        began = time.process_time()
        np.random.Generator(np.random.SFC64(0)).poisson(means)
        peer = 1e9 * (time.process_time() - began) / len(means)
        rows.append([rule, float(N), runs, each, peer, gain])
    show("The leap, with a step of 0.1", rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "batches"), ROOT / "benchmarks" / "batches.c"
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, "-O3", "-march=native", source, "-lm", "-o", program], check=True)
        against_c(program, vector_width(), {})
        if vector_width() > 4:
            against_c(program, 4, AVX2)
    crossover()
    leap()


if __name__ == "__main__":
    main()
