"""The peak and the coherence that an ensemble shows, measured without the theory's values."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.run_means import Measured, RunMeans
from qcyc.noise.window import Window

NOT_MEASURED = Measured(np.array(np.nan), np.array(np.nan))

_AVERAGED = 100  # periodogram values, over runs and frequencies, that find the top within 10%
_TOP = 0.5  # of the maximum: the part of a peak that is fitted
_WIDENINGS, _PARTS_OF_TOP = 4, 4  # the average is widened that often, to that part of the top
_FIT_STEPS = 20
# A cubic follows a lopsided peak. With fewer data, its noise would lift the height instead.
_CUBIC_FREQUENCIES, _CUBIC_VALUES = 6, 400  # in the top; and those times the runs
_CLEAR = 2.0  # standard errors, by which a peak stands above the power at ω = 0
_FADED, _LOST = 0.6, 0.05  # sizes of an autocorrelation: enough for a decay rate, and only noise


def measured_peak(omega: Array, power: Array, error: Array, runs: int) -> tuple[Measured, Measured]:
    """The frequency and the height of the peak of one mean periodogram (ω,); NaN with none.

    The highest value would be biased upwards by the scatter, so a curve is fitted to the top.
    """
    if not power.max() > 0:
        return NOT_MEASURED, NOT_MEASURED
    low, high = _top(power, _AVERAGED // runs)
    for _ in range(_WIDENINGS):  # in a top of many frequencies, noise alone dips below the half
        low, high = _top(power, max(_AVERAGED // runs, (high - low) // _PARTS_OF_TOP))
    highest = low + int(power[low:high].argmax())
    if (power[low:high] > _TOP**2 * power[highest]).sum() >= 3:
        top = slice(max(low - 1, 0), high + 1) if high - low < 5 else slice(low, high)
        fit = _fit_peak(omega[top], power[top], error[top], runs, low == 0)
        if fit is not None:
            return fit
    scatter = np.hypot(power[0], power[highest]) / np.sqrt(runs)
    rises_clearly = power[highest] - power[0] > _CLEAR * scatter
    if low == 0 and (not rises_clearly or high - low > 3):
        return NOT_MEASURED, NOT_MEASURED
    # The line is narrower than the window can show: it lies somewhere within this bin.
    frequency = Measured(omega[highest], (omega[1] - omega[0]) / 12**0.5)
    return frequency, Measured(power[highest], error[highest])


def _top(power: Array, width: int) -> tuple[int, int]:
    """The range about the maximum in which the power, averaged over that width, is high."""
    half, places = min(width // 2, len(power) // 16), np.arange(len(power))
    first, last = np.maximum(places - half, 0), np.minimum(places + half + 1, len(power))
    sums = np.append(0.0, power.cumsum())
    smooth = (sums[last] - sums[first]) / (last - first)
    centre, below = int(smooth.argmax()), np.flatnonzero(smooth < _TOP * smooth.max())
    return below[below < centre].max(initial=-1) + 1, below[below > centre].min(initial=len(power))


def _fit_peak(
    omega: Array, power: Array, error: Array, runs: int, from_zero: bool
) -> tuple[Measured, Measured] | None:
    """Fit 1/P with a polynomial, by Whittle's likelihood. None if it has no clear minimum.

    It is a cubic in ω, or with few data a parabola, which is a Lorentzian.
    """
    if len(omega) < 3 or not power.min() > 0:
        return None
    cubic = len(omega) >= _CUBIC_FREQUENCIES and len(omega) * runs >= _CUBIC_VALUES
    low, span, terms = omega[0], omega[-1] - omega[0], 4 if cubic else 3
    powers = np.vander((omega - low) / span, terms)
    scale, coefficients = power.mean(), np.eye(terms)[-1]
    for _ in range(_FIT_STEPS):  # Newton's method, on a convex function
        fitted = 1 / (powers @ coefficients)
        information = (powers.T * fitted**2) @ powers
        step = np.linalg.solve(information, powers.T @ (fitted - power / scale))
        coefficients = coefficients + step / (1 + np.sqrt(step @ information @ step))
    roots, curvature = np.roots(np.polyder(coefficients)), np.polyder(coefficients, 2)
    inside = roots[(roots.imag == 0) & (roots.real > 0) & (roots.real < 1)].real
    if not (minima := inside[np.polyval(curvature, inside) > 0]).size:
        return None
    vertex = minima[0]
    at_peak, at_zero = np.vander([vertex, 0.0], terms)  # the lowest frequency stands for ω = 0
    # A periodogram scatters by its own size, or by more where the runs differ in other ways.
    relative = max(np.nan_to_num((error / power) ** 2).mean(), 1 / runs)
    covariance = relative * np.linalg.inv(information)

    def spread(slope: Array) -> float:
        return float(np.sqrt(slope @ covariance @ slope))

    lowest, rise = at_peak @ coefficients, at_zero - at_peak
    if lowest <= 0 or (from_zero and rise @ coefficients < _CLEAR * spread(rise)):
        return None
    frequency, slopes = low + span * vertex, np.append(at_peak[1:] * np.arange(terms)[:0:-1], 0.0)
    shift = span * spread(slopes) / np.polyval(curvature, vertex)
    height = Measured(scale / lowest, scale * spread(at_peak) / lowest**2)
    return Measured(frequency, np.array(shift)), height


def _lags(window: Window) -> Array:
    """1, 2, 4, …, up to the longest that is kept."""
    return 2 ** np.arange(max(window.lags - 1, 1).bit_length())


def lagged_products(z: Array, window: Window) -> Array:
    """(run, lag, 5): the means of z, |z|² and z(t + lag) z(t)*, for a mode z (run, sample)."""
    mean, power = z.mean(axis=1), (z.real**2 + z.imag**2).mean(axis=1)
    products = [(z[:, lag:] * z[:, :-lag].conj()).mean(axis=1) for lag in _lags(window)]
    rows = [[mean.real, mean.imag, power, product.real, product.imag] for product in products]
    return np.array(rows).transpose(2, 0, 1)


def _autocorrelation(x: Array, y: Array, power: Array, real: Array, imag: Array) -> Array:
    offset = x**2 + y**2
    return (real + 1j * imag - offset) / (power - offset)


def has_faded(products: RunMeans) -> bool:
    """Whether the mode loses much of its memory within the lags."""
    with np.errstate(all="ignore"):
        return bool((np.abs(_autocorrelation(*products.mean.T)) < _FADED).any())


@np.errstate(all="ignore")
def measured_coherence(products: RunMeans) -> Measured:
    """Im λ / (2 |Re λ|), where exp(λτ) is the autocorrelation of the mode once it has faded."""
    rho = _autocorrelation(*products.mean.T)
    if not np.isfinite(rho).all():
        return NOT_MEASURED
    row, angle = 0, np.angle(rho[0])
    while row + 1 < len(rho) and abs(rho[row]) > _FADED and abs(rho[row + 1]) > _LOST:
        row += 1
        angle = 2 * angle + np.angle(rho[row] * np.exp(-2j * angle))  # the lag has doubled

    def coherence(*means: Array) -> Array:
        change = np.log(_autocorrelation(*means) * np.exp(-1j * angle))
        return np.abs(angle + change.imag) / (-2 * change.real)

    return RunMeans(products.runs, products.mean[row], products.scatter[row]).estimate(coherence)
