"""How a spectrum's runs start and are sampled, and which bands of frequency are judged."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.spectrum.ensemble import Design
from qcyc.commands.spectrum.spectral_tables import add_facts
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.model import Model
from qcyc.noise.cycle_spectrum import CycleSpectrum
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.phase_meter import PhaseMeter
from qcyc.noise.validity import VARIANCE_TOLERANCE
from qcyc.noise.window import Window, choose_cycle_window, choose_window, damping, rounded
from qcyc.results.table import Table

if TYPE_CHECKING:
    from qcyc.commands.spectrum.cycle import StudiedCycle

_BURN_IN_DECAYS = 4  # the variance then lacks 0.03%
_DECAYS = 10  # of the slowest mode in a window; fewer lower a peak by over 9%
_MOST_VALUES = 2 * 10**7  # samples times strategies squared: the size of the cross-spectra
# With few runs, each is cut into batches of some decay times, which count as independent.
_ENOUGH_BATCHES, _BATCH_DECAYS = 16, 16
_SAMPLED = 1e-5  # of a strategy's strongest line, in power: the sampling shows those above it
_FEWEST_PERIODS = 8  # in a window; with fewer, each line leaks into the next
_MOST_BURN_IN = 256  # periods. A slower relaxation is so near a Hopf point that noise sets it


def about_point(
    table: Table, case: Case, model: Model, reference: ReferencePoint, theory: LinearNoise | None
) -> Design:
    """The runs about a fixed point, or about their start if there is none."""
    settings, point = case.simulation, reference.point
    assert settings and settings.runs and case.N
    start = runs.starting_counts(case, settings, reference)
    shares = model.space.normalise(start)
    centre, J = (point.x, point.jacobian) if point else (shares, model.kinetics().jacobian(shares))
    modes = point.eigenvalues if point else np.linalg.eigvals(J)
    window = _checked(choose_window(modes, settings.duration, settings.dt), len(centre))
    away = 0.0  # standard deviations from the fixed point to the start
    if theory is not None and theory.axes.size:
        away = math.sqrt(case.N) * float(
            np.linalg.norm(np.linalg.pinv(theory.axes) @ (shares - centre))
        )
    burn_in = _burn_in(modes, away, case.N) if settings.burn_in is None else settings.burn_in

    peaks = theory.peaks.frequency if theory else np.full(len(centre), np.nan)
    limits = peaks[:, None] * np.array([0.5, 2.0])
    limits = np.where(np.isnan(limits), [0.0, 2 * np.abs(modes).max()], limits)
    bands, batches = [_between(window, limits)], 1
    if theory is not None and theory.axes.size:
        _check_window(table, damping(modes), window, limits[theory.x > 0].max())
        _check_burn_in(table, damping(modes), window, burn_in, away)
        bands += _halves_of_peak(theory, window)
        independent = int(window.duration * damping(modes) / _BATCH_DECAYS)
        batches = max(min(-(-_ENOUGH_BATCHES // settings.runs), independent, window.samples), 1)
    mode = _least_damped_spiral(model, J)
    return Design(centre, start, window, burn_in, limits, np.array(bands), mode, batches)


def about_cycle(
    table: Table,
    case: Case,
    model: Model,
    reference: ReferencePoint,
    studied: StudiedCycle,
    lines: int,
) -> Design:
    """The runs about a limit cycle, of whose lines that many are judged."""
    settings, noise, period = case.simulation, studied.noise, studied.cycle.period
    assert settings and case.N
    spectrum, relaxation = CycleSpectrum(noise, case.N), studied.relaxation
    width, shown = -spectrum.poles[0].real, max(spectrum.count_lines(_SAMPLED), lines)
    window = choose_cycle_window(period, shown, width, relaxation, settings.duration, settings.dt)
    _check_cycle_window(table, _checked(window, len(studied.mean)), period, width)
    relaxation = min(relaxation, _MOST_BURN_IN * period / _BURN_IN_DECAYS)
    start, burn_in = settings.start, _BURN_IN_DECAYS * relaxation
    if isinstance(start, str):
        start = model.space.nearest_state(noise.grid.x[0], model.players(case.N))
    else:
        # From the unstable point, noise of size 1/√N must grow to the cycle's, and settle on it.
        growth = reference.point.eigenvalues[0].real if reference.point else 0.0
        burn_in = _decays_from_afar(case.N) * (relaxation + (1 / growth if growth > 0 else period))
    burn_in = rounded(burn_in, up=True) if settings.burn_in is None else settings.burn_in

    limits = noise.grid.frequency * np.tile([0.5, 1.5], (len(start), 1))
    bands = np.array([_between(window, limits + k * noise.grid.frequency) for k in range(lines)])
    mode = _least_damped_spiral(model, reference.point.jacobian) if reference.point else None
    return Design(
        studied.mean,
        start,
        window,
        burn_in,
        limits,
        bands,
        mode,
        stagger=min(math.ceil(period / window.dt - 1e-9), window.samples),
        meter=PhaseMeter.of(noise, window, relaxation),
    )


def _checked(window: Window, M: int) -> Window:
    most = _MOST_VALUES // M**2
    if not 2 <= window.samples <= most:
        raise InputError(
            f"duration/dt is {window.samples:,}, and a spectrum of {M} strategies takes from 2 to "
            f"{most:,} samples a run; change `duration` or `dt`",
            "simulation.duration",
        )
    return window


def _decays_from_afar(N: int) -> float:
    """The decay times that a displacement of order 1 needs to fall well below 1/√N."""
    return _BURN_IN_DECAYS + math.log(N) / 2


def _burn_in(modes: Array, away: float, N: int) -> float:
    """Long enough to forget a start that is that many standard deviations from the fixed point."""
    if not modes.any():
        return 0.0
    decays = _BURN_IN_DECAYS + math.log(max(away, 1.0))
    if modes.real.max() > 0:
        decays = 2 * _decays_from_afar(N)  # to leave the point, and to settle elsewhere
    return rounded(decays / damping(modes), up=True)


def _between(window: Window, limits: Array) -> Array:
    """(ω, M): whether each frequency lies between each strategy's two `limits` (M, 2)."""
    return (window.omega[:, None] >= limits[:, 0]) & (window.omega[:, None] <= limits[:, 1])


