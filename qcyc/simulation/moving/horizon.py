"""The *horizon*: the stretch of time ahead of a run over which its rates are bounded.

A long one gives loose bounds, and a short one is soon reached. Its length follows from the run's
past alone, so it bears on the speed and not on the law.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.model import JumpProcess
from qcyc.model.arithmetic import Number
from qcyc.model.environment import FARTHEST
from qcyc.model.interval import Interval
from qcyc.simulation.lanes.routines import player_amount
from qcyc.simulation.lanes.table import CLOCK, DEADLINE, ROUND_OFF, TOTAL, round_off_among
from qcyc.simulation.lanes.vectors import Vector, inlined, lanewise, maximum, minimum
from qcyc.simulation.moving.enclosure import Span
from qcyc.simulation.run_spec import RunSpec

CANDIDATES = 4.0  # expected within a horizon, so that few steps end at it
NO_RATE = 1e-100  # stands for a total rate of 0, which a service would take for absorption
FIRST = 1.0  # in units of 1/N
_RESOLUTION = 2.0**-46  # of the clock: 64 times its round-off
_LEAST_TIME = 1e-30  # and at the time 0
_PROBES = np.linspace(0.0, 1.0, 64) ** 3  # of a run's length: times to sample its rates at


def instant(clock: Number) -> Number:
    """The shortest horizon. If a rate jumps within it, a run crosses it with no event."""
    return clock * _RESOLUTION + _LEAST_TIME


instant_at = lanewise(lambda clock: instant(clock))


@inlined
def next_horizon(present: Vector, suited: Vector, clock: Vector) -> Vector:
    """The next length: the `suited` one, but changed gradually from the `present` one."""
    return maximum(minimum(maximum(suited, present * 0.125), present * 2.0), instant_at(clock))


def tick(process: JumpProcess) -> Number:
    """In a recipe: how far the amount of t, or of any variable of rate 1, moves in unit clock."""
    return player_amount(process) * process.constants[process.groups["weight"]][-1]


def time_ahead(process: JumpProcess, amount: Number, horizon: Number) -> Span:
    """In a recipe: the span of t's amount over the horizon."""
    reach = horizon * tick(process)
    return Span(amount, reach, Interval(amount, amount + reach))


def never_at_rest(spec: RunSpec, common: Array) -> Array:
    """The common rows (run, row) of runs whose total rate may be 0 for a while."""
    states, kinetics = common.copy(), spec.kinetics
    states[:, TOTAL] = np.maximum(states[:, TOTAL], NO_RATE)
    states[:, DEADLINE] = np.minimum(states[:, DEADLINE], states[:, CLOCK] + FARTHEST * spec.N)
    if kinetics.space.variables.has_time:
        later = np.tile(kinetics.counts(kinetics.centre), (len(_PROBES), 1))
        later[:, -1] = _PROBES * min(spec.span, kinetics.ceilings[-1])
        typical = round_off_among(kinetics.propensities(later))
        states[:, ROUND_OFF] = np.where(states[:, ROUND_OFF] > 0, states[:, ROUND_OFF], typical)
    return states
