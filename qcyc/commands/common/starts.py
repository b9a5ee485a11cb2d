"""Where runs begin, and how a result records that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import reference_point
from qcyc.commands.common.facts import add_facts
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case, Simulation
from qcyc.config.case import AS_ELSEWHERE
from qcyc.errors import InputError
from qcyc.flow.attractors import Face
from qcyc.flow.map_attractors import MapFace
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.model import Kinetics, Model, StateSpace
from qcyc.model.demes import Graph
from qcyc.model.presence import possible_strategies
from qcyc.model.shares import population_sizes
from qcyc.results.table import Table
from qcyc.simulation.statistics.pooling import Pooled

_NO_POINT = "there is no fixed point to start from; use `centre`, or give a state"
_MOST_SEARCHED = 8  # dimensions, up to which fixed points are sought only to plan the runs


def prefetch(cases: Sequence[Case]) -> None:
    """Search in one batch for the fixed points at which these points of a sweep start."""
    reference_point.prefetch(
        [case for case in cases if isinstance((case.simulation or Simulation()).start, str)]
    )


def counts_near(case: Case, x: Array | None) -> Array:
    """(M,): the state in which every run begins, with any variables.

    That is `simulation.start`, or by default the state nearest to the shares x, such as a fixed
    point. Raises InputError if it needs them and there are none.
    """
    start, kinetics = (case.simulation or Simulation()).start, case.model().kinetics(case.N)
    if not isinstance(start, str):
        return kinetics.with_variables(start)
    if x is None:
        raise InputError(_NO_POINT, "simulation.start")
    return kinetics.nearest_state(x)


def starting_point(reference: ReferencePoint) -> Array:
    """(M,): the fixed point at which runs begin by default."""
    if reference.point is None:
        raise InputError(_NO_POINT, "simulation.start")
    return reference.point.x


def find_start(table: Table, case: Case) -> tuple[Array, ReferencePoint | None]:
    """The starting counts, then any variables; and the fixed point if they come from one."""
    model, settings, reference = case.model(), case.simulation or Simulation(), None
    if model.space.variables.names:
        return _start_in_environment(table, case, model), None
    if isinstance(settings.start, str) and not model.has_formulas:  # it has no fixed points
        kinetics = model.kinetics(case.N)
        return kinetics.nearest_state(kinetics.centre), None
    if isinstance(settings.start, str):
        reference = ReferencePoint.of(case, model)
        table.warnings += reference.warnings
        reference.summarise(table, case)
    x = reference.point.x if reference and reference.point else None
    start = counts_near(case, x)
    if x is not None and not model.mutates:
        _warn_of_lost_strategies(table, case, x, start)
    return start, reference


def held_start(table: Table, case: Case) -> Array:
    """(species,): where runs with an environment begin by default, as shares or densities.

    That is the fixed point with the environment held as it starts, or else the centre.
    """
    held, near = case.model().held(), case.near
    case = replace(case, near=None if near is None else near[: held.strategies])
    reference = ReferencePoint.of(case, held)
    if reference.point is None:
        return held.kinetics().centre
    table.warnings += reference.warnings if near is not None else []
    return reference.point.x


def _start_in_environment(table: Table, case: Case, model: Model) -> Array:
    counts = (case.simulation or Simulation()).start
    if isinstance(counts, str):
        counts = model.held().kinetics(case.N).nearest_state(held_start(table, case))
    start = model.kinetics(case.N).with_variables(counts)
    return start if model.space.counted < len(start) else start.astype(np.int64)


def reachable_face(case: Case, start: Array, reference: ReferencePoint | None) -> Face:
    """The part of the state space that runs from the counts `start` can reach, for planning them.

    `reference` has the fixed points, if they have been sought already.
    """
    model = case.model()
    if reference is None and model.space.dimension <= _MOST_SEARCHED:
        reference = ReferencePoint.of(case, model)
    known = list(filter(None, [reference.point, *reference.others])) if reference else []
    kinetics, mean_field = model.kinetics(case.N), compiled_if_large(model.kinetics())
    face = MapFace if case.is_synchronous else Face
    return face(kinetics, mean_field, possible_strategies(kinetics, start), known)


def shown_columns(space: StateSpace) -> Array:
    """The columns of a state that may stand on the `strategy` axis: all but switches and `t`."""
    continuous = space.counted + np.arange(len(space.variables.continuous))
    return np.append(np.arange(space.counted_species), continuous)


def record_start(table: Table, case: Case, kinetics: Kinetics, start: Array) -> None:
    """Add the counts `start` (M,) to the table, and warn if rounding has lost a strategy."""
    S = len(case.strategies)
    shown = shown_columns(kinetics.space)[: len(table.variables["strategy"].data)]
    stored = start[shown] if len(shown) > S else start[:S].astype(np.int64)
    table.add("start", "strategy", stored, long_name="counts at the start of each run")
    if isinstance(kinetics, Pooled) and case.graph:
        _add_demes(table, case.graph, kinetics.by_deme)
    if case.populations:
        meaning = "players in the strategy's population"
        table.add("players", "strategy", population_sizes(kinetics)[shown], long_name=meaning)
    if case.simulation and case.simulation.start_shares is not None:
        _warn_of_lost_strategies(table, case, case.simulation.start_shares, start[:S])


def _warn_of_lost_strategies(table: Table, case: Case, shares: Array, start: Array) -> None:
    lost = np.flatnonzero((shares > 0) & (start == 0))
    if lost.size:
        space = case.model().space
        words = space.words
        names = ", ".join(f"{case.strategies[i]} ({words.share} {shares[i]:.3g})" for i in lost)
        fix = "use" if space.has_densities else "give `simulation.start` as counts, or use"
        table.warnings.append(
            f"the start is rounded to whole {words.players}, so the runs begin without {names}; "
            f"{fix} a larger N"
        )


def counts_by_deme(case: Case, usual: Array) -> Array:
    """(deme, M): the counts `usual` (M,) in every deme, but for `simulation.start_in`."""
    assert case.graph is not None
    counts = np.tile(usual, (case.graph.demes, 1))
    for demes, own in case.simulation.start_in if case.simulation else ():
        counts[demes] = np.where(own == AS_ELSEWHERE, counts[demes], own)
    return counts


def _add_demes(table: Table, graph: Graph, start: Array) -> None:
    """The dimension `deme`, where each deme lies, and its counts at the `start` (deme, M)."""
    add_facts(table, graph=graph.kind, demes=graph.demes)
    table.add("deme", "deme", list(graph.labels) or np.arange(graph.demes))
    table.add("deme_start", ("deme", "strategy"), start, long_name="counts at the start")
    if graph.kind == "torus":
        rows, columns = np.divmod(np.arange(graph.demes), graph.shape[1])
        table.add("deme_row", "deme", rows, long_name="on the torus")
        table.add("deme_column", "deme", columns, long_name="on the torus")
        table.labels |= {"deme_row", "deme_column"}
        table.shared |= {"deme_row", "deme_column"}
    elif graph.kind == "edges":
        table.add("edges", ("edge", "end"), graph.edges, long_name="places of the demes it joins")
        table.shared.add("edges")
