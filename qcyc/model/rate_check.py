"""The search for a state in which a rate is negative, undefined, or takes an absent player.

Where the states are few, all are tried. Otherwise a sample is scanned, and interval arithmetic
then proves the rates sound box by box. The boxes that it cannot decide are split and sampled.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import region
from qcyc.model.conservation import conserved_totals
from qcyc.model.formula import Formula, Program, nodes
from qcyc.model.interval import Interval
from qcyc.model.kinetics import Kinetics
from qcyc.model.populations import MOST_PLAYERS
from qcyc.model.process import Change, JumpProcess
from qcyc.model.rewriting import sizes_of_terms

_ALL_STATES = 400_000  # states times rates, up to which every state is tried
_BOXES, _SPLITS = 32, 4  # in a round, the most suspect boxes are each halved this many times
_ROUNDS, _ROUNDS_FOR_POLES = 8, 24
_ROUND_OFF = 1e-12  # of the size of a rate: it may be this far below 0
_POLE = 1e9  # times the largest rate in the scan: a rate of shares beyond this has no bound
_TRACE = 1e-9  # of the typical density: below this, the mean field's boxes are split evenly


class Rate(NamedTuple):
    """A formula of a process's constants and amounts, which must be defined and not negative."""

    formula: Formula
    what: str  # how a message names it
    key: str  # where the config states it
    needed: tuple[int, int] | None = None  # it counts only where these strategies are played
    losses: Change = ()  # it must be 0 where a species has fewer than it would lose
    fix: str = "change it or its parameters, or write it as max(…, 0)"  # if it is negative
    shown: Formula | None = None  # the value that a message then gives, in place of the formula's


class BadRate(NamedTuple):
    rate: Rate
    value: float
    state: Array
    counted: bool  # whether the state holds counts, and not shares or densities
    lacking: int | None = None  # the species that the event would take below 0

    def fault(self, names: Sequence[str], of_reactions: bool) -> tuple[str, str]:
        """What is wrong with the rate, and how to mend it."""
        if self.lacking is not None and of_reactions:
            name = names[self.lacking]
            fix = f"make it 0 wherever too few {name} are left, as `{{mass_action: k}}` does"
            return f"{self.value:.6g}, which would take the count of {name} below 0,", fix
        if self.lacking is not None:
            name = names[self.lacking]
            fix = f"multiply it by {name}, so that it vanishes there"
            return f"{self.value:.6g} though no one plays {name}", fix
        if np.isfinite(self.value):
            negative = self.rate.shown is None
            return (
                f"negative ({self.value:.6g})" if negative else f"{self.value:.8g}",
                self.rate.fix,
            )
        fix = "change it or its parameters, or guard it with `a if test else b`"
        return "undefined" if np.isnan(self.value) else "infinite", fix


def find_bad_rate(kinetics: Kinetics, rates: Sequence[Rate]) -> BadRate | None:
    """One of the rates that is bad, with a state in which it is so; None if none is found."""
    return (_OnSimplices if kinetics.space.is_simplices else _AtAnyScale)(kinetics, rates).find()


@lru_cache(maxsize=64)
def _program(process: JumpProcess, formulas: tuple[Formula | float, ...]) -> Program:
    return process.program(formulas)


@lru_cache(maxsize=64)
def _sizes(rates: tuple[Formula, ...]) -> tuple[Formula | float, ...]:
    return tuple(sizes_of_terms(rates))


