"""Rough forecasts of the work in a job, good to a factor of about three."""

from __future__ import annotations

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.rounds import resamples
from qcyc.simulation.round_sources import draws_in_a_round
from qcyc.simulation.run_spec import RunSpec

# Seconds, on a desktop core with AVX2 and with every lane in use.
_PER_TERM = 1.2e-10  # of the rates, each time that they are computed
_PER_DRAW = 5e-9  # of a Poisson count, for one kind of event in a batch or a leap
AMONG_PRESENT = 3e-8  # an event, between that among two strategies and that among twenty
_IN_DEMES = 2.5e-8  # the choice of a deme, and the copying of its amounts
_RATES_IN_DEMES = 4  # for one event: before it, and after it in two demes, with some lanes wasted
_SAMPLE_OF_A_DEME = 3  # in events: its rates are found anew, and its counts copied and summed
_THINNING = 2.5  # an event whose rates move, in events whose rates do not
_EVENTS_A_PLAYER = 0.2  # in unit time, where the rates are not at hand
# Runs that cost about as much as one.
_LANES_OF_EVENTS, _LANES_OF_DRAWS = 12, 5


def events(spec: RunSpec, runs: int, visited: Array) -> float:
    """The changes of state in runs that pass evenly through the shares `visited` (time, M).

    With demes, the shares are those of one deme.
    """
    states = spec.kinetics.nearest_state(visited)
    rate = event_rate(spec.kinetics, states)
    if demes := spec.demes:
        departures = 2 * len(demes.graph.edges) * float((states @ demes.migration).mean())
        rate = rate * demes.graph.demes + departures
    return rate * spec.span * runs


def event_rate(kinetics: Kinetics, states: Array) -> float:
    """The events in unit time, on average over the counts `states` (..., M)."""
    if kinetics.process.is_synchronous:  # a whole round counts as one event
        return 1.0
    if not kinetics.process.has_formulas:
        return _EVENTS_A_PLAYER * sum(kinetics.players)
    assert kinetics.N is not None
    return float(kinetics.propensities(states).sum(axis=-1).mean()) * kinetics.N


def per_event(spec: RunSpec) -> float:
    """The seconds that one single event takes, most of which go on the rates."""
    if (process := spec.kinetics.process).is_synchronous:
        return _PER_DRAW * draws_in_a_round(process, resamples(spec.kinetics)) + _all_rates(spec)
    if spec.demes:
        return _IN_DEMES + _RATES_IN_DEMES * _all_rates(spec)
    if spec.event_method == "present":
        return AMONG_PRESENT
    return _all_rates(spec) * (_THINNING if spec.event_method == "thinning" else 1)


def _all_rates(spec: RunSpec) -> float:
    return _PER_TERM * (2 * len(spec.kinetics.process.stoichiometry) + spec.kinetics.constants.size)


def per_draws(spec: RunSpec) -> float:
    """The seconds that one batch or one leap takes."""
    return _PER_DRAW * len(spec.kinetics.process.stoichiometry) + 2 * _all_rates(spec)


def seconds(spec: RunSpec, runs: int, events: float) -> float:
    """The time that one core takes for these runs, which hold that many events in all."""
    if spec.step is not None:
        steps = runs * spec.span / spec.step
    elif spec.exact_method == "batched":
        steps = events / spec.events_per_batch
    elif spec.demes:
        samples = runs * spec.samples * spec.demes.graph.demes
        return per_event(spec) * (events + _SAMPLE_OF_A_DEME * samples)
    elif spec.exact_method == "present":  # which, like demes, takes one run at a time
        return per_event(spec) * events
    else:
        return per_event(spec) * events * max(_LANES_OF_EVENTS / runs, 1)
    return per_draws(spec) * steps * max(_LANES_OF_DRAWS / runs, 1)
