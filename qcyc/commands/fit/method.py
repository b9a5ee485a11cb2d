"""Which likelihood a case takes, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.config import Case
from qcyc.config.fit import Fit
from qcyc.errors import InputError
from qcyc.inference.exact import ExactLikelihood
from qcyc.inference.family import sizes
from qcyc.inference.likelihood import Forecast, Likelihood
from qcyc.inference.linear_filter import MOST_SPECIES, LinearFilter
from qcyc.inference.regions import MOST_STATES, TooManyStatesError
from qcyc.master import generations
from qcyc.text import percent

# The estimated seconds of one exact likelihood up to which `auto` takes it. They follow from the
# counts of states and events, so the choice is the same on every machine.
_AFFORDABLE, _AFFORDABLE_FOR_FEW = 0.25, 3.0
_FEW, _FEW_SAMPLED = 10, 5  # counts below which a Gaussian law is a poor one
_OFTEN = 0.05  # of the rows
_LEAST_DEVIATION = 1.0  # counts, between two rows
_WHOLE = 0.06  # of a player, by which a share times N may miss a count
_FILTER_SECONDS = 2e-7  # for each row, and each entry of the covariance
TOO_MANY = f"over {MOST_STATES:,} states can lie between the rows"


class Choice(NamedTuple):
    likelihood: Likelihood
    reason: str
    seconds: float  # of one value of the likelihood, roughly


def choose(case: Case, fit: Fit, exact: ExactLikelihood, guess: Array) -> Choice:
    """The method that the config asks for or that suits it. `guess` is the first position."""
    if fit.method == "linear_noise":
        return _filter(case, exact, "`fit.method` asks for it")
    seconds = np.inf
    if not (obstacle := _obstacle(fit, exact, guess)):
        try:
            seconds = exact.seconds()
        except TooManyStatesError:
            obstacle = TOO_MANY
    if fit.method == "exact":
        if obstacle:
            raise InputError(f"cannot be exact, since {obstacle}; use linear_noise", "fit.method")
        return Choice(exact, "`fit.method` asks for it", seconds)
    if obstacle:
        return _filter(case, exact, obstacle)
    states = f"the {exact.itinerary.states:,} states that can lie between the rows"
    if seconds <= _AFFORDABLE:
        return Choice(exact, f"{states} are few enough", seconds)
    has_few = (exact.guess.counts(exact.series.x) < _FEW).any(axis=1).mean() > _OFTEN
    if (has_few and seconds <= _AFFORDABLE_FOR_FEW) or len(case.strategies) > MOST_SPECIES:
        return Choice(exact, "the counts are too small for the filter", seconds)
    time = f"{seconds:.2g}" if seconds < 10 else f"{seconds:,.0f}"
    return _filter(case, exact, f"on {states}, each exact value would take about {time} s")


def _filter(case: Case, exact: ExactLikelihood, reason: str) -> Choice:
    if (M := len(case.strategies)) > MOST_SPECIES:
        words = exact.guess.space.words
        limit = f"the linear noise filter takes at most {MOST_SPECIES} {words.strategies}"
        raise InputError(f"{limit}, and was chosen since {reason}; use fewer", "fit.method")
    return Choice(as_filter(case, exact), reason, _FILTER_SECONDS * M * M * len(exact.series))


def as_filter(case: Case, likelihood: Likelihood) -> LinearFilter:
    parts = likelihood.family, likelihood.measurement, likelihood.series
    return LinearFilter(*parts, case.model().kinetics())


def _obstacle(fit: Fit, exact: ExactLikelihood, guess: Array) -> str | None:
    """Why there is no exact likelihood, whatever it may cost."""
    kinetics, series = exact.guess, exact.series
    if exact.family.moves(guess, sizes):
        return "a population's size is free"
    if kinetics.space.variables.has_time:
        return "the rates depend on the time"
    if exact.family.moves(guess, lambda member: member.kinetics.totals):
        return "a conserved total depends on a free parameter"
    if kinetics.process.is_synchronous and (obstacle := generations.obstacle(kinetics)):
        return obstacle
    if fit.measurement == "census":
        counts = kinetics.counts(series.x)
        for row in np.flatnonzero((np.abs(counts - np.rint(counts)) > _WHOLE).any(axis=1))[:1]:
            return f"row {series.table_row[row]} is no whole counts at N = {kinetics.N:,}"
    if not exact.has_flat_prior:
        return "a run starts with a hidden species that no total bounds"
    return None


def small_counts(case: Case, likelihood: Likelihood, forecast: Forecast, players: Array) -> str:
    """A warning if the filter's Gaussian laws are poor ones. `players` (species,) is N for each."""
    series, kind = likelihood.series, likelihood.measurement.name
    later = ~series.is_first
    mean, spread = forecast.mean[later], (forecast.high - forecast.low)[later] / 4
    fix = "the estimates and intervals may be off, so use `fit.method: exact` if it can be had"
    faults = {f"has a count below {_FEW}": mean * players < _FEW}
    if kind == "sample":
        unit = series.unit[later]
        faults[f"is expected under {_FEW_SAMPLED} times in the sample"] = mean < _FEW_SAMPLED * unit
    if kind == "census":
        faults["changes by about one count or less"] = spread * players < _LEAST_DEVIATION
    for fault, holds in faults.items():
        if (often := (holds & (spread > 0)).mean(axis=0)).max() > _OFTEN:
            where = (
                f"{case.strategies[often.argmax()]} {fault} in {percent(often.max())} of the rows"
            )
            return f"the counts are too small for the linear noise filter ({where}); {fix}"
    return ""
