"""A problem in the terms of each library, which is imported only when it is used."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.problems import Problem
from qcyc.arrays import Array

Simulator = Callable[[int], Array]  # from a number of runs to their last counts, a row each
SEED = 1


def _names(problem: Problem) -> list[str]:
    return [f"n{i}" for i in range(problem.strategies)]


def _reactions(problem: Problem) -> Iterator[tuple[str, str, str]]:
    """Who is lost, who is gained, and the rate as a formula with its constants folded."""
    n, N, u, M = _names(problem), problem.N, problem.u, problem.strategies
    # Fitness is linear in the counts, and their sum is known, so the last is not needed.
    slopes = problem.w * problem.table / (N - 1)
    offsets = 1 - problem.w - np.diag(slopes) + N * slopes[:, -1]
    fitness = np.column_stack([offsets, slopes[:, :-1] - slopes[:, -1:]])

    def linear(form: Array) -> str:
        terms = "".join(f" + {c:.17f}*{name}" for c, name in zip(form[1:], n[:-1], strict=True))
        first = f"{form[0]:.17f}" if form[0] >= 0 else f"0 - {-form[0]:.17f}"
        return f"({first}{terms})".replace("+ -", "- ")

    def parents(k: int, victim: int) -> str:
        if problem.rule == "moran":
            return f"{n[k]}*{linear(fitness[k])}"
        if k == victim:
            return f"0.5*{n[k]}"
        return f"{n[k]}/(1 + exp{linear(fitness[victim] - fitness[k])})"

    for i, j in permutations(range(M), 2):
        if problem.rule == "moran":
            everyone = " + ".join(parents(k, i) for k in range(M))
            rate = f"{u / 2:.17f} + {(1 - M * u) / 2:.17f}*{parents(j, i)}/({everyone})"
        else:
            chances = u + (1 - M * u) * np.eye(M)[j]
            rate = " + ".join(f"{chances[k] / N:.25f}*{parents(k, i)}" for k in range(M))
        yield n[i], n[j], f"{n[i]}*({rate})"


def roadrunner(problem: Problem) -> Simulator:
    import roadrunner as library

    # Its compiler optimises nothing unless it is asked to.
    settings = library.Config
    for name in dir(settings):
        if name.startswith("LOADSBMLOPTIONS_OPTIMIZE"):
            settings.setValue(getattr(settings, name), True)
    settings.setValue(settings.LLVM_SYMBOL_CACHE, True)
    names, model = _names(problem), library.RoadRunner()
    model.addCompartment("population", 1, False)
    for name, count in zip(names, problem.start.tolist(), strict=True):
        model.addSpecies(name, "population", initAmount=count, hasOnlySubstanceUnits=True)
    for lost, gained, rate in _reactions(problem):
        model.addReaction(f"{lost}_{gained}", [lost], [gained], rate, False)
    model.regenerateModel()
    model.setIntegrator("gillespie")
    model.integrator.variable_step_size = False
    model.integrator.seed = SEED

    def run() -> Array:
        model.reset()
        return np.array(model.simulate(0, problem.duration, 3, names))[-1]

    return lambda runs: np.array([run() for _ in range(runs)])


def gillespy2(problem: Problem) -> Simulator:
    import gillespy2 as library

    # It compiles with the `scons` and `g++` on the path, and has no setting for optimisation.
    wrapper = Path(tempfile.mkdtemp(prefix="qcyc-bench-"), "g++")
    wrapper.write_text(f'#!/bin/sh\nexec "{shutil.which("g++")}" -O3 -march=native "$@"\n')
    wrapper.chmod(0o755)
    folders = (wrapper.parent, Path(sys.executable).parent, os.environ["PATH"])
    os.environ["PATH"] = os.pathsep.join(map(str, folders))
    names, model = _names(problem), library.Model("game")
    for name, count in zip(names, problem.start.tolist(), strict=True):
        model.add_species(library.Species(name, count, mode="discrete"))
    for lost, gained, rate in _reactions(problem):
        model.add_reaction(
            library.Reaction(f"{lost}_{gained}", {lost: 1}, {gained: 1}, propensity_function=rate)
        )
    model.timespan(np.linspace(0, problem.duration, 3))
    solver = library.SSACSolver(model)
    shutil.rmtree(wrapper.parent)

    def simulate(runs: int) -> Array:
        paths = solver.run(number_of_trajectories=runs, seed=SEED)
        return np.array([[path[name][-1] for name in names] for path in paths])

    return simulate


def rebop(problem: Problem) -> Simulator:
    import rebop as library

    names, model, rng = _names(problem), library.Gillespie(), np.random.default_rng(SEED)
    start = dict(zip(names, problem.start.tolist(), strict=True))
    for lost, gained, rate in _reactions(problem):
        model.add_reaction(rate, [lost], [gained])

    def run() -> list[int]:
        path = model.run(start, problem.duration, 2, rng=rng)
        return [path[name].values[-1] for name in names]

    return lambda runs: np.array([run() for _ in range(runs)])


def egttools_game(problem: Problem) -> Any:
    from egttools import games

    if problem.group_size == 2:
        return games.Matrix2PlayerGameHolder(problem.strategies, problem.table)
    return games.MatrixNPlayerGameHolder(problem.strategies, problem.group_size, problem.table)


def egttools(problem: Problem) -> Simulator:
    import egttools as library

    library.Random.init_with_seed(SEED)
    game, rng = egttools_game(problem), np.random.default_rng(SEED)
    start = problem.start.astype(np.uint64)

    def simulate(runs: int) -> Array:
        process = library.numerical.PairwiseComparisonNumerical(problem.N, game, 10**6)
        # A Poisson number of steps makes its discrete chain the process in continuous time.
        steps = rng.poisson(problem.duration * problem.steps_per_time, runs)
        return np.array([process.evolve(k, problem.w, problem.switching, start) for k in steps])

    return simulate
