"""Whether the linear theory can be trusted at this N, judged before anything is simulated."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qcyc.commands.common.facts import add_facts
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case
from qcyc.flow.equilibria.basin import Basin
from qcyc.noise import validity
from qcyc.noise.next_order import MOST_AXES
from qcyc.noise.prediction import Prediction
from qcyc.noise.validity import (
    SPECTRUM_TOLERANCE,
    TO_BASIN,
    TO_FACE,
    VARIANCE_TOLERANCE,
    smallest_N,
)
from qcyc.noise.verdict import Verdict, basin_for_runs, is_shallow, judge_theory
from qcyc.results.table import Table
from qcyc.text import percent

ESCAPE = "`qcyc escape` gives the time until noise carries the population away"
_ROUNDING = 0.01  # of a population's size, which changes its variances by as much


class Requirement(NamedTuple):
    N: float  # from which it is met
    failure: Callable[[float], str]  # what is wrong, given that N over the case's


def least_N(case: Case, requirements: Sequence[Requirement]) -> float:
    """The N from which all are met."""
    return max([smallest_N(case.model().space), *(need.N for need in requirements)])


def deviations(allowed: float, excess: float) -> str:
    """The distance that is `allowed` standard deviations at `excess` times the case's N."""
    return f"{allowed / math.sqrt(excess):.2g} standard deviations"


def another_basin(N: float) -> Requirement:
    return Requirement(
        N,
        lambda excess: (
            f"the fluctuations reach another basin (its edge is {deviations(TO_BASIN, excess)} "
            f"away, and {ESCAPE})"
        ),
    )


def record_verdict(table: Table, case: Case, theory: str, needs: Sequence[Requirement]) -> None:
    """Store the N from which `theory` holds, and warn if the case's is lower."""
    least = least_N(case, needs)
    unit = 10 ** max(math.floor(math.log10(least)) - 1, 0) if least < math.inf else 0
    enough = float(math.ceil(least / unit) * unit) if unit else math.inf
    add_facts(table, theory_holds_from_N=enough)
    if not case.N:
        return
    failures = [need.failure(need.N / case.N) for need in needs if need.N > case.N]
    add_facts(table, theory_holds=not failures)
    if failures:
        table.warnings.append(
            f"{theory} does not hold at N = {case.N}: {', and '.join(failures)}; "
            f"it should hold from about N = {enough:g}"
        )


def check_config(table: Table, case: Case) -> None:
    """Warn where the process is not what the theory takes it for, or an ensemble lacks `runs`."""
    _check_sizes(table, case)
    _check_totals(table, case)
    if case.simulation and case.simulation.runs is None:
        table.warnings.append("`simulation` gives no `runs`, so there is no ensemble")


def _check_sizes(table: Table, case: Case) -> None:
    """The theory takes a population's size as given, and the process rounds it to whole players."""
    for name, member in zip(case.populations, case.model().members, strict=False) if case.N else ():
        players, nominal = member.players(case.N or 0), member.size * (case.N or 0)
        if abs(players - nominal) > _ROUNDING * nominal:
            table.warnings.append(
                f"the population {name} has {players} players, and the theory takes {nominal:g}; "
                "make `size` times N a whole number"
            )


def _check_totals(table: Table, case: Case) -> None:
    """Likewise the conserved totals, which the process takes from whole counts at the start."""
    held = case.model().held()
    space, start = held.space, held.kinetics().start
    if not case.N or space.is_simplices or start is None or not len(space.weights):
        return
    rounded = held.kinetics(case.N).totals
    if (abs(rounded - space.totals(start)) > _ROUNDING * (abs(space.weights) @ start)).any():
        table.warnings.append(
            "`game.start` is rounded to whole counts, which changes a conserved total by over "
            f"{percent(_ROUNDING)}, and the theory takes it as given; make it whole at this N"
        )


