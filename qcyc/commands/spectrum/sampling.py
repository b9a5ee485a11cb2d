"""How a spectrum's runs start and are sampled, with warnings where that distorts them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import starts
from qcyc.commands.common.facts import add_facts
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria.kinds import modes_on_clock
from qcyc.model import Model
from qcyc.noise import design
from qcyc.noise.cycle_spectrum import CycleSpectrum
from qcyc.noise.design import Design
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.validity import VARIANCE_TOLERANCE
from qcyc.noise.window import Window, choose_forced_window, damping, rounded, window_on_clock
from qcyc.results.table import Table

if TYPE_CHECKING:
    from qcyc.noise.forced_noise import ForcedNoise
    from qcyc.noise.stable_cycle import StudiedCycle

_DECAYS = 10  # of the slowest mode in a window; fewer lower a peak by over 9%
_MOST_VALUES = 2 * 10**7  # samples times strategies squared: the size of the cross-spectra
_FEWEST_PHASES = 4  # of a forcing, that the samples must meet
_UNEVEN = 0.2  # the mean of one of its first harmonics over the samples, which should be 0
_FEWEST_PERIODS = 8  # in a window; with fewer, each line leaks into the next


def about_point(
    table: Table, case: Case, model: Model, reference: ReferencePoint, theory: LinearNoise | None
) -> Design:
    """The runs about a fixed point, or about their start if there is none."""
    settings, point = case.simulation, reference.point
    assert settings and settings.runs and case.N
    start = starts.counts_near(case, point.x if point else None)
    shares = model.kinetics(case.N).densities(start)
    centre, J = (point.x, point.jacobian) if point else (shares, model.kinetics().jacobian(shares))
    in_rounds = case.is_synchronous
    modes = point.modes if point else modes_on_clock(np.linalg.eigvals(J), in_rounds)
    window = checked(window_on_clock(in_rounds, modes, settings.duration, settings.dt), model)
    away = 0.0  # standard deviations from the fixed point to the start
    if theory is not None and theory.axes.size:
        away = math.sqrt(case.N) * float(theory.distance(shares))
    burn_in = settings.burn_in
    if burn_in is None:
        burn_in = design.burn_in_about_point(modes, away, _headcount(case.N, model, centre))
        burn_in = float(math.ceil(burn_in)) if in_rounds else burn_in

    (limits, bands), batches = design.bands_about_point(theory, modes, window, len(centre)), 1
    if theory is not None and theory.axes.size:
        limits = np.minimum(limits, np.pi) if in_rounds else limits
        check_window(table, damping(modes), window, limits[theory.variance > 0].max())
        check_burn_in(table, damping(modes), window, burn_in, away)
        batches = design.count_batches(modes, window, settings.runs)
    mode = design.least_damped_spiral(model.space, J, in_rounds)
    return Design(centre, start, window, burn_in, limits, bands, mode, batches)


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
    window = design.cycle_window(spectrum, relaxation, lines, settings.duration, settings.dt)
    _check_cycle_window(table, checked(window, model), period, -spectrum.poles[0].real)
    start, burn_in, point = (
        starts.counts_near(case, noise.grid.x[0]),
        settings.burn_in,
        reference.point,
    )
    if burn_in is None:
        on_it, headcount = isinstance(settings.start, str), _headcount(case.N, model, noise.mean)
        burn_in = design.burn_in_about_cycle(period, relaxation, on_it, point, headcount)
    mode = design.least_damped_spiral(model.space, point.jacobian) if point else None
    return design.design_about_cycle(noise, relaxation, lines, start, window, burn_in, mode)


def about_orbit(table: Table, case: Case, theory: ForcedNoise) -> Design:
    """The runs about a forced orbit, from which their ξ is measured at each sample's own time."""
    settings, model, orbit, modes = case.simulation, case.model(), theory.orbit, theory.modes
    assert settings and settings.runs and case.N
    finite, period, rate = model.kinetics(case.N), orbit.period, damping(modes)
    forcing = period / orbit.laps
    window = checked(choose_forced_window(modes, forcing, settings.duration, settings.dt), model)
    start, away = starts.counts_near(case, orbit.x), 0.0
    if not isinstance(settings.start, str):
        spread = np.sqrt(np.where(theory.variance > 0, theory.variance, np.inf) / case.N)
        away = float(np.linalg.norm((finite.densities(start) - orbit.x)[:-1] / spread))
    burn_in = settings.burn_in
    if burn_in is None:
        burn_in = period * math.ceil(design.burn_in_about_point(modes, away, case.N) / period)
    limits, bands = design.bands_about_point(theory, modes, window, len(theory.x))
    check_window(table, rate, window, limits[theory.variance > 0].max())
    check_burn_in(table, rate, window, burn_in, away)
    times = burn_in + window.dt * np.arange(window.samples)
    turns = np.exp(2j * np.pi * times[:, None] / forcing * np.arange(1, _FEWEST_PHASES))
    if np.abs(turns.mean(axis=0)).max() > _UNEVEN:
        table.warnings.append(
            "the samples meet only some phases of the period, and the theory is a mean over all of "
            f"them: use a `dt` of {forcing / 16:g}, or leave it out"
        )
    path, batches = orbit.at(times)[:, :-1], design.count_batches(modes, window, settings.runs)
    parts = start, window, burn_in, limits, bands, None, batches
    return Design(path.mean(axis=0), *parts, columns=np.arange(len(theory.x)), orbit=path)


def _headcount(N: int, model: Model, x: Array) -> float:
    """The size of the population about x (M,), which for reactions N alone does not tell."""
    return N * float(x[: model.strategies].sum()) if model.space.has_densities else N


def checked(window: Window, model: Model) -> Window:
    """The window, unless it has too few samples or too many."""
    M, strategies = model.space.strategies, model.space.words.strategies
    most = _MOST_VALUES // M**2
    if not 2 <= window.samples <= most:
        raise InputError(
            f"duration/dt is {window.samples:,}, and a spectrum of {M} {strategies} takes from 2 "
            f"to {most:,} samples a run; change `duration` or `dt`",
            "simulation.duration",
        )
    return window


def check_window(table: Table, rate: float, window: Window, top: float) -> None:
    """Warn where the sampling distorts the spectrum. `top` is the highest frequency of a band."""
    if window.duration * rate < _DECAYS:
        table.warnings.append(
            f"the window is too short for the peak, which it flattens: use a `duration` of at "
            f"least {rounded(_DECAYS / rate, up=True):g}, or leave it out"
        )
    _check_aliasing(table, window, top, "the peak")


def check_burn_in(table: Table, rate: float, window: Window, burn_in: float, away: float) -> None:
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
            f"{1 if top == math.pi else rounded(math.pi / top / 2, up=False):g}"
        )


def _check_cycle_window(table: Table, window: Window, period: float, width: float) -> None:
    add_facts(table, lines_resolved=bool(window.duration * width >= _DECAYS))
    if window.duration < _FEWEST_PERIODS * period:
        table.warnings.append(
            "the window is too short to keep the cycle's lines apart: use a `duration` of at "
            f"least {rounded(_FEWEST_PERIODS * period, up=True):g}, or leave it out"
        )
    _check_aliasing(table, window, 2.5 * 2 * math.pi / period, "the first two lines")
