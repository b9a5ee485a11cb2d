"""The exact spectrum of `exact`, and the linear theory that is set beside it."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.exact.observed import add_observed_spectrum
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria.fixed_points import AT_A_JUMP
from qcyc.master import generation_series, spectrum
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generator import Chain
from qcyc.noise.rounds import linear_theory

_VARIANCE_GAP = 0.05  # of the variance, that the frequencies may miss without a warning
_SAME_DISTANCE = 1e-6  # relative: two fixed points this nearly as far from the mean are as far
_LOWEST_FREQUENCY, _BELOW_DECAY = 1e-7, 50  # radians a round; and a factor
_STILL = "the population stays in one state, so there is no spectrum"
_FASTER = 1000  # how much faster than one value of `follow` another may be


def add_theory(found: Findings, case: Case) -> None:
    """Add the linear theory of the same model, to set beside the exact answer."""
    model, left_out = case.model(), "the linear theory is left out"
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
    """Add the exact spectrum in continuous time, with the linear theory's beside it."""
    if not (band := spectrum.frequency_range(chain, probability)):
        found.warnings.append(_STILL)
        return
    omega = spectrum.frequencies(*band)
    own = np.ones(len(omega), dtype=bool)
    if case.follow:
        wider = spectrum.frequencies(spectrum.lowest_frequency(chain), _FASTER * band[1])
        omega, own = wider, np.isin(wider, omega)
    P = spectrum.power(chain, probability, omega)
    _add_power(found, case, omega, P, own, spectrum.peaks(omega[own], P[own]))
    if np.isnan(P[own]).any():
        found.warnings.append("`spectrum` is NaN at frequencies where round-off could swamp it")
    where = "changes too slow for its lowest frequency, such as rare switches between basins"
    _check_variance(
        found, case, spectrum.variance_in_band(omega[own], np.nan_to_num(P[own])), where
    )
    add_observed_spectrum(found, case, chain, probability)


def add_spectrum_in_rounds(found: Findings, case: Case, chain: GenerationChain, p: Array) -> None:
    """The same in discrete generations, at frequencies up to π."""
    variance, xi = found.arrays["variance"], spectrum.fluctuations(chain, p)
    if not (moving := variance > 0).any():
        found.warnings.append(_STILL)
        return
    drift = chain.kinetics.flow(chain.states) * np.sqrt(case.N or 0)
    decay = -(p @ (xi * drift))[moving] / variance[moving]
    omega = spectrum.frequencies(_LOWEST_FREQUENCY, np.pi)
    omega = np.append(omega[omega < np.pi], np.pi)
    own = omega >= min(decay.min(), 1.0) / _BELOW_DECAY
    if not case.follow:
        omega, own = omega[own], own[own]
    P = generation_series.power(chain, p, omega, xi)
    # A spectrum is even about π, where it may peak.
    beyond = np.append(omega[own], 2 * np.pi - omega[-2])
    frequency, height = spectrum.peaks(beyond, np.vstack([P[own], P[-2] * (1 - 1e-15)]))
    _add_power(found, case, omega, P, own, (np.minimum(frequency, np.pi), height))
    if np.isnan(P[own]).any():
        found.warnings.append("`spectrum` is NaN at frequencies where it did not converge")
    area = np.trapezoid(np.nan_to_num(P[own]), omega[own], axis=0) + omega[own][0] * P[own][0]
    where = "lines too sharp for its frequencies, or in changes too slow for the lowest"
    _check_variance(found, case, area / np.pi, where)
    add_observed_spectrum(found, case, chain, p)


def _add_power(
    found: Findings, case: Case, omega: Array, P: Array, own: Array, peaks: tuple[Array, Array]
) -> None:
    """Keep the spectrum P (ω, M), its peaks' frequencies and heights, and the linear theory.

    The values of `follow` will share one axis, so each covers what the others may need as well.
    `own` (ω,) marks the frequencies that it needs itself.
    """
    known = found.arrays
    known |= {"omega": omega, "spectrum": P, "peak_frequency": peaks[0], "peak_height": peaks[1]}
    if case.follow:
        known["band"] = omega[own][[0, -1]]
    if "fixed_point" in known:
        known["theory"] = linear_theory(case.model().kinetics(), known["fixed_point"]).power(omega)


def _check_variance(found: Findings, case: Case, covered: Array, where: str) -> None:
    """Warn if the variance (M,) under the spectrum misses the law's. The rest lies `where`."""
    model, variance = case.model(), found.arrays["variance"]
    if (np.abs(covered - variance) > _VARIANCE_GAP * variance)[: model.strategies].any():
        found.warnings.append(
            f"the spectrum misses over {_VARIANCE_GAP:.0%} of the variance of a "
            f"{model.space.words.strategy}, which lies in {where}"
        )
