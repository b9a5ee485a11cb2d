"""Events a second on one core, once each library is shown to simulate the same process."""

from __future__ import annotations

import json
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import qcyc
from benchmarks.measure import REPEATS, direct_rate, qcyc_rate, show
from benchmarks.peers import libraries
from benchmarks.peers.problems import REACTIONS, SWITCHING, Problem
from benchmarks.peers.trials import Trials
from qcyc.arrays import Array

Library = Callable[[Problem], libraries.Simulator]

_REACTION_LIBRARIES = {
    "libRoadRunner": libraries.roadrunner,
    "GillesPy2": libraries.gillespy2,
    "rebop": libraries.rebop,
}
_SECONDS = 1.5  # of work in one measurement of a library
_CHECK_PLAYERS, _CHECK_DURATION, _CHECK_RUNS = 100, 4, 2000
_WIDEST_GAP = 4.0  # standard errors; one of the 80 gaps passes it by chance once in 200 times


def _ensemble(problem: Problem, runs: int) -> tuple[Array, float]:
    """qcyc's last counts, and its events in a run."""
    data = qcyc.simulate(problem.config(), {"simulation.runs": runs}, jobs=1)[problem.rule]
    return data.n.values[:, -1], data.attrs["events"] / runs


def _gap(ours: Array, theirs: Array) -> float:
    """The largest gap between the means of two samples, in standard errors."""
    error = np.sqrt(sum(x.var(axis=0, ddof=1) / len(x) for x in (ours, theirs)))
    return float(np.max(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) / error))


def _check(library: Library, problem: Problem, ours: Array) -> tuple[float, float]:
    samples = ours, library(problem)(_CHECK_RUNS).astype(float)
    gaps = _gap(*samples), _gap(*((x - x.mean(axis=0)) ** 2 for x in samples))
    if not all(gap < _WIDEST_GAP for gap in gaps):
        raise ValueError("mean and variance are {:.1f} and {:.1f} errors off qcyc's".format(*gaps))
    return gaps


def _seconds_a_run(library: Library, problem: Problem) -> float:
    """Building the model is left out, and start-up cancels between two sizes of ensemble.

    The best of as many timings counts as for qcyc.
    """
    simulate = library(problem)

    def timed(runs: int) -> float:
        began = time.perf_counter()
        simulate(runs)
        return time.perf_counter() - began

    one, runs = min(timed(1) for _ in range(REPEATS)), 3
    while (extra := timed(runs) - one) < _SECONDS:
        runs = int(runs * min(1.3 * _SECONDS / max(extra, 0.01), 10)) + 1
    return min(extra, *(timed(runs) - one for _ in range(REPEATS - 1))) / (runs - 1)


def _our_rate(problem: Problem) -> float:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "problem.yaml")
        config.write_text(json.dumps(problem.config()), "utf-8")
        return qcyc_rate(config, command="simulate")


def compare(trials: Trials) -> None:
    checks: list[list[object]] = [["model", "library", "mean", "variance"]]
    speeds: list[list[object]] = [["model", "program", "events/s", "ns/event", "qcyc's lead"]]
    for name, problem in (REACTIONS | SWITCHING).items():
        print(f"measuring {name}", file=sys.stderr)
        small = replace(problem, N=_CHECK_PLAYERS, duration=_CHECK_DURATION)
        last, _ = _ensemble(small, 10 * _CHECK_RUNS)
        _, events = _ensemble(problem, 128)
        rates: dict[str, float | None] = {"qcyc": _our_rate(problem)}
        peers: dict[str, Library] = {"EGTtools": libraries.egttools}
        if name in REACTIONS:
            peers = dict(_REACTION_LIBRARIES)
            rates["direct.c"] = trials.run(f"direct.c on {name}", direct_rate, problem.rule)
        for peer, library in peers.items():
            label = f"{peer} on {name}"
            gaps = trials.run(label, _check, library, small, last)
            checks.append([name, peer, *(gaps or ["failed", ""])])
            seconds = gaps and trials.run(label, _seconds_a_run, library, problem)
            rates[peer] = events / seconds if seconds else None
        ours = rates["qcyc"]
        for peer, rate in rates.items():
            figures = [rate, 1e9 / rate, ours / rate] if ours and rate else ["failed", "", ""]
            speeds.append([f"{name}, N = {problem.N}", peer, *figures])
    show("Largest gap from qcyc, in standard errors", checks)
    print(
        f"Counts at time {_CHECK_DURATION} among {_CHECK_PLAYERS} players, in {_CHECK_RUNS} runs. "
        f"A gap of {_WIDEST_GAP:g} fails."
    )
    show("Ensembles on one core", speeds)
    print(
        "An event is a change of state. A library is credited with the events that qcyc counts\n"
        "in the same span of model time, so the lead is also the ratio of the times for one job.\n"
        "The aim beside EGTtools is 100."
    )
