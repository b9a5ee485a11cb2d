"""What the chain of discrete generations gives over time: the spectrum, and the survival curve."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.master.first_passage import FirstPassage
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.linalg.arnoldi import orthogonalise
from qcyc.master.linalg.inverse import LONGEST_TIME
from qcyc.master.survival import Curve
from qcyc.noise.linear_systems import resolve, schur

_UNSEEN = 1e-30  # the probability of a state that cannot show in a spectrum, beside the variance
_MOST_STEPS, _CHECK_EVERY = 600, 12  # of Arnoldi's method
_AIM, _ACCEPTED = 1e-9, 1e-5  # the relative change in a power between two checks
_ROUND_OFF = 1e-13  # in a power, beside the variance
_NEGLIGIBLE = {np.float64: 1e-150, np.float32: 1e-18}  # a chance; products would be subnormal
_LARGE = 2000  # states, beyond which the survival curve is followed in single precision
_MOST_PRODUCTS = 8e11  # multiply-adds in all the squarings of the matrix
_ENDED, _GEOMETRIC, _TAIL = 1e-6, 1e-6, 256  # a share of runs; a relative gap; and times


def _chances(logarithms: Array, precision: type[np.floating] = np.float64) -> Array:
    seen = logarithms > np.log(_NEGLIGIBLE[precision])
    return np.exp(logarithms, out=np.zeros(logarithms.shape, precision), where=seen)


def power(chain: GenerationChain, p: Array, omega: Array, xi: Array) -> Array:
    """P[ω, i] of the fluctuations `xi` (state, M) under the law p. NaN where it did not converge.

    The correlation at the lag τ is Σ p ξ W^τ ξ. Arnoldi's method, in the inner product that p
    weights, reduces W to a small matrix H for each strategy, whose resolvent gives the sum over τ.
    """
    variance = p @ xi**2
    kept = p > _UNSEEN * variance.min(initial=1.0, where=variance > 0)
    W, P = _chances(chain.among(kept).logarithms), np.zeros((len(omega), len(variance)))
    W /= W.sum(axis=1, keepdims=True)
    for i in np.flatnonzero(variance > 0):
        P[:, i] = variance[i] * _shape(W, p[kept], xi[kept, i] / np.sqrt(variance[i]), omega)
    return P


def _shape(W: Array, p: Array, xi: Array, omega: Array) -> Array:
    """(ω,): the spectrum of a quantity `xi` (state,) of mean 0 and variance 1."""
    V, H = np.zeros((_MOST_STEPS + 2, len(p))), np.zeros((_MOST_STEPS + 2, _MOST_STEPS + 1))
    V[0], V[1], before = 1.0, xi, np.full(len(omega), np.inf)  # the constant is projected out
    for m in range(1, _MOST_STEPS + 1):
        v, H[: m + 2, m] = orthogonalise(W @ V[m], V[: m + 1], p)
        complete = H[m + 1, m] < 10 * _ROUND_OFF
        if complete or not m % (_CHECK_EVERY * (1 + m // 100)):
            T, U = schur(H[1 : m + 1, 1 : m + 1] - np.eye(m))
            summed = U[0] @ resolve(T, np.expm1(1j * omega), U[0].conj()[:, None])
            P = 2 * (np.exp(1j * omega) * summed).real - 1
            error, before = np.abs(P - (P if complete else before)), P
            if np.all(error <= _AIM * P):
                break
        V[m + 1] = v / H[m + 1, m]
    # H is known to round-off, and an error in a slow decay is felt at low frequencies.
    noise = _ROUND_OFF * (1 + np.abs(summed) ** 2) / 100
    return np.where(error + noise <= _ACCEPTED * P, P, np.nan)


def survival(
    chain: GenerationChain, passage: FirstPassage, start: int, cap: float | None
) -> tuple[Curve | None, bool]:
    """The chance that no outcome has come by whole rounds, and whether that curve is complete.

    The law is carried on by powers of the matrix, which are squared from time to time. Once the
    time that is left is geometric, its mean gives the rest. None if the times are beyond floats.
    """
    transient, never = passage.transient, float(passage.never[start].floats())
    if transient is None or not passage.time[start].mantissa:
        return Curve(np.zeros(1), np.array([never])), True
    states, last = transient.states, cap or np.inf
    ends = passage.probability.sum(axis=0)[states]
    left = passage.weighted_time.sum(axis=0)[states]
    if left.floats().max() > np.sqrt(LONGEST_TIME):
        return None, False
    moments = np.array([each.floats() for each in (ends, left, transient.solve([left])[0])])
    precision = np.float32 if len(states) > _LARGE else np.float64
    W = _chances(chain.logarithms[np.ix_(states, states)], precision)
    staying, gone = W, transient.exits.floats()  # `gone`: the chance to have left within a stride
    law, stride, steps = (states == start).astype(precision), 1, max(64, len(states) // 16)
    times, shares = [0.0], [1.0]
    for _ in range(int(min(_MOST_PRODUCTS / len(states) ** 3, 1000)) + 1):
        for _ in range(steps * (1 + (stride == 1))):
            if times[-1] + stride > last:
                return Curve(np.array(times), np.array(shares)), True
            law = law @ staying
            law[law < _NEGLIGIBLE[precision]] = 0.0
            waiting, mean, summed = moments @ law
            times.append(times[-1] + stride)
            shares.append(min(never + waiting, shares[-1]) if never < 1 else 1.0)
            if waiting <= _ENDED * moments[0, states == start][0]:
                return Curve(np.array(times), np.array(shares)), True
        if abs(summed / mean * waiting / mean - 1) < _GEOMETRIC:
            later, share = _geometric_tail(mean / waiting, stride, last - times[-1])
            whole = np.append(times, times[-1] + later), np.append(shares, never + waiting * share)
            return Curve(*whole), True
        staying, gone, stride = staying @ staying, gone + staying @ gone, 2 * stride
        staying[staying < _NEGLIGIBLE[precision]] = 0.0
        # Round-off would otherwise pass for a way out, and grow with the stride.
        sums = staying.sum(axis=1, dtype=float)
        staying *= np.where(gone < 0.5, (1 - gone) / np.maximum(sums, 0.25), 1.0)[:, None]
    return Curve(np.array(times), np.array(shares)), False


def _geometric_tail(mean: float, stride: float, longest: float) -> tuple[Array, Array]:
    """Whole numbers of further rounds, and the share of the runs that outlast each."""
    last = min(mean * -np.log(_ENDED), longest)
    if last < stride:
        return np.zeros(0), np.zeros(0)
    times = np.union1d(np.geomspace(stride, last, _TAIL), np.linspace(stride, last, _TAIL))
    times = np.unique(np.floor(times))
    return times, np.exp(times * np.log1p(-1 / max(mean, 1 + 1e-15)))
