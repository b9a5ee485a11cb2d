"""The exact spectrum of `exact`, and the linear theory that is set beside it."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria.fixed_points import AT_A_JUMP
from qcyc.master import spectrum
from qcyc.master.generator import Chain
from qcyc.model import Model
from qcyc.noise.rounds import linear_theory

_VARIANCE_GAP = 0.05  # of the variance, that the frequencies may miss without a warning
_SAME_DISTANCE = 1e-6  # relative: two fixed points this nearly as far from the mean are as far
_FASTER = 1000  # how much faster than one value of `follow` another may be


def add_theory(found: Findings, case: Case, model: Model) -> None:
    """Add the linear theory of the same model, to set beside the exact answer."""
    left_out = "the linear theory is left out"
    try:
        mean_field = model.kinetics()
    except InputError as error:
        found.warnings.append(f"{left_out}, since for N → ∞ {error}")
        return
    reference = ReferencePoint.of(case, model)
    point, stable = reference.point, [other for other in reference.others if other.stable]
    if stable_points := [each.x for each in (point, *stable) if each and each.stable]:
        found.arrays["stable_point"] = np.array(stable_points)
    which = "fixed point" if model.space.has_densities else "mixed fixed point"
    which = which if case.near is None else "fixed point nearest to `near`"
    if point is not None and not mean_field.is_smooth(point.x):
        found.warnings.append(f"{left_out}, as a rate has a kink at the {which}")
        return
    if not stable and AT_A_JUMP in reference.warnings and not (point and point.stable):
        found.warnings.append(f"{left_out}, as {AT_A_JUMP}")
        return
    if point is None or not point.stable:
        advice = "; `near` can pick one that is" if stable else ""
        found.warnings.append(f"{left_out}, as the {which} is not stable{advice}")
        return
    if (lost := (found.arrays["abundance"] == 0) & (point.x > 0)).any() and not model.has_payoffs:
        found.notes.append(
            f"{left_out}, as it describes the time before {case.strategies[lost.argmax()]} dies out"
        )
        return
    found.warnings += [f"for the linear theory, {text}" for text in reference.warnings]
    own, *others = (np.linalg.norm(p.x - found.arrays["abundance"]) for p in (point, *stable))
    if own > _SAME_DISTANCE * point.x.max() + min(others, default=np.inf):
        found.warnings.append(
            "the population spends its time nearer to another stable point than the one that the "
            "linear theory describes; `near` can pick that one"
        )
    theory = linear_theory(mean_field, point.x, point.jacobian)
    found.arrays |= {
        "fixed_point": point.x,
        "theory_variance": theory.variance,
        "theory_peak_frequency": theory.peaks.frequency,
        "theory_peak_height": theory.peaks.height,
    }


def add_spectrum(found: Findings, case: Case, chain: Chain, probability: Array) -> None:
    """Add the exact spectrum, and that of the linear theory at the same frequencies."""
    known, model = found.arrays, case.model()
    if not (band := spectrum.frequency_range(chain, probability)):
        found.warnings.append("the population stays in one state, so there is no spectrum")
        return
    omega = spectrum.frequencies(*band)
    own = np.ones(len(omega), dtype=bool)
    if case.follow:  # the values will share one axis, so cover what the others may need
        known["band"] = omega[[0, -1]]
        wider = spectrum.frequencies(spectrum.lowest_frequency(chain), _FASTER * band[1])
        omega, own = wider, np.isin(wider, omega)
    P = spectrum.power(chain, probability, omega)
    frequency, height = spectrum.peaks(omega[own], P[own])
    known |= {"omega": omega, "spectrum": P, "peak_frequency": frequency, "peak_height": height}
    if "fixed_point" in known:
        known["theory"] = linear_theory(model.kinetics(), known["fixed_point"]).power(omega)
    if np.isnan(P[own]).any():
        found.warnings.append("`spectrum` is NaN at frequencies where round-off could swamp it")
    gap = np.abs(spectrum.variance_in_band(omega[own], np.nan_to_num(P[own])) - known["variance"])
    if (gap > _VARIANCE_GAP * known["variance"])[: model.strategies].any():
        found.warnings.append(
            f"the spectrum misses over {_VARIANCE_GAP:.0%} of the variance of a "
            f"{model.space.words.strategy}, which lies in "
            "changes too slow for its lowest frequency, such as rare switches between basins"
        )
