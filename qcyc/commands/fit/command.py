"""`qcyc fit`: the parameters that best explain a measured series, and whether they do."""

from __future__ import annotations

import hashlib
from functools import partial

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.cost import Cost, announce
from qcyc.commands.common.facts import add_facts
from qcyc.commands.fit.checks import add_checks, add_spectra, forecast_of
from qcyc.commands.fit.data import measurement_of, series_of
from qcyc.commands.fit.estimates import add_estimates
from qcyc.commands.fit.method import Choice, choose
from qcyc.commands.fit.regime import add_regime
from qcyc.commands.fit.search import find_summit
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.config.fit import Fit
from qcyc.inference.exact import ExactLikelihood
from qcyc.inference.family import Family, sizes
from qcyc.inference.likelihood import Likelihood
from qcyc.inference.series import Series
from qcyc.results.table import Table

_VALUES_EACH = 50  # of the likelihood, for each free parameter, roughly
_COPIES = 8  # of the data, in the result


def first_guess(case: Case) -> tuple[Choice, Array]:
    """The case's likelihood, and the position from which its search starts."""
    fit = case.fit
    assert fit is not None
    kinetics = case.model().kinetics(case.N)
    bounds = np.reshape([*fit.bounds.values()], (-1, 2))
    family = Family(tuple(fit.bounds), bounds, case.values, case.build)
    guess = family.position(np.clip([case.parameters[name] for name in fit.bounds], *bounds.T))
    series = series_of(case, fit, kinetics, family.moves(guess, sizes))
    exact = ExactLikelihood(family, measurement_of(case, fit), series, kinetics)
    return choose(case, fit, exact, guess), guess


def prepare(case: Case) -> Plan:
    """Check the data against the model, choose the likelihood, and plan the search."""
    (likelihood, reason, seconds), guess = first_guess(case)
    fit, series = case.fit, likelihood.series
    assert fit is not None
    table = Table.of(case.strategies)
    _add_data(table, fit, series)
    add_facts(table, method=likelihood.method, method_reason=reason)
    add_facts(table, measurement=fit.measurement, rule=case.rule)
    seconds *= 1 + _VALUES_EACH * len(guess)
    advice = "fewer rows or free parameters, or `fit.method: linear_noise`, would shorten it"
    announce(table, "the fit", Cost(seconds, advice))
    size = _COPIES * series.x.nbytes
    work = partial(_work, table, case, likelihood, guess)
    return Plan(table, work, disk=size, memory=2 * size, seconds=seconds, advice=advice)


def _add_data(table: Table, fit: Fit, series: Series) -> None:
    table.add("time", "row", series.time)
    table.add("run", "row", np.array(fit.run_names or ["1"], dtype=object)[series.run])
    table.labels |= {"time", "run"}
    table.add("data", ("row", "strategy"), fit.values, long_name="as the table gives them")
    table.add("measured", ("row", "strategy"), series.x, long_name="as shares or densities")
    # Whatever the order and the names of the columns, and whichever are hidden.
    columns = sorted(column.tobytes() for column in fit.values.T if not np.isnan(column).all())
    content = b"".join([series.time.tobytes(), series.run.tobytes(), *columns])
    table.summary |= {
        "rows": len(series),
        "runs": int(series.is_first.sum()),
        "data_digest": hashlib.sha256(content).hexdigest()[:16],
    }
    table.attrs["of_counts"] = table.summary["of_counts"] = bool(series.unit.any())


def _work(table: Table, case: Case, likelihood: Likelihood, guess: Array, runner: Runner) -> None:
    summit = find_summit(likelihood, guess, runner)
    table.warnings += summit.warnings
    add_estimates(table, summit)
    forecast = forecast_of(table, case, summit)
    add_checks(table, case, summit, forecast)
    states = np.vstack([forecast.mean, likelihood.series.x])
    typical = np.nansum(states, axis=0) / np.maximum(np.isfinite(states).sum(axis=0), 1)
    add_spectra(table, summit, add_regime(table, case, summit, typical, runner))

    values = likelihood.family.parameters(summit.peak.position)
    table.attrs["N"] = table.summary["N"] = values["N"] if values["N"] != case.N else case.N
    table.summary["values"] = {name: value for name, value in values.items() if name != "pi"}
    if "delta_f_max" in table.summary:  # the job has put that of the first guess there
        delta = case.build(values).delta(case.N if likelihood.method == "exact" else None)
        table.attrs["delta_f_max"] = table.summary["delta_f_max"] = delta
        if "delta_f_max" in table.variables:
            by_population = np.ravel(np.array(delta))
            table.variables["delta_f_max"].data = by_population[case.model().space.population]
