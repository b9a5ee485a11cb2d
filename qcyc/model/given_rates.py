"""Reactions or transitions at one N, or in the mean field: checked, and made into kinetics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.constants import packed
from qcyc.model.formula import Formula, share_name
from qcyc.model.interval import Interval
from qcyc.model.kinetics import Kinetics
from qcyc.model.populations import MOST_PLAYERS
from qcyc.model.process import NO_RATE, Reaction
from qcyc.model.rate_check import BadRate, find_bad_rate
from qcyc.model.rounds import in_rounds
from qcyc.model.setting import Setting
from qcyc.model.state_space import StateSpace

_START = "game.start"


@dataclass(frozen=True, eq=False)
class GivenRates:
    setting: Setting
    reactions: tuple[Reaction, ...]
    start: Array | None  # (species,): the shares or densities of `game.start`

    def kinetics(self, N: int | None, guarded: bool = True) -> Kinetics:
        """The rates among N players, or in the mean field, whether or not they are sound.

        Among N players, a `guarded` rate is exactly 0 where it would take more than there is.
        """
        finite, groups = N is not None, self.setting.constants(N)
        candidates = enumerate(self.reactions) if guarded and finite else ()
        guards = frozenset(r for r, each in candidates if not self._stops_in_time(each, finite))
        if self.start is not None:
            groups["start"] = self.start if N is None else self._in_whole_players(self.start, N)
        layout, constants = packed(groups)
        process = self.setting.process(self.reactions, layout, finite, guards)
        return Kinetics(in_rounds(process) if self.setting.synchronous else process, constants, N)

    def check(self, N: int | None, meant_for: int | None) -> None:
        """Refuses a rate that is negative or undefined in some state, or takes a count below 0.

        `meant_for` is the config's own N. A rate such as X (X - 1/N) is negative only between the
        states that exist there, so the mean field is not refused for that.
        """
        bad = self._bad_rate(N)
        if bad and N is None and meant_for is not None and np.isfinite(bad.value):
            bad = self._bad_rate(meant_for)
        if bad:
            raise self.setting.refusal(bad)
        if self.setting.synchronous:
            self.setting.check_chances(self.kinetics(N), "game.transitions")
        if self.setting.environment.period:
            self.setting.check_period(self.kinetics(N))

    def _bad_rate(self, N: int | None) -> BadRate | None:
        if self._is_plainly_sound(finite=N is not None):
            return None
        kinetics = self.kinetics(N, guarded=False)
        return find_bad_rate(kinetics, self.setting.rates(self.reactions, kinetics.process))

    def _bounds(self, rate: Formula, absent: int | None = None) -> Interval:
        """On a rate over every state at once, or over those in which one species is absent."""
        ranges = self.setting.ranges
        if absent is not None:
            ranges = ranges | {share_name(absent): np.float64(0)}
        with np.errstate(all="ignore"):
            return Interval.of(rate(ranges))

    def _stops_in_time(self, reaction: Reaction, finite: bool) -> bool:
        """Whether its rate is plainly 0 wherever it would take more than there is."""
        return reaction.rate is NO_RATE or all(
            (lost == 1 or not finite) and self._bounds(reaction.rate, species).magnitude == 0
            for species, lost in reaction.losses
        )

    def _is_plainly_sound(self, finite: bool) -> bool:
        """Whether one interval for each rate proves them all sound, so that no search is needed."""
        environment = self.setting.environment
        rates = [rate for each in self.reactions for rate in (each.rate, each.mass_action)]
        rates += [rate for each in environment.switching for row in each.rates for rate in row]
        return (
            all(bound.unproved == 0 and bound.low >= 0 for bound in map(self._bounds, rates))
            and all(self._bounds(each.rate).unproved == 0 for each in environment.continuous)
            and all(self._stops_in_time(reaction, finite) for reaction in self.reactions)
        )

    def _in_whole_players(self, start: Array, N: int) -> Array:
        """The shares or densities of the state at N that is nearest to `start`."""
        space = self.setting.space.without_variables
        players = [member.players(N) for member in self.setting.members]
        if space.has_densities:
            counts = np.rint(start * N)
        else:
            counts = StateSpace.of(space.blocks).nearest_state(start, players)
        for name, given, count in zip(self.setting.names, start, counts, strict=True):
            at_N = f"gives {name} the {space.words.share} {given:g}, which at N = {N:,} is"
            if given > 0 and count == 0:
                fix = "raise it or N, or write `1/N` for one"
                raise InputError(f"{at_N} no {space.words.player} at all; {fix}", _START)
            if count > MOST_PLAYERS:
                raise InputError(f"{at_N} past the limit of {MOST_PLAYERS:.0e}; lower it", _START)
        return counts / np.array(players)[space.population]
