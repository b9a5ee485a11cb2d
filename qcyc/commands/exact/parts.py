"""Which of the parts of `exact` that need every state a model has, which fit, and their cost."""

from __future__ import annotations

from qcyc.commands.common.findings import Findings
from qcyc.commands.exact.laws import NO_LAW, Wanted
from qcyc.commands.plan import Plan
from qcyc.config import Case
from qcyc.master import generations, reach
from qcyc.master.corners import Corners
from qcyc.master.fixation import absorbing_corners
from qcyc.model import Kinetics, StateSpace

# Beyond these, `exact.parts` must ask: numbers in the gradients of all points, and states for the
# quasi-stationary law of a game, in continuous time and in rounds.
_GRADIENTS, _QUASI_STATIONARY_STATES, _QUASI_STATIONARY_IN_ROUNDS = 20_000_000, 5_000, 1_500
_NO_MUTATION = f"without mutation every pure population is absorbing, {NO_LAW}; u > 0 gives both"
_SECONDS_PER_SPECTRUM_STATE = 2e-4  # of one core, roughly
_SWEEP_POINTS = 1000  # assumed, since one point of a sweep does not know the others
_QUASI_STATIONARY_LAWS = 8  # it takes about as long as this many stationary laws


def fitting_parts(case: Case, plan: Plan, known: Findings) -> Wanted:
    """The parts to compute. The plan gets their cost, and `known` why others are left out."""
    wanted, kinetics = Wanted.of(case), case.model().kinetics(case.N)
    if case.is_synchronous:
        return _in_rounds(case, wanted, plan, known)
    if not kinetics.space.is_lattice:  # only the work can tell how many states there are
        plan.seconds += 1.0
        return wanted
    wanted = _of_game(case, kinetics, wanted, known)
    _add_cost_of_states(plan, kinetics, wanted)
    return wanted


def _of_game(case: Case, kinetics: Kinetics, wanted: Wanted, known: Findings) -> Wanted:
    """The parts that a game has and that fit. `known` gets the reasons why others are left out."""
    space, players = kinetics.space, kinetics.players

    def fits(limit: reach.Limit, what: str, remarks: list[str]) -> bool:
        if not (answer := limit(space, players)):
            remarks.append(
                f"{reach.shortfall(limit, space, players, case.N or 0)}, so {what} left out"
            )
        return answer

    stationary = (
        wanted.stationary
        and _may_have_law(case, kinetics, known)
        and fits(reach.law_fits, "the stationary law and spectrum are", known.warnings)
    )
    spectrum = (
        stationary
        and wanted.spectrum
        and fits(reach.spectrum_fits, "the exact spectrum is", known.warnings)
    )
    gradient = wanted.gradient and fits(reach.gradient_fits, "the gradient is", known.notes)
    if case.names_parts:
        quasi = wanted.quasi_stationary and fits(
            reach.law_fits, "the quasi-stationary law is", known.warnings
        )
        return Wanted(stationary, spectrum, quasi, gradient)
    states = space.count_states(players)
    points = len(case.follow.values) if case.follow else _SWEEP_POINTS if case.point else 1
    if gradient and states * space.strategies * points > _GRADIENTS:
        known.notes.append(
            "the gradient would be large, and is left out unless `exact.parts` names it"
        )
        gradient = False
    quasi = kinetics.process.has_formulas and states <= _QUASI_STATIONARY_STATES
    return Wanted(stationary, spectrum, quasi, gradient)


def _may_have_law(case: Case, kinetics: Kinetics, known: Findings) -> bool:
    """False, with the reason in `known`, if the corners alone show that no law is unique."""
    model, corners = case.model(), Corners.of(kinetics)
    assert corners is not None
    if model.imitates and not model.has_mutation:
        known.notes.append(_NO_MUTATION)
        return False
    if not model.has_formulas or len(corners) > reach.FIXATION_CORNERS:
        return True
    if absorbing_corners(kinetics, corners).sum() <= 1:
        return True
    if model.has_payoffs and not model.imitates and not model.mu:
        (known.warnings if model.has_mutation else known.notes).append(
            f"several pure populations are absorbing, {NO_LAW}; mu > 0 gives both, whereas u "
            "acts only on players who switch"
        )
    else:
        known.warnings.append(
            f"the chain has several absorbing states, {NO_LAW}; `qcyc escape` gives the chance "
            "and time to reach them"
        )
    return False


def _add_cost_of_states(plan: Plan, kinetics: Kinetics, wanted: Wanted) -> None:
    if not any(wanted):
        return
    space, players = kinetics.space, kinetics.players
    states, M = space.count_states(players), space.strategies
    if laws := wanted.stationary + _QUASI_STATIONARY_LAWS * wanted.quasi_stationary:
        plan.seconds += laws * reach.seconds_needed(space, players)
        plan.memory += reach.memory_needed(kinetics, with_exit=wanted.quasi_stationary)
    plan.seconds += _SECONDS_PER_SPECTRUM_STATE * states * wanted.spectrum
    plan.disk += 8 * states * (M + 3 + M * wanted.gradient)
    plan.memory += 2 * plan.disk


def _in_rounds(case: Case, wanted: Wanted, plan: Plan, known: Findings) -> Wanted:
    """The parts that the model has and that fit. The plan gets their cost, and `known` remarks."""
    model = case.model()
    kinetics = model.kinetics(case.N)
    states, obstacle = generations.count_states(kinetics), generations.obstacle(kinetics)
    law = wanted.stationary
    if law and model.imitates and not model.has_mutation:
        known.notes.append(_NO_MUTATION)
        law = False
    quasi = wanted.quasi_stationary and (case.names_parts or states <= _QUASI_STATIONARY_IN_ROUNDS)
    if obstacle and (law or quasi):
        known.warnings.append(f"{obstacle}, so the laws and the spectrum are left out")
        law = quasi = False
    simplices = StateSpace.of(model.space.blocks)
    gradient = wanted.gradient and reach.gradient_fits(simplices, kinetics.players)
    if wanted.gradient and not gradient:
        known.notes.append("the states are too many for the gradient, which is left out")
    if law or quasi:
        plan.seconds += (law + 3 * quasi) * generations.seconds_needed(states)
        plan.memory += generations.memory_needed(states)
    plan.disk += 8 * states * (2 * model.strategies + 3) * (law or quasi or gradient)
    return Wanted(law, law and wanted.spectrum, quasi, gradient)