def _halves_of_peak(theory: LinearNoise, window: Window) -> list[Array]:
    """(ω, M) twice: the lower and the upper half of the band above half the maximum.

    If the window is too short to have two frequencies there, its two nearest stand in.
    """
    P = theory.power(window.omega)
    second_highest = np.sort(P, axis=0)[-2:][0]
    band = (np.minimum(theory.peaks.maximum / 2, second_highest) <= P) & (P > 0)
    lower = band.cumsum(axis=0) <= band.sum(axis=0) / 2
    return [band & lower, band & ~lower]


def _least_damped_spiral(model: Model, J: Array) -> Array | None:
    """(M,): the left eigenvector that picks that mode out of ξ, if J has a complex pair."""
    values, vectors = np.linalg.eig(J.T)
    if not (values.imag > 0).any():
        return None
    mode = np.zeros(model.space.strategies, dtype=complex)
    mode[model.space.free] = vectors[:, np.where(values.imag > 0, values.real, -np.inf).argmax()]
    return mode


def _check_window(table: Table, rate: float, window: Window, top: float) -> None:
    """Warn where the sampling distorts the spectrum. `top` is the highest frequency of a band."""
    if window.duration * rate < _DECAYS:
        table.warnings.append(
            f"the window is too short for the peak, which it flattens: use a `duration` of at "
            f"least {rounded(_DECAYS / rate, up=True):g}, or leave it out"
        )
    _check_aliasing(table, window, top, "the peak")


def _check_burn_in(table: Table, rate: float, window: Window, burn_in: float, away: float) -> None:
    """Warn if the runs remember a start that is `away` standard deviations from the point."""
    missing = math.exp(-2 * rate * burn_in) / max(2 * rate * window.duration, 1)
    if (away**2 - 1) * missing > VARIANCE_TOLERANCE / 2:
        enough = rounded((2 + math.log(away)) / rate, up=True)
        table.warnings.append(
            f"the burn-in is too short for the runs to come in from their start, which adds to "
            f"their power: use a `burn_in` of at least {enough:g}"
        )
    elif missing > VARIANCE_TOLERANCE / 2:
        table.warnings.append(
            f"the burn-in is too short for the fluctuations to build up, so up to {missing:.0%} "
            f"of their power is missing: use a `burn_in` of at least {rounded(2 / rate, up=True):g}"
        )


def _check_aliasing(table: Table, window: Window, top: float, what: str) -> None:
    if window.dt * top > math.pi:
        table.warnings.append(
            f"the sampling is too coarse for {what}, which it aliases: use a `dt` of at most "
            f"{rounded(math.pi / top / 2, up=False):g}"
        )


def _check_cycle_window(table: Table, window: Window, period: float, width: float) -> None:
    add_facts(table, lines_resolved=bool(window.duration * width >= _DECAYS))
    if window.duration < _FEWEST_PERIODS * period:
        table.warnings.append(
            "the window is too short to keep the cycle's lines apart: use a `duration` of at "
            f"least {rounded(_FEWEST_PERIODS * period, up=True):g}, or leave it out"
        )
    _check_aliasing(table, window, 2.5 * 2 * math.pi / period, "the first two lines")
