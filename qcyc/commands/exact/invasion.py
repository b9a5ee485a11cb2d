"""The `fixation` part of `exact`: the tables of invasions, and the rare-mutation limit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.reference_point import mix
from qcyc.commands.exact.point import Findings, FollowPoint
from qcyc.master import rare_mutation, reach
from qcyc.master.fixation import Edges, Fixation, Invasions, absorbing_corners, invasions
from qcyc.master.linalg.wide import Wide
from qcyc.master.states import corner_lattice
from qcyc.master.stationary import unique_law
from qcyc.model import RULES, Model, StateSpace

_LISTED = 4  # names in a message
_NO_LIMIT = (
    "no unique rare-mutation limit exists: several states, or sets of them, are never left, "
    "however many mutants arise"
)


def corner_names(space: StateSpace, strategies: Sequence[str]) -> list[str]:
    """The name of each pure population, or of each profile of several."""
    corners = corner_lattice(space).counts
    return [" + ".join(strategies[i] for i in np.flatnonzero(corner)) for corner in corners]


def fixation_task(task: tuple[FollowPoint, slice]) -> Arrays:
    point, edges = task
    return invasions(point.model(), point.N, edges)._asdict()


def add_fixation(found: Findings, point: FollowPoint, model: Model, edges: Invasions) -> None:
    """Add the tables and the limit, as far as they have a meaning for the model."""
    fixed = Fixation.of(model.space, edges)
    if (undefined := np.isnan(edges.table[:, 0, 0, 0])).any():
        which = "" if undefined.all() else " for some pairs, which are NaN"
        found.notes.append(
            f"fixation has no meaning{which}: even without mutation, a pure population is left or "
            "a third strategy arises; `qcyc escape` gives the chance and time to reach any state"
        )
    if not undefined.all():
        found.add_wide("fixation", fixed.probability)
        found.add_wide("fixation_time", fixed.time)
    if point.case.rule == "transitions":
        found.notes.append(
            "`transitions` single out no mutation, so there is no rare-mutation limit"
        )
    elif (
        undefined.all() and not absorbing_corners(model.without_mutation().kinetics(point.N)).any()
    ):
        found.notes.append("no pure population lasts, so there is no rare-mutation limit")
    else:
        _add_limit(found, model.space, _limit(found, point, model, fixed))
    found.warn_beyond_floats()


def _add_limit(found: Findings, space: StateSpace, limit: Wide | None) -> None:
    corners = corner_lattice(space).counts
    limit = limit or Wide(np.full(len(corners), np.nan))
    found.add_wide("rare_mutation", (limit * corners.T).sum())
    if len(space.blocks) > 1:
        found.add_wide("rare_mutation_profile", limit)


def _limit(found: Findings, point: FollowPoint, model: Model, fixed: Fixation) -> Wide | None:
    """(corner,): the share of time in each as mutation vanishes; or None, with a warning."""
    N, space, players = point.N, model.space, model.players(point.N)
    hopping = fixed.decisive
    # The built-in rules of imitation end in a corner from every state, if they do from every edge.
    built_in = point.case.rule in RULES and RULES[point.case.rule].built_in
    if hopping and space.dimension > 1 and not (model.imitates and built_in):
        if reach.spectrum_fits(space, players):
            hopping = not rare_mutation.has_lasting_mix(model, N)
        else:
            found.notes.append(
                "the rare-mutation limit assumes that no mix of three or more strategies lasts "
                f"for ever, which is checked only up to {reach.SPECTRUM_STATES:,} states"
            )
    if hopping and (limit := unique_law(rare_mutation.hops(model, N, fixed))):
        return limit
    blocked = (fixed.probability.mantissa == 0).any(axis=1)
    if hopping and not blocked.any():
        found.warnings.append(_NO_LIMIT)
        return None
    reason = (
        _blockade(point, space, blocked)
        if hopping
        else "not every invasion ends in fixation or loss"
    )
    if not reach.law_fits(space, players):
        found.warnings.append(
            f"the rare-mutation limit is left out: {reason}, so it needs the whole chain; but "
            + reach.shortfall(reach.law_fits, space, players, N)
        )
        return None
    chain, law = rare_mutation.limiting_law(model, N)
    if law is None:
        found.warnings.append(_NO_LIMIT)
    elif law.mantissa[~chain.lattice.pure].any():
        found.warnings.append(
            "the rare-mutation limit is NaN: as mutation vanishes the population stays mixed, with "
            f"the mean shares {mix(law.floats() @ chain.states / chain.lattice.sizes)}"
        )
    else:
        found.warnings.append(
            f"{reason}, so the rare-mutation limit comes from the whole chain, in which several "
            "mutants can arise together, and does not follow from `fixation`"
        )
        return law[chain.lattice.pure]
    return None


def _blockade(point: FollowPoint, space: StateSpace, blocked: Array) -> str:
    """Says which corners some single mutant cannot take over."""
    names = np.array(corner_names(space, point.case.strategies))[blocked].tolist()
    listed = ", ".join(names[:_LISTED]) + (" and others" if len(names) > _LISTED else "")
    return f"at this w one mutant cannot invade {listed} (`fixation` is exactly 0)"


def count_edges(space: StateSpace) -> int:
    return int(Edges.of(space).corner.shape[1])
