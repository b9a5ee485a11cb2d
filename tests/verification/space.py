"""Runs in demes against the master equation and a closed form, and planted faults."""

import sys
from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.linalg import expm

from demes.models import model_of, reachable
from qcyc.model.whole_system import whole_system
from qcyc.simulation.run_spec import RunSpec
from verification import checks
from verification.models import GAMES, PROCESSES
from verification.verdict import p_values, passes

BINDING = {"2 X -> Y": {"mass_action": 3}, "Y -> 2 X": "Y"}
DIMERS = {"game": {"reactions": BINDING, "start": {"Y": 1}}}
STRONG = {"game": "ipd", "rule": "fermi", "parameters": {"u": 0.03, "w": 1}}
PAIR, PATH, TRIANGLE = [[0, 1]], [[0, 1], [1, 2]], [[0, 1], [1, 2], [2, 0]]

# A config, N, the edges, the rates of migration, and the counts at the start.
SYSTEMS = {
    "matrix, path": (GAMES["matrix"], 2, PATH, 0.7, [2, 0, 0] * 3),
    "matrix, pair": (GAMES["matrix"], 6, PAIR, 0.2, [2, 2, 2] * 2),
    "strong selection, triangle": (STRONG, 3, TRIANGLE, 0.3, [1, 1, 1] * 3),
    "transitions, pair": (PROCESSES["transitions"], 5, PAIR, 1.5, [1, 2, 2] * 2),
    "populations, pair": (
        PROCESSES["populations"],
        4,
        PAIR,
        {"Host": 0.2, "Parasite": 1},
        [2, 2, 1, 1] * 2,
    ),
    "dimers, path": (DIMERS, 2, PATH, {"X": 0.5, "Y": 2}, [7, 0, 0, 0, 0, 1]),
    "dimers that stay, triangle": (DIMERS, 2, TRIANGLE, {"X": 1}, [7, 0, 0, 0, 0, 1]),
}


def jumps(name, dt, factor=1.0):
    """Successive samples against exp(Q dt), where migration in Q is `factor` times as fast."""
    config, N, edges, migration, start = SYSTEMS[name]
    model = model_of(config | {"space": {"edges": edges, "migration": migration}})
    spec = RunSpec(model.kinetics(N), np.array(start), dt, 20_000, seed=26, demes=model.demes)
    rival = replace(model.demes, migration=factor * model.demes.migration)
    states, Q = reachable(whole_system(spec.kinetics, rival), start)
    return checks.transitions(spec, checks.samples_of(spec, 64), Q, np.array(list(states)))


def spreading(graph, factor=1.0):
    """Individuals that hop and die on their own, from one deme, are spread multinomially."""
    space = graph | {"migration": 1}
    model = model_of({"game": {"reactions": {"X ->": "0.05*X"}}, "space": space})
    demes, (a, b), time, runs = model.demes.graph.demes, model.demes.graph.edges.T, 6.0, 512
    hops = np.zeros((demes, demes))
    hops[a, b] = hops[b, a] = factor
    alive = expm(time * (hops - np.diag(hops.sum(axis=1))))[0] * np.exp(-0.05 * time)
    start = 5000 * np.eye(demes, dtype=int)[0]
    spec = RunSpec(model.kinetics(100), start, time, 2, seed=26, demes=model.demes)
    found = checks.samples_of(spec, runs)[:, -1].sum(axis=0)
    dead = runs * start.sum() - found.sum()
    fit = checks.chi_square(np.append(found, dead), np.append(alive, 1 - alive.sum()))
    return stats.chi2.sf(*fit)


def main():
    graphs = [{"ring": 16}, {"ring": 64}, {"torus": [8, 12]}, {"torus": [32, 32]}]
    cases = [(jumps, name, dt) for name in SYSTEMS for dt in (0.1, 1.0)]
    cases += [(spreading, graph) for graph in graphs]
    sound = p_values("Runs in demes give p-values that are spread evenly", cases)
    wrong = [(jumps, "dimers, path", 0.1, 1.05), (jumps, "matrix, path", 0.1, 1.1)]
    wrong += [(spreading, graphs[-1], 1.02)]
    caught = p_values("Migration is a little too fast: each p-value must be tiny", wrong)
    return int(not passes(sound, sound, caught))


if __name__ == "__main__":
    sys.exit(main())