class _OnSimplices:
    """The search where each population's shares sum to 1, so that all rates have one scale."""

    def __init__(self, kinetics: Kinetics, rates: Sequence[Rate]) -> None:
        self.kinetics, self.space, self.finite = kinetics, kinetics.space, kinetics.N is not None
        self.checked, self.rates = rates, tuple(rate.formula for rate in rates)
        self.scale = 0.0  # the largest rate in the first scan

    def find(self) -> BadRate | None:
        """A bad rate, and a state in which it is so; None if none is found."""
        with np.errstate(all="ignore"):
            if self._can_try_all():
                return self._try(self.space.lattice(self.kinetics.players))
            return self._try(self._states(self._scan())) or self._branch_and_bound()

    def _can_try_all(self) -> bool:
        if not (self.finite and self.space.is_simplices):
            return False
        return self.space.count_states(self.kinetics.players) * len(self.rates) <= _ALL_STATES

    def _scan(self) -> Array:
        """Shares or densities. At a finite N, also with a few more players of each kind."""
        x = self.kinetics.sample_states()
        if not self.finite:
            return x
        just_too_few = {lost - 1 for rate in self.checked for _, lost in rate.losses}
        one_each = self.kinetics.densities(np.arange(x.shape[1]) < self.space.counted_species)
        return np.concatenate([x + more * one_each for more in sorted({0, 1, *just_too_few})])

    def _states(self, x: Array) -> Array:
        return self.kinetics.nearest_state(x) if self.finite else x

    def _values(self, formulas: tuple[Formula | float, ...], states: Array) -> Array:
        """(state, formula)."""
        return self.kinetics.evaluate(_program(self.kinetics.process, formulas), states)

    def _rates_that_count(self, states: Array) -> Array:
        """(state, rate), with 0 where the strategies that a rate needs are not played."""
        rates = self._values(self.rates, states)
        needs = {k: rate.needed for k, rate in enumerate(self.checked) if rate.needed}
        if needs:
            played = (states > 0)[:, np.array(list(needs.values()))]
            # The flow's slopes at a face need the rates of the strategy that is absent there.
            counts = played.all(axis=-1) if self.finite else played.any(axis=-1)
            rates[:, list(needs)] = np.where(counts, rates[:, list(needs)], 0.0)
        return rates

    def _rates_and_round_off(self, states: Array) -> tuple[Array, Array | float]:
        """The rates (state, rate) that count, and how far round-off may have moved them."""
        rates = self._rates_that_count(states)
        if not self.scale:
            self.scale = float(np.abs(rates[np.isfinite(rates)]).max(initial=0.0))
        elif not self.finite:
            rates[rates > _POLE * self.scale] = np.inf
        return rates, _ROUND_OFF * self.scale

    def _try(self, states: Array) -> BadRate | None:
        rates, round_off = self._rates_and_round_off(states)
        bad = ~np.isfinite(rates) | (rates < -round_off)
        if bad.any():
            row, k = self._clearest(bad, rates, states)
            rate, value = self.checked[k], rates[row, k]
            if rate.shown is not None:
                value = self._values((rate.shown,), states[row, None])[0, 0]
            return BadRate(rate, float(value), states[row], self.finite)
        happens = rates > round_off
        for k, rate in enumerate(self.checked):
            for species, lost in rate.losses:
                too_few = states[:, species] < lost if self.finite else states[:, species] == 0
                if (bad := too_few & happens[:, k]).any():
                    row, _ = self._clearest(bad[:, None], rates[:, k, None], states)
                    return BadRate(rate, float(rates[row, k]), states[row], self.finite, species)
        return None

    def _clearest(self, bad: Array, rates: Array, states: Array) -> tuple[int, int]:
        """The state and the rate to show the user, among the `bad` (state, rate): the worst."""
        size = np.where(bad, np.nan_to_num(np.abs(rates), nan=np.inf), -1.0)
        return divmod(int(size.argmax()), bad.shape[1])

    def _branch_and_bound(self) -> BadRate | None:
        low, high = np.maximum(self.kinetics.floors, -MOST_PLAYERS)[None], self._highest()[None]
        for done in range(_ROUNDS_FOR_POLES):
            floor, unproved = self._bounds(low, high)
            open_ = np.flatnonzero(unproved | (floor < -_ROUND_OFF * self.scale))
            if not open_.size or (done >= _ROUNDS and not unproved.any()):
                break
            kept = open_[np.lexsort((floor[open_], ~unproved[open_]))[:_BOXES]]
            low, high = low[kept], high[kept]
            for _ in range(_SPLITS):
                low, high = self._halved(low, high)
            if bad := self._try(self._states(self._inside(low, high))):
                return bad
        return None

    def _highest(self) -> Array:
        return self.kinetics.ceilings

    def _bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        """For each box, a floor under all rates, and whether one may be undefined."""
        sizes = self.kinetics.constant("size")[self.space.population]
        amounts = map(Interval, (low * sizes).T, (high * sizes).T)
        program = _program(self.kinetics.process, self.rates)
        floor, unproved = np.full(len(low), np.inf), np.zeros(len(low), dtype=bool)
        for bound in map(Interval.of, program(*self.kinetics.constants, *amounts)):
            floor, unproved = np.fmin(floor, bound.low), unproved | (bound.unproved != 0)
        return floor, unproved

    def _halved(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Each box cut across its widest side, and shrunk to where the shares can sum to 1."""
        low, high = _cut(low, high, (low + high) / 2, high - low)
        least, most = (self.space.totals(x)[:, self.space.population] - x for x in (low, high))
        return np.maximum(low, 1 - most), np.minimum(high, 1 - least)

    def _inside(self, low: Array, high: Array) -> Array:
        """A state in each box."""
        slack = (1 - self.space.totals(low)) / np.maximum(self.space.totals(high - low), 1e-300)
        return low + slack[:, self.space.population] * (high - low)


class _AtAnyScale(_OnSimplices):
    """The same search where states form no simplices, so that they and the rates have no scale."""

    def _highest(self) -> Array:
        most = np.full(self.space.strategies, float(MOST_PLAYERS))
        return np.minimum(
            self.kinetics.ceilings, self.kinetics.densities(most) if self.finite else most
        )

    def _states(self, x: Array) -> Array:
        """Any whole counts with the totals, since a start need not keep a count even or odd."""
        x, species = x[(x <= abs(self._highest()) * 2).all(axis=1)], self.space.without_variables
        if not self.finite:
            return x
        moves = conserved_totals(species.weights.tolist() or [[0] * species.strategies])
        return self.kinetics.nearest_state(x, np.array(moves))

    def _rates_and_round_off(self, states: Array) -> tuple[Array, Array | float]:
        rates = self._rates_that_count(states)
        if (suspect := np.flatnonzero(~np.isfinite(rates).all(axis=1))).size:
            # exp(X) is a sound rate, though no float holds it at X = 1000.
            rates[suspect[self._overflows(states[suspect])]] = 0.0
        sizes = self._values(_sizes(self.rates), states)
        return rates, _ROUND_OFF * np.nan_to_num(np.abs(sizes), posinf=0.0)

    def _overflows(self, states: Array) -> Array:
        """(state,): whether some step of the rates is too large for a float, yet has no pole."""
        found = np.zeros(len(states), dtype=bool)
        for step in nodes(self.rates):
            if step.operation in ("exp", "real_power", "multiply"):
                parts = self._values((step, *step.operands), states)
                ordinary = (np.isfinite(parts[:, 1:]) & (parts[:, 1:] != 0)).all(axis=1)
                found |= ordinary & np.isinf(parts[:, 0])
        return found

    def _clearest(self, bad: Array, rates: Array, states: Array) -> tuple[int, int]:
        """The smallest state, which is the easiest to check by hand."""
        row = int(np.where(bad.any(axis=1), abs(states).sum(axis=1), np.inf).argmin())
        return row, int(bad[row].argmax())

    def _logarithmic(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The middle of each side, and its width. Above their `_least` the scale is logarithmic."""
        low, high = np.arcsinh(low / self._least), np.arcsinh(high / self._least)
        return self._least * np.sinh((low + high) / 2), high - low

    @cached_property
    def _least(self) -> Array:
        """(M,): for a density, a player or a trace; for a share or a variable, its whole range."""
        kinetics, S = self.kinetics, self.space.counted_species
        widths = kinetics.ceilings - kinetics.floors
        least = np.where(np.isfinite(widths) & (widths > 0), widths, 1.0)
        if self.space.has_densities:
            least[:S] = 1 / kinetics.N if kinetics.N else _TRACE * kinetics.centre[:S].max()
        return least

    def _halved(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Each box cut across its widest side, without the halves that miss the totals."""
        low, high = _cut(low, high, *self._logarithmic(low, high))
        middle, reach = self.space.totals(low + high) / 2, (high - low) @ abs(self.space.weights.T)
        possible = (abs(middle - self.kinetics.totals) <= 0.501 * reach).all(axis=1)
        return low[possible], high[possible]

    def _inside(self, low: Array, high: Array) -> Array:
        x = self.kinetics.project(self._logarithmic(low, high)[0])
        switching = slice(self.space.counted_species, self.space.counted)
        x[:, switching] = np.rint(x[:, switching])
        return x[region.meets_totals(self.space, x, self.kinetics.totals)]


def _cut(low: Array, high: Array, middle: Array, widths: Array) -> tuple[Array, Array]:
    """Both halves of each box (box, M), cut at the `middle` of the side with the largest width."""
    rows, widest = np.arange(len(low)), widths.argmax(axis=1)
    lower_top, upper_bottom = high.copy(), low.copy()
    lower_top[rows, widest] = upper_bottom[rows, widest] = middle[rows, widest]
    return np.concatenate([low, upper_bottom]), np.concatenate([lower_top, high])
