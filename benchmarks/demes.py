"""Events a second in demes, beside direct.c, and the memory, as the demes grow in number."""

from __future__ import annotations

import time
from itertools import product

import numpy as np

from benchmarks.measure import direct_rate, run_qcyc, show
from qcyc.commands.reading import read_experiment
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec

_BRUSSELATOR = {"-> X": 1.5, "X ->": "X", "X -> Y": "2*X", "2 X + Y -> 3 X": {"mass_action": 1}}
MODELS = {
    "Brusselator": ({"game": {"reactions": _BRUSSELATOR}}, {"X": 0.6, "Y": 6}, [150, 133]),
    "ipd, moran": ({"game": "ipd", "parameters": {"u": 0.01}}, 0.01, [20, 20, 60]),
}
GRAPHS = {
    "ring of 16": {"ring": 16},
    "ring of 1,024": {"ring": 1024},
    "32 × 32": {"torus": [32, 32]},
    "128 × 128": {"torus": [128, 128]},
}
TARGETS = {1: 0.5, 8: 1.0}  # by the number of runs, at 1,024 demes
_EVENTS = 1e7  # in one timing
_ROUNDS = 8  # over all jobs in turn, since a shared machine is slow for seconds at a time


def sized_spec(name: str, graph: str, runs: int) -> RunSpec:
    """Runs with N = 100 in each deme, which make about _EVENTS events together."""
    config, migration, start = MODELS[name]
    space = {"space": GRAPHS[graph] | {"migration": migration}}
    model = read_experiment("fixedpoints", config | space).cases[0].model()
    counts = np.tile(start, model.demes.graph.demes)

    def lasting(duration: float) -> RunSpec:
        return RunSpec(model.kinetics(100), counts, duration / 4, 5, seed=1, demes=model.demes)

    trial = 16 / model.demes.graph.demes
    events = run_block.simulate(lasting(trial), range(runs))["events"].sum()
    return lasting(trial * _EVENTS / events)


def events_a_second(spec: RunSpec, runs: int) -> float:
    """Of the engine alone."""
    began = time.process_time()
    events = run_block.simulate(spec, range(runs))["events"].sum()
    return events / (time.process_time() - began)


def speed() -> None:
    specs = {job: sized_spec(*job) for job in product(MODELS, GRAPHS, TARGETS)}
    best, plain = dict.fromkeys(specs, 0.0), direct_rate()
    for _, (job, spec) in product(range(_ROUNDS), specs.items()):
        best[job] = max(best[job], events_a_second(spec, runs=job[-1]))
    plain = max(plain, direct_rate())
    ratios = [f"{runs} runs over direct.c (target {least})" for runs, least in TARGETS.items()]
    rows: list[list[object]] = [["model", "graph", "ns an event", *ratios]]
    for name, graph in product(MODELS, GRAPHS):
        rates = [best[name, graph, runs] for runs in TARGETS]
        rows.append([name, graph, 1e9 / rates[0], *(rate / plain for rate in rates)])
    show("Demes", rows)


def memory() -> None:
    rows: list[list[object]] = [["demes", "runs", "peak MB"]]
    sampling = ["simulation.duration=2", "simulation.dt=0.125", "simulation.burn_in=0"]
    for side, runs in (32, 8), (32, 8), (128, 8), (128, 80):  # the first compiles
        space = f"space={{torus: [{side}, {side}], migration: 0.01}}"
        job = ["configs/moran.yaml", space, "N=100", *sampling, "simulation.keep=1"]
        run = run_qcyc("simulate", *job, f"simulation.runs={runs}", "-j", 1)
        rows.append([f"{side} × {side}", runs, run.memory])
    show("The memory of `simulate` in demes", [rows[0], *rows[2:]])


if __name__ == "__main__":
    speed()
    memory()
