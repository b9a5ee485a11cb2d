"""Hopf, fold and branch points: where an eigenvalue crosses the imaginary axis along a curve."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from qcyc.arrays import Array
from qcyc.flow.continuation.curves import CurvePoint, between
from qcyc.flow.continuation.equations import Equations
from qcyc.flow.equilibria.kinds import by_real_part, exponents
from qcyc.flow.equilibria.scales import Ruler
from qcyc.flow.orbits.chart import TINY

_LOCATED = 1e-8  # a step this short is interpolated, which leaves an error of about its square
_BISECTIONS = 30
_FINEST_DIP = 1e-5  # an eigenvalue that crosses and returns within this length is missed
_WELL_INSIDE = -2.0  # the logarithm of a multiplier that need not be resolved on its way through 0
_SPLIT_PAIR = 1e-9  # a frequency this small beside the other eigenvalues is round-off
_SAME_S, _SAME_X, _SAME_FREQUENCY = 1e-7, 1e-4, 1e-3  # x moves as the square root of s at a fold


class Bifurcation(NamedTuple):
    # such as "hopf", "fold", "period_doubling" or "torus". In discrete generations, a pair
    # of multipliers leaves the unit circle at a "neimark_sacker", and one passes -1 at a "flip".
    kind: str
    s: float
    x: Array  # (M,): the fixed point, or at a period doubling a point of the cycle
    frequency: float = np.nan  # of the cycles born at a Hopf point


class Sample(NamedTuple):
    point: CurvePoint
    eigenvalues: Array  # (d,), by falling real part, which is 0 if it has no sign; all 0 at a kink
    smooth: bool
    synchronous: bool = False  # if so, the eigenvalues are the logarithms of the multipliers

    @property
    def rising(self) -> bool:
        return bool(self.point.tangent[-1] > 0)


def _sample(equations: Equations, point: CurvePoint) -> Sample:
    values, smooth = equations.modes(point.z)
    kinetics = equations.family.at(point.z[-equations.parameters :].tolist())
    if synchronous := kinetics is not None and kinetics.process.is_synchronous:
        values = by_real_part(exponents(values))
        values.real = np.maximum(values.real, _WELL_INSIDE)
    return Sample(point, values, smooth, synchronous)


def _tracked(samples: list[Sample]) -> Array:
    """(sample, d): the eigenvalues, ordered so that each column follows one along the curve.

    Their order by real part would swap two pairs that cross the axis together.
    """
    values = np.array([sample.eigenvalues for sample in samples])
    modes = np.arange(values.shape[1])
    cost = np.abs(values[:-1, :, None] - values[1:, None]) ** 2
    order, tracked = modes, values.copy()
    for k in np.flatnonzero((cost.argmin(axis=2) != modes).any(axis=1)):
        order = linear_sum_assignment(cost[k])[1][order]
        tracked[k + 1 :] = values[k + 1 :, order]
    return tracked


def _unresolved(samples: list[Sample]) -> Array:
    """Which steps hold a turn or a change of sign, or bend enough to hide two changes."""
    lengths = np.linalg.norm(np.diff([s.point.z for s in samples], axis=0), axis=1) + TINY
    real = _tracked(samples).real
    signs, bend = np.sign(real), np.zeros(real.shape)
    changes = (np.diff(signs, axis=0) != 0).any(axis=1) | np.diff([s.rising for s in samples])
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = np.diff(real, axis=0) / lengths[:, None]
        bend[1:-1] = np.abs(np.diff(slopes, axis=0)) / (lengths[1:] + lengths[:-1])[:, None]
        dip = np.maximum(bend[1:], bend[:-1]) * lengths[:, None] ** 2
    hidden = (np.minimum(np.abs(real[1:]), np.abs(real[:-1])) < dip) & (signs[1:] * signs[:-1] > 0)
    smooth = np.array([sample.smooth for sample in samples])
    wanted = (changes & (lengths > _LOCATED)) | (hidden.any(axis=1) & (lengths > _FINEST_DIP))
    return wanted & smooth[1:] & smooth[:-1]


def resolve(equations: Equations, points: list[CurvePoint]) -> list[Sample]:
    """The eigenvalues along a curve, whose steps are bisected until each crossing is located."""
    samples = [_sample(equations, point) for point in points]
    failed: set[bytes] = set()
    if len(samples) < 2:
        return samples
    for _ in range(_BISECTIONS):
        count = len(samples)
        for k in np.flatnonzero(_unresolved(samples))[::-1]:
            a, b = samples[k].point, samples[k + 1].point
            if a.z.tobytes() in failed:
                continue
            if middle := between(equations, a, b):
                samples.insert(k + 1, _sample(equations, middle))
            else:
                failed.add(a.z.tobytes())
        if not count < len(samples) < 20 * len(points) + 500:
            break
    return samples


def crossings_of_axis(samples: list[Sample], ruler: Ruler) -> list[Bifurcation]:
    """The bifurcations along a resolved curve. A Hopf point stands twice, once for each of ±iω."""
    found = []
    for values in _tracked(samples).T:
        for i, j in pairwise(np.flatnonzero(values.real)):
            a, b, before, after = samples[i], samples[j], values[i], values[j]
            if (before.real > 0) == (after.real > 0):
                continue
            if not all(sample.smooth for sample in samples[i:j]):
                continue
            z = a.point.z + before.real / (before - after).real * (b.point.z - a.point.z)
            blur = abs(before.imag - after.imag) + _SPLIT_PAIR * np.abs(a.eigenvalues).max()
            s, x = z[-1], ruler.states(z[:-1])
            if min(abs(before.imag), abs(after.imag)) > blur:
                frequency = (abs(before.imag) + abs(after.imag)) / 2
                in_rounds = "flip" if frequency == np.pi else "neimark_sacker"
                found.append(Bifurcation(in_rounds if a.synchronous else "hopf", s, x, frequency))
            else:
                found.append(Bifurcation("branch" if a.rising == b.rising else "fold", s, x))
    return found


def unique(bifurcations: list[Bifurcation], ruler: Ruler) -> list[Bifurcation]:
    """By rising s, each once. Where curves cross, it is a branch point on all of them."""
    kept: list[Bifurcation] = []
    for new in sorted(bifurcations, key=lambda b: b.kind != "branch"):
        if not any(_repeats(new, old, ruler) for old in kept):
            kept.append(new)
    return sorted(kept, key=lambda b: b.s)


def _repeats(new: Bifurcation, old: Bifurcation, ruler: Ruler) -> bool:
    return bool(
        abs(new.s - old.s) < _SAME_S
        and ruler.apart(new.x, old.x) < _SAME_X
        and (new.kind == old.kind or (new.kind, old.kind) == ("fold", "branch"))
        and not abs(new.frequency - old.frequency) > _SAME_FREQUENCY * old.frequency
    )
