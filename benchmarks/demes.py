"""Events a second in demes, beside direct.c, as the demes grow in number."""

from __future__ import annotations

import time

import numpy as np

from benchmarks.measure import REPEATS, direct_rate, show
from qcyc.commands.reading import read_experiment
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec

_BRUSSELATOR = {"-> X": 1.5, "X ->": "X", "X -> Y": "2*X", "2 X + Y -> 3 X": {"mass_action": 1}}
MODELS = {
    "Brusselator": ({"game": {"reactions": _BRUSSELATOR}}, {"X": 0.6, "Y": 6}, [150, 133]),
    "ipd, moran": ({"game": "ipd", "parameters": {"u": 0.01}}, 0.01, [20, 20, 60]),
}
GRAPHS = [{"ring": 16}, {"ring": 1024}, {"torus": [32, 32]}, {"torus": [128, 128]}]
TARGETS = {1: 0.5, 8: 1.0}  # by the number of runs, at 1,024 demes
_EVENTS = 2e7


def events_a_second(config: dict, graph: dict, migration: object, start: list, runs: int) -> float:
    """Of the engine alone, with N = 100 in each deme."""
    space = {"space": graph | {"migration": migration}}
    model = read_experiment("fixedpoints", config | space).cases[0].model()
    counts = np.tile(start, model.demes.graph.demes)

    def timed(duration: float) -> tuple[float, float]:
        spec = RunSpec(model.kinetics(100), counts, duration / 4, 5, seed=1, demes=model.demes)
        began = time.process_time()
        events = run_block.simulate(spec, range(runs))["events"].sum()
        return events, time.process_time() - began

    trial = 16 / model.demes.graph.demes
    duration = trial * _EVENTS / timed(trial)[0]
    return max(events / seconds for events, seconds in map(timed, [duration] * REPEATS))


def main() -> None:
    plain, rows = direct_rate(), []
    for name, (config, migration, start) in MODELS.items():
        for graph in GRAPHS:
            rates = [events_a_second(config, graph, migration, start, runs) for runs in TARGETS]
            rows.append([name, graph, 1e9 / rates[0], *(rate / plain for rate in rates)])
    ratios = [f"{runs} runs over direct.c (target {least})" for runs, least in TARGETS.items()]
    show("Demes", [["model", "graph", "ns an event", *ratios], *rows])


if __name__ == "__main__":
    main()
