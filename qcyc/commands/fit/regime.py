"""Whether the fitted process is at a fixed point, on a quasi-cycle or on a limit cycle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.facts import by_name
from qcyc.commands.fit.search import Summit
from qcyc.commands.plan import Runner
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria import kinds
from qcyc.flow.equilibria.fixed_points import FixedPoint, find_fixed_points, find_for_each
from qcyc.flow.equilibria.mixed import choose
from qcyc.flow.equilibria.newton import newton
from qcyc.inference.family import Family
from qcyc.inference.likelihood import DROP
from qcyc.inference.profiles import extreme
from qcyc.model import Kinetics, Model, rounds
from qcyc.noise.rounds import linear_theory
from qcyc.results.table import Table

_NEUTRAL = 1e-9  # of the Jacobian's largest entry: a smaller growth rate is round-off
_ROUNDS, _EXTINCT = 3000, 1e-9  # of an orbit of the mean map, which must keep all its strategies

# From dt and a number of lags, the autocovariance (lag, species) of the shares or densities.
Theory = Callable[[float, int], Array]


class Regime(NamedTuple):
    name: str
    theory: Theory | None = None


def _exponents(kinetics: Kinetics, x: Array) -> Array:
    """(..., mode): the eigenvalues at fixed points x; in rounds, the logs of the multipliers."""
    J = kinetics.jacobian(x)
    values = np.linalg.eigvals(np.nan_to_num(J)).astype(complex)
    if kinetics.process.is_synchronous:
        values = kinds.exponents(values)
    noise = _NEUTRAL * np.abs(J).max(axis=(-2, -1))[..., None]
    return np.where(np.abs(values.real) <= noise, 1j * values.imag, values)


@dataclass(frozen=True, eq=False)
class GrowthRate:
    """That of the leading mode at a fixed point, as a function of the position."""

    family: Family
    x: Array  # the point at the estimate

    def __call__(self, position: Array) -> Array:
        """The rate, and then its slopes. NaN where the point is lost or the model is unsound."""
        try:
            around = self.family.around(position, None, checked=False)
        except InputError:
            return np.full(1 + len(position), np.nan)
        members = [around.centre, *(member for side in around.sides for member in side[:2])]
        constants = np.array([member.kinetics.constants for member in members])
        stack, cells = Kinetics(around.centre.kinetics.process, constants), np.arange(len(members))
        x, found = newton(stack, stack.project(np.tile(self.x, (len(cells), 1))), cells)
        if not (found.all() and ((x > 0) == (self.x > 0)).all()):
            centre = around.centre.kinetics
            point, _ = choose(centre, find_for_each([centre])[0].points, self.x)
            if point is None:
                return np.full(1 + len(position), np.nan)
            x, found = newton(stack, np.tile(point.x, (len(cells), 1)), cells)
            x[~found] = point.x
        rates = dict(zip(map(id, members), _exponents(stack, x).real.max(axis=1), strict=True))
        return around.with_slopes(lambda member: rates[id(member)])


def add_regime(table: Table, case: Case, summit: Summit, typical: Array, runner: Runner) -> Regime:
    """Describe the fixed point that `near` picks, or else that nearest to the `typical` state."""
    family, position = summit.likelihood.family, summit.peak.position
    values = family.parameters(position)
    model, rates, regime = family.build(values), np.full(3, np.nan), Regime("driven")
    table.summary["x"] = None
    if not case.variables.has_time:
        mean_field, regime = model.kinetics(), Regime("none")
        found = find_fixed_points(mean_field)
        point, _ = choose(mean_field, found.points, typical if case.near is None else case.near)
        if point is not None and point.smooth:
            exponents = _exponents(mean_field, point.x)
            rates[:] = exponents.real.max()
            if len(family) and point.extent is None:
                rates[1:] = growth_interval(summit, point.x, runner)
            regime = _regime(model, point, found.points, exponents, values["N"])
            table.summary["x"] = by_name(case.strategies, point.x)
            table.add("fixed_point", "strategy", point.x)
    meanings = {"": "of the leading mode at the fixed point", "_low": "", "_high": ""}
    for (suffix, meaning), rate in zip(meanings.items(), rates, strict=True):
        table.add(f"growth_rate{suffix}", (), rate, long_name=meaning or "of its 95% interval")
        table.summary[f"growth_rate{suffix}"] = float(rate)
    facts = {"regime": regime.name, "regime_decided": bool(rates[1] > 0 or rates[2] < 0)}
    table.attrs |= facts
    table.summary |= facts
    return regime


def _extreme(summit: Summit, growth: GrowthRate, way: int) -> Arrays:
    """One end of the interval. The profiles' points show what a local search could miss."""
    peak = summit.peak
    ends = [extreme(summit.likelihood, peak, summit.information, growth, way)]
    for profile in summit.profiles:
        within = profile.positions[profile.heights >= peak.height - DROP]
        ends += [growth(position)[0] for position in within[[0, -1]]]
    return {"end": np.array(way * np.nanmax(way * np.array(ends)))}


def growth_interval(summit: Summit, x: Array, runner: Runner) -> list[Array]:
    """The ends of the growth rate's 95% profile interval, at the estimate's fixed point x."""
    growth = GrowthRate(summit.likelihood.family, x)
    ends = runner.map("growth rate", partial(_extreme, summit, growth), [-1, 1], unit="side")
    return [each["end"] for each in ends]


def _regime(
    model: Model, point: FixedPoint, points: list[FixedPoint], exponents: Array, N: float
) -> Regime:
    leading, mean_field = exponents[exponents.real.argmax()], model.kinetics()
    if leading.real == 0:
        return Regime("neutral" if leading.imag else "fixed point")
    if leading.real < 0:
        noise = linear_theory(mean_field, point.x)

        def theory(dt: float, lags: int) -> Array:
            return noise.correlation(dt, lags).diagonal(axis1=1, axis2=2) / N

        return Regime("quasi-cycle" if (noise.peaks.frequency > 0).any() else "fixed point", theory)
    if model.is_synchronous:
        cycles = leading.imag and _keeps_its_strategies(mean_field, point.x)
        return Regime("limit cycle" if cycles else "unstable")
    return _regime_of_cycle(model, point, points, N)


def _regime_of_cycle(model: Model, point: FixedPoint, points: list[FixedPoint], N: float) -> Regime:
    from qcyc.commands.spectrum.attractor import study  # they compile, and are seldom needed
    from qcyc.flow.periodic.search import attracting_cycles
    from qcyc.noise.cycle_spectrum import CycleSpectrum

    cycles = attracting_cycles(model.kinetics(), points).cycles if model.space.dimension > 1 else []
    if not cycles:
        return Regime("unstable")
    cycles.sort(key=lambda cycle: not cycle.winds_round(model.space, point.x, point.jacobian))
    if (studied := study(model, cycles)) is None:
        return Regime("limit cycle")
    spectrum = CycleSpectrum(studied.noise, N)
    return Regime("limit cycle", lambda dt, lags: spectrum.autocovariance(dt, lags) / N)


def _keeps_its_strategies(mean_field: Kinetics, x: Array) -> bool:
    """Whether the orbit of the mean map that leaves a fixed point stays clear of the faces."""
    orbit = mean_field.project(x * (1 + 0.01 * np.cos(np.arange(len(x)))))
    for _ in range(_ROUNDS):
        orbit = rounds.next_mean(mean_field, orbit)
    return bool(orbit[x > 0].min() > _EXTINCT)
