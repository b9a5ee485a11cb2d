"""The section `fit`: its free parameters, its errors, and which column is which strategy."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.building.parameters import Uses, uses_of
from qcyc.config.building.strategies import Strategies
from qcyc.config.fit import Fit
from qcyc.config.schema.fit import FitSection
from qcyc.config.syntax.document import at_key
from qcyc.config.syntax.expression import Expression
from qcyc.config.syntax.spelling import listing, parameter_name, quoted, suggestion
from qcyc.config.tables.records import Records, find_column
from qcyc.errors import InputError

_DATA, _ERROR = "fit.data", "fit.measurement.error"


class FitReader:
    def __init__(self, section: FitSection | None, is_read: bool) -> None:
        """`is_read` says whether the command reads the section. If not, nothing is free."""
        self.section = section or FitSection.model_validate({})
        given = (self.section.parameters or {}) if is_read else {}
        self.free = {parameter_name(name): _bounds(name, ends) for name, ends in given.items()}
        limits.check(len(given), limits.FREE_PARAMETERS, "parameters", "fix some", "fit.parameters")
        measurement = self.section.measurement
        error = {} if isinstance(measurement, str) else measurement.error
        named = error if isinstance(error, dict) else {"": error}
        self._errors = {f"{_ERROR}.{name}".rstrip("."): size for name, size in named.items()}

    @property
    def uses(self) -> Uses:
        return uses_of(self._errors)

    def first_guesses(self, given: Mapping[str, float | Expression]) -> dict[str, float]:
        """The middle of its bounds, for each free parameter that has no value within them."""
        guesses = {}
        for name, (low, high) in self.free.items():
            value = given.get(name, math.nan)
            if not isinstance(value, Expression) and not low <= value <= high:
                middle = math.sqrt(low) * math.sqrt(high) if low > 0 else (low + high) / 2
                guesses[name] = max(round(middle), 1) if name == "N" else middle
        return guesses

    def fit(
        self,
        strategies: Strategies,
        has_effect: Callable[[str], bool],
        fixed: Collection[str],
        notes: list[InputError],
    ) -> Fit:
        """`fixed` are the names that cannot be free. A free parameter with no effect is dropped."""
        for name in self.free.keys() & fixed:
            reason = "must be a whole number, shapes the game or depends on the state"
            fix = "compare its values with `cases`, or free a constant that it uses"
            raise InputError(
                f"cannot be fitted, since it {reason}; {fix}", f"fit.parameters.{name}"
            )
        records, measurement = self.section.data, self.section.measurement
        places = self._places(records, strategies)
        values = np.full((len(records.rows), len(strategies.names)), np.nan)
        with at_key(_DATA):
            time = records.numbers(records.time)
            for i, place in places.items():
                values[:, i] = records.numbers(place)
        run = np.zeros(len(time), int) if records.run is None else records.numbers(records.run)
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))
        rows = rows[np.argsort(run[rows], kind="stable")]
        _check_times(records, time[rows], run[rows], records.rows[rows])
        return Fit(
            records.source,
            _describe(records, strategies, places, run[rows], notes),
            time[rows],
            run[rows],
            tuple(records.run_names),
            values[rows],
            records.rows[rows],
            {name: ends for name, ends in self.free.items() if has_effect(name)},
            measurement if isinstance(measurement, str) else "error",  # type: ignore[arg-type]
            self._errors_by_place(strategies, places),
            self.section.method,
        )

    def _places(self, records: Records, strategies: Strategies) -> dict[int, int]:
        """The column of each strategy that has one."""
        headers, names, places = records.headers, strategies.names, dict[int, int]()
        for name, header in (self.section.columns or {}).items():
            key = f"fit.columns.{name}"
            if (place := _find(records, header)) is None:
                message = f"{records.source} has no column {quoted(header)}"
                raise InputError(f"{message}; {suggestion(header, filter(None, headers))}", key)
            if name not in ("time", "run"):
                if place in (*places.values(), records.time, records.run):
                    raise InputError(f"takes the column {quoted(header)} again; use it once", key)
                places[strategies.index(name, key)] = place
        bare = [name for population in strategies.bare for name in population]
        for i in (i for i in range(len(names)) if i not in places):
            place = _find(records, names[i], names)
            if place is None and bare.count(bare[i]) == 1:
                place = _find(records, bare[i], bare)
            if place is not None and place not in (*places.values(), records.time, records.run):
                places[i] = place
        if not places:
            word, example = strategies.space.words.strategy, f"{{{names[0]}: HEADER}}"
            found = f"no column named after a {word} ({listing(names)})"
            fix = (
                f"rename one of {listing(filter(None, headers))}, or write `fit.columns: {example}`"
            )
            raise InputError(f"{records.source} has {found}; {fix}", _DATA)
        return places

    def _errors_by_place(
        self, strategies: Strategies, seen: Collection[int]
    ) -> dict[int, tuple[str, Expression]]:
        if _ERROR in self._errors:
            return dict.fromkeys(seen, (_ERROR, self._errors[_ERROR]))
        errors = {
            strategies.index(key.removeprefix(f"{_ERROR}."), key): (key, size)
            for key, size in self._errors.items()
        }
        lacking = [strategies.names[i] for i in seen if i not in errors]
        if lacking and not isinstance(self.section.measurement, str):
            raise InputError(f"has none for {lacking[0]}; give one for each column", _ERROR)
        return {i: errors[i] for i in seen if i in errors}


def _bounds(name: str, ends: list[float]) -> tuple[float, float]:
    key = f"fit.parameters.{name}"
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError("needs a lower and a higher bound, as in [0.01, 10]", key)
    if name == "N" and ends[0] < 1:
        raise InputError(f"begins at {ends[0]:g}; use at least 1", key)
    return ends[0], ends[1]


def _find(records: Records, name: str, taken: Collection[str] = ()) -> int | None:
    try:
        return find_column(records.headers, name, taken)
    except InputError as error:
        raise InputError(f"{records.source} {error.message}", _DATA) from None


def _check_times(records: Records, time: Array, run: Array, rows: Array) -> None:
    for row in rows[np.isnan(time)][:1]:
        raise InputError(f"{records.source}, row {row} has no time; give it one", _DATA)
    follows = np.diff(run) == 0
    for k in np.flatnonzero(follows & (np.diff(time) <= 0))[:1]:
        now, before = f"the time {time[k + 1]:.10g}", f"{time[k]:.10g} in row {rows[k]}"
        fault, fix = f"has {now}, after {before}", "sort the rows by time"
        if time[k + 1] == time[k]:
            fault, fix = f"repeats {now} of row {rows[k]}", "keep one"
        fix += ", or tell runs apart in a column `run`" * (records.run is None)
        raise InputError(f"{records.source}, row {rows[k + 1]} {fault}; {fix}", _DATA)
    if not follows.any():
        raise InputError(f"{records.source} has no run of two rows or more; add rows", _DATA)


def _describe(
    records: Records,
    strategies: Strategies,
    places: Mapping[int, int],
    run: Array,
    notes: list[InputError],
) -> str:
    """What was read. Adds a note if a column that is not used may be a hidden strategy's."""
    names, used = strategies.names, (*places.values(), records.time, records.run)
    hidden = [name for i, name in enumerate(names) if i not in places]
    others = [k for k, header in enumerate(records.headers) if header and k not in used]
    numeric = [records.headers[k] for k in others if isinstance(records.columns[k], np.ndarray)]
    if hidden and numeric:
        fix = f"if they belong together, write `fit.columns: {{{hidden[0]}: {numeric[0]}}}`"
        warning = f"{hidden[0]} has no column, and the column {quoted(numeric[0])} is not used"
        notes.append(InputError(f"{warning}; {fix}", _DATA))
    present, lengths = np.unique(run, return_counts=True)
    if lone := [records.run_names[k] for k in present[lengths == 1]]:
        warning = f"a run of one row adds nothing ({listing(lone, most=5)}); check its name"
        notes.append(InputError(warning, _DATA))
    runs = len(present)
    parts = [
        f"read {records.source}: {len(run):,} rows" + f" in {runs:,} runs" * (runs > 1),
        f"columns {listing((names[i] for i in sorted(places)), most=8)}",
        f"no column for {listing(hidden, most=8)}" * bool(hidden),
        f"not used: {listing((records.headers[k] for k in others), most=8)}" * bool(others),
    ]
    return "; ".join(filter(None, parts))
