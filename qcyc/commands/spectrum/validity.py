"""Whether the linear theory can be trusted at this N, judged before anything is simulated."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria.basin import Basin
from qcyc.model import Model
from qcyc.noise.correction import variance_shift
from qcyc.noise.theory import LinearNoise
from qcyc.noise.window import Window, damping, rounded
from qcyc.results.table import Table

TOLERANCE = 0.05  # in a variance or a band power
_TO_BOUNDARY, _TO_BASIN = 4.0, 5.0  # standard deviations
_DECAYS = 10  # of the slowest mode in a window; fewer lower a peak by over 9%


def check_theory(
    table: Table,
    case: Case,
    model: Model,
    reference: ReferencePoint,
    theory: LinearNoise,
    simulated: bool,
) -> Basin | None:
    """Warn where the theory fails. Gives the basin, if a run might leave it."""
    assert reference.point is not None
    if not theory.axes.size:
        table.warnings.append(
            "nothing fluctuates at this fixed point, which is an absorbing state; "
            "give `u` or `mu` a value above 0, or pick another point with `near`"
        )
        return None
    mean_field, finite, N = model.kinetics(), None, case.N or math.inf
    with suppress(InputError):  # it is refused elsewhere, if it is to be simulated
        finite = model.kinetics(case.N)
    x, spread = theory.x, np.sqrt(theory.covariance.diagonal().clip(0))
    needs: list[tuple[float, str]] = []

    room = np.divide(x, spread, out=np.full(len(x), np.inf), where=spread > 0)
    i = int(room.argmin())
    reason = f"{case.strategies[i]} is {room[i] * N**0.5:.2g} standard deviations from dying out"
    needs.append(((_TO_BOUNDARY / room[i]) ** 2, f"the fluctuations reach the boundary ({reason})"))

    shift = variance_shift(mean_field, finite, x, theory.axes)
    i = int(np.abs(shift).argmax())
    reason = f"the next order changes the variance of {case.strategies[i]} by {shift[i] / N:+.0%}"
    needs.append(
        (abs(shift[i]) / TOLERANCE, f"the fluctuations are too large to be linear ({reason})")
    )

    # A lone fixed point can lose runs only to a cycle, and one within reach shows in the shift.
    basin = None
    if reference.others or max(needs)[0] > N:
        basin = Basin(mean_field, reference.point, theory.axes)
        edge = basin.edge(_TO_BASIN / math.sqrt(min(N, max(needs)[0])))
        reason = f"its edge is {edge * N**0.5:.2g} standard deviations away"
        needs.append(((_TO_BASIN / edge) ** 2, f"the fluctuations reach another basin ({reason})"))

    enough = rounded(max(max(needs)[0], 2.0), up=True)
    table.attrs["theory_holds_from_N"] = table.summary["theory_holds_from_N"] = enough
    if failures := [reason for need, reason in needs if need > N]:
        table.warnings.append(
            f"the linear theory does not hold at N = {case.N}: {', and '.join(failures)}; "
            f"it should hold from about N = {enough:g}"
        )
    if basin is None or not simulated:
        return None
    nearest = min((basin.distance(other.x) for other in reference.others), default=np.inf)
    trusted = min(0.7 * basin.edge(np.inf), 0.5 * float(nearest))
    return Basin(mean_field, reference.point, theory.axes, trusted) if trusted < np.inf else None


def check_window(
    table: Table, theory: LinearNoise, window: Window, burn_in: float, top: float
) -> None:
    """Warn where the sampling distorts the spectrum. `top` is the highest frequency of a band."""
    rate = damping(np.linalg.eigvals(theory.J))
    if window.duration * rate < _DECAYS:
        table.warnings.append(
            f"the window is too short for the peak, which it flattens: use a `duration` of at "
            f"least {rounded(_DECAYS / rate, up=True):g}, or leave it out"
        )
    if window.dt * top > math.pi:
        table.warnings.append(
            f"the sampling is too coarse for the peak, which it aliases: use a `dt` of at most "
            f"{rounded(math.pi / top / 2, up=False):g}"
        )
    missing = math.exp(-2 * rate * burn_in) / max(2 * rate * window.duration, 1)
    if missing > TOLERANCE / 2:
        table.warnings.append(
            f"the burn-in is too short for the fluctuations to build up, so up to {missing:.0%} "
            f"of their power is missing: use a `burn_in` of at least {rounded(2 / rate, up=True):g}"
        )