def _warn_of_shallow_well(
    table: Table, case: Case, reference: ReferencePoint, prediction: Prediction
) -> None:
    """The theory can hold here, and the population still spend nearly all its time elsewhere."""
    if not case.N or case.near is not None or not any(other.stable for other in reference.others):
        return
    if is_shallow(prediction, reference.others, case.N):
        table.warnings.append(
            "this is one of several stable points, and in the long run the population may live at "
            f"another; {reference.alternatives()}; {ESCAPE}"
        )


def check_theory(
    table: Table, case: Case, reference: ReferencePoint, prediction: Prediction, simulated: bool
) -> Basin | None:
    """Warn where the theory fails. Gives the basin, if a run might leave it."""
    if not prediction.fluctuates:
        remedy = "give `u` or `mu` a value above 0"
        if not prediction.model.has_payoffs:
            remedy = "add an event that leads away from it"
        table.warnings.append(
            "nothing fluctuates at this fixed point, which is an absorbing state; "
            f"{remedy}, or pick another point with `near`"
        )
        return None
    _warn_of_shallow_well(table, case, reference, prediction)
    verdict = judge_theory(prediction, reference.others, case.N)
    needs = requirements(table, case, verdict)
    record_verdict(table, case, "the linear theory", [*needs, another_basin(verdict.basin)])
    # A lone fixed point can lose runs only to a cycle, and one within reach shows at next order.
    if simulated and (reference.others or least_N(case, needs) > (case.N or math.inf)):
        return basin_for_runs(prediction, reference.others)
    return None


def requirements(table: Table, case: Case, verdict: Verdict) -> list[Requirement]:
    """All of a verdict's but that of the basin. The changes at next order go to the table."""
    return _next_order_requirements(table, case, verdict) + _range_requirements(case, verdict)


def _next_order_requirements(table: Table, case: Case, verdict: Verdict) -> list[Requirement]:
    spectrum, variance = verdict.spectrum, verdict.variance
    add_facts(table, validity_test=verdict.test)
    if verdict.test == "secants":
        table.warnings.append(
            "the rates have a kink at the fixed point, so the spectrum has no series in 1/N and "
            "`next_order` is left out; the theory is judged by a rougher test, on secants"
        )
        return []
    if verdict.test == "sharpest lines":
        table.warnings.append(
            f"with over {MOST_AXES} free {case.model().space.words.shares} `next_order` costs too "
            "much, and is left out; "
            "the theory is judged by a cheaper test, which takes the next order only for the "
            "variances, at ω = 0 and across the two sharpest lines"
        )
    if case.N:
        add_facts(
            table,
            spectrum_change=SPECTRUM_TOLERANCE * spectrum.N / case.N,
            variance_change=VARIANCE_TOLERANCE * variance.N / case.N,
        )

    def changes(what: str, limit: validity.Limit, tolerance: float) -> Requirement:
        whose = f"{what} of {case.columns[limit.strategy]}"
        return Requirement(limit.N, lambda excess: f"{whose} by {percent(tolerance * excess)}")

    cause = "the next order changes "
    said_already = (case.N or math.inf) < spectrum.N
    return [
        changes(f"{cause}the spectrum", spectrum, SPECTRUM_TOLERANCE),
        changes(cause * (not said_already) + "the variance", variance, VARIANCE_TOLERANCE),
    ]


def _range_requirements(case: Case, verdict: Verdict) -> list[Requirement]:
    names, grain, face, bend = case.columns, verdict.one_player, verdict.face, verdict.bend
    return [
        Requirement(
            grain.N,
            lambda excess: (
                f"the standard deviation of {names[grain.strategy]} is only "
                f"{excess**-0.5:.2g} of one {case.model().space.words.player}"
            ),
        ),
        Requirement(
            face.N,
            lambda excess: (
                f"the fluctuations reach the boundary ({names[face.strategy]} is "
                f"{deviations(TO_FACE, excess)} from dying out for good, and {ESCAPE})"
            ),
        ),
        Requirement(
            bend.N, lambda _: "the fluctuations reach a kink, a step or a steep rise in the rates"
        ),
    ]
