"""The averages that finished runs give, with their errors; or NaN, with the cause."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.simulate.averaging import Averaging, Kind, where
from qcyc.commands.simulate.ensemble import Ensemble, Totals
from qcyc.config import Case
from qcyc.model.formula import nodes
from qcyc.model.shares import shares_in
from qcyc.simulation.statistics.long_run import LongRun
from qcyc.simulation.statistics.moments import Moments
from qcyc.simulation.statistics.time_averages import (
    ENOUGH_RUNS,
    Errors,
    between_runs,
    within_runs,
)

_FEW_LOST = 0.1  # of the runs; with more, absorption is not remote
_NONE = "the runs give no long-run averages, which are NaN"


class Averages(NamedTuple):
    kind: Kind
    since: float  # the time from which samples count
    values: Array  # (2, quantity): means, and then variances
    errors: Array
    undefined: Array  # (quantity,): whether it had no value in some sample
    source: str  # of the errors
    note: str = ""  # what they are averages of, or why they are plain
    shortfall: str = ""  # which are NaN, and why


def averages_of(
    case: Case, averaging: Averaging, ensemble: Ensemble, totals: Totals, path_sums: Array | None
) -> Averages:
    """The averages of the kind that was planned, unless the runs turned out not to allow it."""
    absorbed = "runs end absorbed within it"
    if totals.lost > _FEW_LOST * ensemble.runs:
        moments = Moments(*totals.plain)
        reason = absorbed if totals.absorbed else "runs lose a part for good within it"
        return _found(moments, between_runs(moments), ensemble, totals, reason)
    moments = Moments(*totals.averages)
    errors = between_runs(moments)
    # An absorbed run never forgets, so its own past says nothing of the other runs.
    if ensemble.runs < ENOUGH_RUNS and not totals.absorbed and moments.runs.any():
        errors = within_runs(ensemble.batches, totals.batch_sums, path_sums)
    found = _found(moments, errors, ensemble, totals, averaging.reason)
    if averaging.settled:
        return _of_settled(case, averaging, ensemble, totals, found)
    if averaging.long_run:
        return _of_long_run(case, averaging, ensemble, totals, found)
    if totals.absorbed and (case.simulation is None or case.simulation.burn_in is None):
        since = ensemble.batches.skipped * ensemble.spec.dt
        note = "all runs have ended by then" if since else absorbed
        return found._replace(since=since, note=note)
    return _none(found, averaging.reason) if averaging.kind == Kind.NONE else found


def _found(
    moments: Moments, errors: Errors, ensemble: Ensemble, totals: Totals, note: str
) -> Averages:
    undefined = ~np.isfinite(moments.mean)
    values, its_errors = np.where(undefined, np.nan, [moments[1:3], errors[:2]])
    source = _source(errors, ensemble.runs, totals)
    return Averages(Kind.WINDOW, 0.0, values, its_errors, undefined, source, note)


def _none(found: Averages, reason: str) -> Averages:
    nothing = np.full_like(found.values, np.nan)
    return Averages(
        Kind.NONE, np.nan, nothing, nothing, found.undefined, "none", reason, f"{_NONE}: {reason}"
    )


def _source(errors: Errors, count: int, totals: Totals) -> str:
    """Where the errors come from, or why there are none."""
    if errors.serial:
        return "from the correlation in time"
    if count == 1:
        reason = (
            "that was absorbed gives none" if totals.absorbed else "this short does not give all"
        )
        return f"a single run {reason}; use more runs"
    return "from the scatter between runs" + ", and rough for so few" * (count < ENOUGH_RUNS / 4)


def _of_long_run(
    case: Case, averaging: Averaging, ensemble: Ensemble, totals: Totals, found: Averages
) -> Averages:
    long_run, dt, M = averaging.long_run, ensemble.spec.dt, len(case.strategies)
    assert long_run is not None
    home = long_run.outlook.territory.home
    samples = float(Moments(*totals.averages).runs[0]) * ensemble.batches.averaged
    if samples * dt < ensemble.runs * (long_run.least_duration - long_run.transient) / 2:
        return _none(found, f"the runs left {where(home)} too soon")
    errors = long_run.errors(found.errors, found.values[1], samples * dt, samples)
    errors[:, M:] = np.hypot(errors[:, M:], _of_a_missed_event(case, long_run, samples * dt))

    enough = found.values[1] > 0
    if long_run.report:
        enough &= long_run.resolved(samples * dt, samples)
    resolved = enough[:M] | ~home.varying
    if not resolved.all():
        rare = ", ".join(np.array(case.strategies)[~resolved])
        cause = f"the runs saw too few of the events that change {rare}"
    else:
        cause = "the runs are too short to show how fast they forget"
    cause += "; more `runs` or a longer `duration` would do"
    sound = [resolved[shares_in([formula], M)].all() for formula in case.observe.values()]
    given = np.append(resolved, enough[M:] | np.array(sound, bool)) & (
        np.isfinite(errors) | found.undefined
    )
    if not given[0, :M][home.varying].any():
        return _none(found, cause)
    return Averages(
        averaging.kind,
        ensemble.batches.skipped * dt,
        np.where(given, found.values, np.nan),
        np.where(given & ~found.undefined, errors, np.nan),
        found.undefined,
        found.source if np.isfinite(found.errors[0, :M]).all() else "from trial runs",
        _scope(averaging, ensemble, totals),
        "" if given.all() else f"some long-run averages are NaN: {cause}",
    )


def _of_settled(
    case: Case, averaging: Averaging, ensemble: Ensemble, totals: Totals, found: Averages
) -> Averages:
    """The long-run averages of runs with an environment or demes, which are known to settle."""
    assert averaging.settled is not None
    batches, dt = ensemble.batches, ensemble.spec.dt
    errors = averaging.settled.errors(found.errors, ensemble.runs, batches.averaged * dt)
    scope = "of the whole process" if averaging.kind == Kind.PROCESS else "from the given start"
    scope = averaging.reason or scope
    scope += ", over whole periods" * case.is_periodic
    is_own = np.isfinite(found.errors[0]).all()
    source = found.source if is_own else "from trial runs"
    if averaging.settled.by_theory:
        source = f"{found.source}, and at least those " * bool(is_own) + "of the linear theory"
    if totals.lost:
        scope += f"; {totals.lost} of {ensemble.runs} runs lost a part, and count only until then"
    return found._replace(
        kind=averaging.kind,
        since=batches.skipped * dt,
        errors=np.where(found.undefined, np.nan, errors),
        source=source,
        note=scope,
    )


def _of_a_missed_event(case: Case, long_run: LongRun, time: float) -> Array:
    """(observable,): for one that holds a comparison, the effect of its being true just once."""
    steps = [
        any(node.operation in ("less", "equal") for node in nodes([formula]))
        for formula in case.observe.values()
    ]
    return np.array(steps, bool) * long_run.relaxation / time


def _scope(averaging: Averaging, ensemble: Ensemble, totals: Totals) -> str:
    """What long-run averages are of, in words."""
    assert ensemble.territory is not None
    scope = "of the whole process"
    if averaging.kind == Kind.ATTRACTOR:
        scope = f"of {where(ensemble.territory.home)}"
    elif ensemble.territory.can_be_lost:
        scope = "before any extinction"
    if left := int(totals.lost + totals.strayed):
        scope += f"; {left} of {ensemble.runs} runs left it, and count only until then"
    return scope
