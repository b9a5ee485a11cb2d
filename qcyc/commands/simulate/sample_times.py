"""When `simulate` samples runs whose times no one flow sets, and which samples it averages."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import count

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.simulate.averaging import samples_every_round
from qcyc.config import Simulation
from qcyc.flow.attractors import modes_of
from qcyc.model import Kinetics, Model
from qcyc.model.arithmetic import OPERATIONS
from qcyc.model.environment import FARTHEST
from qcyc.model.formula import nodes
from qcyc.model.interval import Interval
from qcyc.model.process import player_unit
from qcyc.model.rewriting import parts_that_use
from qcyc.noise.window import Window, choose_rounds, choose_window, rounded

FEWEST_PHASES = 8  # of a period, on which the samples must fall to give its average
_PHASES = 32  # at the least, where dt is chosen
_LONGEST_REPEAT = 1024  # samples, within which a given dt may come back to the same phase
_SLOWEST = 1e-2  # of the fastest mode at the start; what is slower is left to the trial runs
_FEWEST_SAMPLES = 512  # of a schedule
_MOST_IN_A_RUN, _MOST_IN_ALL = 2**18, 2**22  # samples, beyond which a chosen dt is lengthened


def modes_at(model: Model, kinetics: Kinetics, start: Array) -> Array:
    """The rates of the flow at the state `start` (M,), and those of the environment."""
    space, x = model.space, kinetics.densities(start)
    if space.variables.switching:
        modes = modes_of(model.held().kinetics(), x[: space.counted_species])
    else:
        modes = modes_of(model.kinetics(), x)
    switches = kinetics.process.changes[:, space.counted_species :].any(axis=1)
    modes = np.append(modes, -kinetics.propensities(start)[switches] * kinetics.N)
    if period := model.environment.period:
        modes = np.append(modes, (2j * np.pi - 1) / period)
    if not (modes := modes[modes != 0]).size:
        return np.array([-1.0])  # the pace of a player's changes
    return without_slowest(modes)


def without_slowest(modes: Array) -> Array:
    """The modes, all decaying, and none far slower than the fastest."""
    return -np.maximum(np.abs(modes.real), _SLOWEST * np.abs(modes).max()) + 1j * modes.imag


def end_of_schedule(kinetics: Kinetics) -> float:
    """A time after which no rate jumps or turns as the time passes, within a quarter; or else 0."""
    process, formulas = kinetics.process, [*kinetics.process.propensities, *kinetics.process.motion]
    of_time = parts_that_use(formulas, process.amounts[-1:])
    of_time -= parts_that_use(formulas, process.amounts[:-1])
    turns = [
        OPERATIONS["less"](*node.operands)
        for node in nodes(formulas)
        if node in of_time and node.operation in ("less", "minimum", "maximum", "logistic")
    ]
    since, unit = np.geomspace(1e-6, FARTHEST, 256), player_unit(kinetics.N)
    later = Interval(since * unit, np.full_like(since, FARTHEST * unit))
    with np.errstate(all="ignore"):
        truths = process.program(turns)(
            *kinetics.constants, *[0.0] * (process.strategies - 1), later
        )
    undecided = [np.broadcast_to(x.low != x.high, since.shape) for x in map(Interval.of, truths)]
    return max(
        (since[each.argmin()] for each in undecided if each[0] and not each[-1]), default=0.0
    )


def usual_window(model: Model, kinetics: Kinetics, modes: Array, settings: Simulation) -> Window:
    """The window that was given, with what is absent chosen from the `modes`."""
    if model.is_synchronous:
        return _in_rounds(model, kinetics, modes, settings)
    window, period = choose_window(modes, settings.duration, settings.dt), model.environment.period
    if period and settings.dt is None:
        dt = period / max(math.ceil(period / window.dt), _PHASES)
        if settings.duration is None:
            return lengthened(Window(1, dt), window.duration, 1, period, keeps_dt=False)
        samples = settings.duration / dt
        if samples <= _MOST_IN_A_RUN:
            return Window(whole := math.ceil(samples - 1e-9), settings.duration / whole)
    elif model.environment.has_time and not period:
        if settings.duration is None and (end := end_of_schedule(kinetics)):
            duration = rounded(end + min(end, window.duration), up=True)
            window = lengthened(window, duration, 1, None, keeps_dt=settings.dt is not None)
        if settings.dt is None and window.samples < _FEWEST_SAMPLES:
            return Window(_FEWEST_SAMPLES, window.duration / _FEWEST_SAMPLES)
    return window


def _in_rounds(model: Model, kinetics: Kinetics, modes: Array, settings: Simulation) -> Window:
    """`usual_window` in discrete generations. If it can, it samples every round."""
    dt, period = 1.0 if samples_every_round(settings) else settings.dt, model.environment.period
    window = choose_rounds(modes, settings.duration, dt)
    if settings.duration is not None:
        return window
    end = period or end_of_schedule(kinetics)
    return lengthened(window, end + min(end, window.duration), 1, period, keeps_dt=True)


def trial_in_rounds(length: float, samples: int, period: float | None) -> Window:
    """At least that long, with about that many samples, in quarters that meet every phase alike."""
    phases = repeat_of(1, period) or 1
    samples = 4 * phases * math.ceil(samples / (4 * phases))
    shortest = math.ceil(length / samples)
    return Window(
        samples, next(float(dt) for dt in count(shortest) if math.gcd(dt, 2 * phases) == 1)
    )


def lengthened(
    usual: Window, duration: float, runs: int, period: float | None, keeps_dt: bool
) -> Window:
    """The window with at least that duration, in whole periods. Unless `keeps_dt`, dt may grow."""
    if period:
        duration = period * math.ceil(duration / period - 1e-9)
    if duration <= usual.duration:
        return usual
    dt, most = usual.dt, max(min(_MOST_IN_A_RUN, _MOST_IN_ALL // runs), usual.samples)
    if not keeps_dt and duration > most * dt:
        # An odd number of 32nds of a period comes to every one of them in turn.
        odd = 2 * math.ceil(duration / most * _PHASES / (2 * period)) + 1 if period else 0
        dt = period * odd / _PHASES if period else rounded(duration / most, up=True)
    return Window(math.ceil(duration / dt - 1e-9), dt)


def repeat_of(dt: float, period: float | None) -> int | None:
    """The samples after which they fall on the same phases again; None if they do not soon."""
    if not period:
        return None
    ratio = Fraction(dt / period).limit_denominator(_LONGEST_REPEAT)
    return ratio.denominator if math.isclose(ratio, dt / period, rel_tol=1e-9) else None


def samples_to_skip(window: Window, transient: float, period: float | None) -> int:
    """Of the window's samples and one at its end: the transient, and what is no whole period."""
    left = window.samples + 1 - math.ceil(transient / window.dt)
    if period:
        repeat = repeat_of(window.dt, period) or period / window.dt
        left = round(max(left, 0) // repeat * repeat)
    return window.samples + 1 - max(left, 0)
