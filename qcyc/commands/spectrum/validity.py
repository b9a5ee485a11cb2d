"""Whether the linear theory can be trusted at this N, judged before anything is simulated."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.spectrum.prediction import Prediction
from qcyc.commands.spectrum.report import percent
from qcyc.commands.spectrum.spectral_tables import add_facts
from qcyc.config import Case
from qcyc.flow.equilibria.basin import Basin
from qcyc.noise import validity
from qcyc.noise.next_order import MOST_AXES
from qcyc.noise.secants import Secants
from qcyc.noise.validity import SPECTRUM_TOLERANCE, TO_BASIN, TO_FACE, VARIANCE_TOLERANCE
from qcyc.results.table import Table

ESCAPE = "`qcyc escape` gives the time until noise carries the population away"
_FEWEST_PLAYERS = 2.0
_ROUNDING = 0.01  # of a population's size, which changes its variances by as much
# Standard deviations to the nearest other fixed point. So far out the tails are not Gaussian, and
# the time to escape can be short enough to matter.
_SHALLOW = 30.0
# A run that stays within these parts of the way to the basin's edge, and to the nearest other
# fixed point, needs no check.
_INSIDE_EDGE, _INSIDE_NEIGHBOUR = 0.7, 0.5


class Requirement(NamedTuple):
    N: float  # from which it is met
    failure: Callable[[float], str]  # what is wrong, given that N over the case's


def least_N(requirements: Sequence[Requirement]) -> float:
    return max(_FEWEST_PLAYERS, *(need.N for need in requirements))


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
    least = least_N(needs)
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


def check_sizes(table: Table, case: Case) -> None:
    """The theory takes a population's size as given, and the process rounds it to whole players."""
    for name, member in zip(case.populations, case.model().members, strict=False) if case.N else ():
        players, nominal = member.players(case.N or 0), member.size * (case.N or 0)
        if abs(players - nominal) > _ROUNDING * nominal:
            table.warnings.append(
                f"the population {name} has {players} players, and the theory takes {nominal:g}; "
                "make `size` times N a whole number"
            )


def _warn_of_shallow_well(
    table: Table, case: Case, reference: ReferencePoint, prediction: Prediction
) -> None:
    """The theory can hold here, and the population still spend nearly all its time elsewhere."""
    if not case.N or case.near is not None or not any(other.stable for other in reference.others):
        return
    away = np.array([other.x for other in reference.others]) - prediction.point.x
    if np.linalg.norm(away @ prediction.frame.onto.T, axis=1).min() < _SHALLOW / math.sqrt(case.N):
        table.warnings.append(
            "this is one of several stable points, and in the long run the population may live at "
            f"another; {reference.alternatives()}; {ESCAPE}"
        )


def _warn_if_near_leads_elsewhere(table: Table, case: Case, prediction: Prediction) -> None:
    """`near` may lie on a cycle that coexists with the stable point, and then picks the point."""
    space, point = prediction.model.space, prediction.point
    if case.near is None or space.dimension < 2 or not (case.near > 0).all():
        return
    if not Basin(prediction.mean_field, point, prediction.linear.axes).returns(case.near[None])[0]:
        table.warnings.append(
            "the flow from `near` does not lead to the nearest fixed point, which is the one "
            "studied; it has another attractor, such as a limit cycle, which `qcyc fixedpoints` "
            "lists and `simulation.start` can put runs on"
        )


def check_theory(
    table: Table, case: Case, reference: ReferencePoint, prediction: Prediction, simulated: bool
) -> Basin | None:
    """Warn where the theory fails. Gives the basin, if a run might leave it."""
    if not prediction.fluctuates:
        table.warnings.append(
            "nothing fluctuates at this fixed point, which is an absorbing state; "
            "give `u` or `mu` a value above 0, or pick another point with `near`"
        )
        return None
    _warn_of_shallow_well(table, case, reference, prediction)
    mean_field, axes = prediction.mean_field, prediction.linear.axes
    needs = _next_order_requirements(table, case, prediction)
    needs += _range_requirements(case, prediction, least_N(needs))
    fails = least_N(needs) > (case.N or math.inf)

    # A lone fixed point can lose runs only to a cycle, and one within reach shows at next order.
    basin = None
    if reference.others or (fails and simulated):
        basin = Basin(mean_field, prediction.point, axes)
    if basin is not None and reference.others:
        edge = basin.edge(TO_BASIN / math.sqrt(min(case.N or math.inf, least_N(needs))))
        needs.append(another_basin((TO_BASIN / edge) ** 2))
    record_verdict(table, case, "the linear theory", needs)
    _warn_if_near_leads_elsewhere(table, case, prediction)
    if basin is None or not simulated:
        return None
    nearest = min((basin.distance(other.x) for other in reference.others), default=np.inf)
    trusted = min(_INSIDE_EDGE * basin.edge(np.inf), _INSIDE_NEIGHBOUR * float(nearest))
    return Basin(mean_field, prediction.point, axes, trusted) if trusted < np.inf else None


def _next_order_requirements(table: Table, case: Case, prediction: Prediction) -> list[Requirement]:
    theory, next_order = prediction.linear, prediction.next_order
    if next_order is None:
        add_facts(table, validity_test="secants")
        table.warnings.append(
            "the rates have a kink at the fixed point, so the spectrum has no series in 1/N and "
            "`next_order` is left out; the theory is judged by a rougher test, on secants"
        )
        return [Requirement(0.0, str)]
    if next_order.affordable:
        add_facts(table, validity_test="next order")
        spectrum = validity.spectrum_limit(theory, prediction.P, prediction.P1(prediction.omega))
    else:
        add_facts(table, validity_test="sharpest lines")
        table.warnings.append(
            f"with over {MOST_AXES + 1} strategies `next_order` costs too much, and is left out; "
            "the theory is judged by a cheaper test, which takes the next order only for the "
            "variances, at ω = 0 and across the two sharpest lines"
        )
        spectrum = validity.line_limit(theory, next_order)
    variance = validity.variance_limit(theory, next_order)
    if case.N:
        add_facts(
            table,
            spectrum_change=SPECTRUM_TOLERANCE * spectrum.N / case.N,
            variance_change=VARIANCE_TOLERANCE * variance.N / case.N,
        )

    def changes(what: str, limit: validity.Limit, tolerance: float) -> Requirement:
        whose = f"the {what} of {case.strategies[limit.strategy]}"
        return Requirement(
            limit.N,
            lambda excess: f"the next order changes {whose} by {percent(tolerance * excess)}",
        )

    return [
        changes("spectrum", spectrum, SPECTRUM_TOLERANCE),
        changes("variance", variance, VARIANCE_TOLERANCE),
    ]


def _range_requirements(case: Case, prediction: Prediction, least: float) -> list[Requirement]:
    """What no series in 1/N can see. `least` is the N from which the series is good."""
    theory, mean_field, names = prediction.linear, prediction.mean_field, case.strategies
    grain = validity.one_player_limit(theory, mean_field)
    face = validity.face_limit(theory, mean_field, min(least, case.N or least))
    terms = prediction.next_order.terms if prediction.next_order else None
    least = max(least, grain.N, face.N)
    bend = Secants(theory, prediction.frame, mean_field, terms, prediction.omega).limit(
        least, case.N
    )
    return [
        Requirement(
            grain.N,
            lambda excess: (
                f"the standard deviation of {names[grain.strategy]} is only "
                f"{excess**-0.5:.2g} of one player"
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
