"""Exact batches against batches.c and against single events, and the cost of the leap."""

from __future__ import annotations

import math
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import PLAIN, REPEATS, Run, compiled, run_qcyc, show, vector_width
from benchmarks.speed import AVX2, MAIN
from qcyc.commands.reading import read_experiment
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec

MUTATION = {"moran": 0.01, "fermi": 0.05}
START = np.array([0.33, 0.13, 0.54])  # as in batches.c
RUNS, DT, STEP = 64, 4, 0.1
WORK = float(os.environ.get("WORK", "1"))  # scales every timing; a small one is a quick trial


def yardstick(program: Path, rule: str, N: float) -> float:
    """Nanoseconds an event in batches.c."""
    command = [program, rule, f"{N:g}", str(MUTATION[rule]), str(WORK * 5e5 / N**0.5)]
    printed = [
        subprocess.run(command, capture_output=True, check=True).stdout for _ in range(REPEATS)
    ]
    return min(
        1e9 * float(seconds) / float(events) for events, seconds in map(bytes.split, printed)
    )


def extra_work(
    rule: str, N: float, runs: int, duration: float, env: dict[str, str], *overrides: str
) -> tuple[float, float]:
    """The nanoseconds and the events that `qcyc simulate` takes for that much more duration."""

    def run(span: float) -> Run:
        model = [f"rule={rule}", f"u={MUTATION[rule]}", f"N={N:g}", *overrides]
        sampling = [f"simulation.{key}" for key in (f"runs={runs}", f"duration={span}", f"dt={DT}")]
        return run_qcyc("simulate", MAIN, *model, *sampling, PLAIN, "-j", 1, env=env)

    turns = [(run(2 * DT), run(2 * DT + duration)) for _ in range(REPEATS)]
    short, long = (min(runs, key=lambda each: each.cpu) for runs in zip(*turns, strict=True))
    return 1e9 * (long.cpu - short.cpu), long.events - short.events


def duration_for(work: float) -> int:
    return DT * math.ceil(WORK * work / DT)


def against_c(program: Path, width: int, env: dict[str, str]) -> None:
    rows: list[list[object]] = [
        ["rule", "N", "runs", "ns/event", "batches.c", "times faster", "target"]
    ]
    for rule in MUTATION:
        for N in (1e6, 1e8):
            peer = yardstick(program, rule, N)
            for runs, target in ((RUNS, 4 if width == 8 else 2), (1, 0.7)):
                duration = duration_for(8e7 / N**0.5 / max(runs, 5))
                own = np.divide(*extra_work(rule, N, runs, duration, env))
                rows.append([rule, N, runs, own, peer, peer / own, target])
    show(f"Batches on one core, vectors of {width}", rows)


def spec_for(rule: str, N: int, duration: float) -> RunSpec:
    config = {"game": "ipd", "rule": rule, "parameters": {"c": 0.8, "u": MUTATION[rule]}}
    model = read_experiment("fixedpoints", config).cases[0].model()
    start, samples = model.space.nearest_state(START, [N]), 2 + int(WORK * duration)
    return RunSpec(model.kinetics(N), start, 1.0, samples, fitness_bound=model.fitness_bound())


def timed(spec: RunSpec, runs: int, method: str) -> tuple[float, float]:
    """The nanoseconds that runs by that method take, at best, and their events."""
    spec = replace(spec)
    spec.__dict__["exact_method"] = method
    run_block.warm(spec, runs)
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        events = run_block.simulate(spec, range(runs))["events"].sum()
        times.append(time.process_time() - began)
    return 1e9 * min(times), events


def crossover() -> None:
    rows: list[list[object]] = [["rule", "N", "single events, ns", "batches, ns", "gain", "chosen"]]
    for rule in MUTATION:
        for N in (1500, 3000, 5000, 8000, 12_000, 100_000):
            spec = spec_for(rule, N, 6e5 / N)
            single, batched = (
                np.divide(*timed(spec, RUNS, m)) for m in (spec.sampled_event_method, "batched")
            )
            rows.append([rule, N, single, batched, single / batched, spec.exact_method])
    show(f"Where batches win, vectors of {vector_width()}", rows)


def leap() -> None:
    rows: list[list[object]] = [["rule", "N", "runs", "ns/step"]]
    options = "simulation.method=leap", f"simulation.step={STEP}"
    for rule, N, runs in (("fermi", 1e6, RUNS), ("moran", 1e8, 1)):
        duration = duration_for((8e7 if runs > 1 else 1.5e7) * STEP / runs)
        nanoseconds, _ = extra_work(rule, N, runs, duration, {}, *options)
        rows.append([rule, N, runs, nanoseconds * STEP / runs / duration])
    show(f"The leap, with a step of {STEP}", rows)


def main() -> None:
    against_c(compiled("batches"), vector_width(), {})
    if vector_width() > 4:
        against_c(compiled("batches"), 4, AVX2)
    crossover()
    leap()


if __name__ == "__main__":
    main()
