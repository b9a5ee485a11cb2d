"""The `fixation` part of `exact`: the tables of invasions, and the rare-mutation limit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.facts import mix
from qcyc.commands.common.findings import Findings
from qcyc.config import Case
from qcyc.master import generation_chain, rare_mutation, reach
from qcyc.master.corners import Corners
from qcyc.master.fixation import Fixation, Invasions, absorbing_corners, invasions
from qcyc.master.generations import count_states
from qcyc.master.linalg.wide import Wide
from qcyc.master.switched_fixation import switched_invasions
from qcyc.model import RULES, Model

_MOST_CHECKED_IN_ROUNDS = 2000  # states
_LISTED = 4  # names in a message
_NO_LIMIT = (
    "no unique rare-mutation limit exists: several states, or sets of them, are never left, "
    "however many mutants arise"
)


def corner_names(corners: Corners, strategies: Sequence[str]) -> list[str]:
    """The name of each pure population, or of each profile of several."""
    return [" + ".join(strategies[i] for i in profile) for profile in corners.profiles.tolist()]


def fixation_task(task: tuple[Case, Corners, slice]) -> Arrays:
    case, corners, edges = task
    if case.is_synchronous:
        return generation_chain.invasions(case.model(), case.N or 0, corners, edges)._asdict()
    solve = switched_invasions if case.variables.switching else invasions
    return solve(case.model(), case.N or 0, corners, edges)._asdict()


def add_fixation(found: Findings, case: Case, corners: Corners, edges: Invasions) -> None:
    """Add the tables and the limit, as far as they have a meaning for the model."""
    model, fixed = case.model(), Fixation.of(corners, edges)
    if (undefined := np.isnan(edges.table[:, 0, 0, 0])).any():
        which = "" if undefined.all() else " for some pairs, which are NaN"
        found.notes.append(
            f"fixation has no meaning{which}: even without mutation, a pure population is left or "
            f"a third {model.space.words.strategy} arises; `qcyc escape` gives the chance and time "
            "to reach any state"
        )
    if not undefined.all():
        found.add_wide("fixation", fixed.probability)
        found.add_wide("fixation_time", fixed.time)
        if at_start := model.environment.at_start:
            values = ", ".join(f"{name} = {value:g}" for name, value in at_start.items())
            found.notes.append(f"each invasion begins with {values}")
    if not model.has_payoffs:
        found.notes.append(
            f"`{case.rule}` single out no mutation, so there is no rare-mutation limit"
        )
    elif case.variables.switching and not undefined.all():
        _add_switched_limit(found, case, corners)
    elif (
        undefined.all()
        and not absorbing_corners(model.without_mutation().kinetics(case.N), corners).any()
    ):
        found.notes.append("no pure population lasts, so there is no rare-mutation limit")
    else:
        _add_limit(found, case, corners, _limit(found, case, model, fixed))
    found.warn_beyond_floats(*found.arrays)


def _add_switched_limit(found: Findings, case: Case, corners: Corners) -> None:
    """Mutants arise in every environment, so the limit is not that of the table of fixation."""
    reason = "the environment switches"
    _add_limit(found, case, corners, _from_whole_chain(found, case, case.model(), reason, []))


def _add_limit(found: Findings, case: Case, corners: Corners, limit: Wide | None) -> None:
    """`limit` is over the corners, and within each over the `environments`."""
    environments = case.model().space.environments
    joint = limit or Wide(np.full(len(corners) * len(environments), np.nan))
    limit = joint[np.arange(len(joint.mantissa)).reshape(len(corners), -1)].sum()
    if len(corners.players) == 1:
        found.add_wide("rare_mutation", limit)
    else:
        found.add_wide("rare_mutation", (limit * corners.played.T).sum())
        found.add_wide("rare_mutation_profile", limit)
    visited = np.flatnonzero(joint.mantissa != 0)
    corner, environment = np.divmod(visited, len(environments))
    shares = np.hstack([corners.played[corner], environments[environment]]) * 1.0
    found.add_means("observed_rare_mutation", case.observe, shares, joint.floats()[visited])


def _limit(found: Findings, case: Case, model: Model, fixed: Fixation) -> Wide | None:
    """(corner,): the share of time in each as mutation vanishes; or None, with a warning."""
    if not (fixed.decisive and _ends_in_corners(found, case, model)):
        reason = "not every invasion ends in fixation or loss"
        return _from_whole_chain(found, case, model, reason, found.notes)
    if limit := rare_mutation.hopping_law(model, case.N or 0, fixed):
        return limit
    blocked = (fixed.probability.mantissa == 0).any(axis=1)
    if not blocked.any():
        found.warnings.append(_NO_LIMIT)
        return None
    names = np.array(corner_names(fixed.corners, case.strategies))[blocked].tolist()
    listed = ", ".join(names[:_LISTED]) + (" and others" if len(names) > _LISTED else "")
    reason = f"at this w one mutant cannot invade {listed} (`fixation` is exactly 0)"
    return _from_whole_chain(found, case, model, reason, found.warnings)


def _ends_in_corners(found: Findings, case: Case, model: Model) -> bool:
    """Whether, without mutation, every state leads to a corner, given that every edge does."""
    rule = RULES.get(case.rule)
    if model.space.dimension == 1 or (model.imitates and rule and rule.built_in):
        return True
    most = _MOST_CHECKED_IN_ROUNDS if case.is_synchronous else reach.SPECTRUM_STATES
    if case.is_synchronous and count_states(model.kinetics(case.N)) <= most:
        return not generation_chain.has_lasting_mix(model, case.N or 0)
    if not case.is_synchronous and reach.spectrum_fits(model.space, model.players(case.N or 0)):
        return not rare_mutation.has_lasting_mix(model, case.N or 0)
    found.notes.append(
        "the rare-mutation limit assumes that no mix of three or more strategies lasts for ever, "
        f"which is checked only up to {most:,} states"
    )
    return True


def _from_whole_chain(
    found: Findings, case: Case, model: Model, reason: str, remarks: list[str]
) -> Wide | None:
    """As `_limit`, where `fixation` cannot give it. If it is found, `remarks` gets the reason."""
    if case.is_synchronous:
        way = "discrete generations have no other way to it"
        found.warnings.append(f"the rare-mutation limit is left out: {reason}, and {way}")
        return None
    if not reach.law_fits(model.space, model.players(case.N or 0)):
        found.warnings.append(
            f"the rare-mutation limit is left out: {reason}, so it needs the whole chain; but "
            + reach.shortfall(reach.law_fits, model.space, model.players(case.N or 0), case.N or 0)
        )
        return None
    chain, law = rare_mutation.limiting_law(model, case.N or 0)
    if law is None:
        found.warnings.append(_NO_LIMIT)
    elif law.mantissa[~chain.lattice.pure].any():
        shares = chain.kinetics.densities(law.floats() @ chain.states)[: model.strategies]
        found.warnings.append(
            "the rare-mutation limit is NaN: as mutation vanishes the population stays mixed, with "
            f"the mean shares {mix(shares)}"
        )
    else:
        remarks.append(
            f"{reason}, so the rare-mutation limit comes from the whole chain, in which several "
            "mutants can arise together"
        )
        return law[chain.lattice.pure]
    return None
