"""The part of the results that a figure shows: their cases, strategies and swept values."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.state_space import OF_GAMES, OF_REACTIONS
from qcyc.plots import deme_totals
from qcyc.plots.at_values import interpolated, nearest
from qcyc.plots.datasets import (
    groups,
    has,
    has_densities,
    leading,
    names,
    owners,
    swept,
    words,
)
from qcyc.plots.observed import as_strategy, observable_of, observables
from qcyc.plots.options import Options
from qcyc.plots.origins import origins

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

EVERY = 10**9  # as `most`, takes all the values of a sweep
_ALL_SHOWN, _COMMONEST = 24, 6  # strategies: beyond the first number, runs show the second
_PADDED = ("omega", "fine_omega", "lag", "time")  # with NaN, where a sweep's points differ
_OBSERVABLES = 4  # that a figure shows unasked
log = logging.getLogger("qcyc")


class Snapshot(NamedTuple):
    """A case, at one value of some or all of its swept parameters."""

    case: str
    values: dict[str, float]
    data: Dataset
    alone: bool  # whether the figure shows no other case


class Selection(Mapping[str, "Dataset"]):
    """The chosen cases by name, each cut to the values that `--at` names."""

    def __init__(self, results: Sequence[Result], options: Options) -> None:
        self.options, known_cases = options, origins(results)
        self.origins = {} if options.cases else known_cases
        for asked in options.cases:
            found = {name: one for name, one in known_cases.items() if asked in (name, one.case)}
            if not found:
                message = f"there is no case {asked!r}; use {', '.join(known_cases)}"
                raise InputError(message, "--case")
            self.origins |= found
        self.commands = {origin.command for origin in self.origins.values()}
        self._cases = {name: one.result[one.case] for name, one in self.origins.items()}
        if self.commands <= set(deme_totals.COMMANDS):
            self._cases = {name: deme_totals.with_totals(data) for name, data in self.items()}
        self.words = OF_REACTIONS if any(map(has_densities, self.values())) else OF_GAMES
        for case, data in self._cases.items():
            for name in options.strategies:
                if _full_name(data, name) is None and name not in observables(data):
                    known = ", ".join([*observables(data), *names(data)])
                    message = f"the case {case} has no {words(data).strategy} {name!r}; use {known}"
                    raise InputError(message, "--strategy")
        self.picks: dict[str, Sequence[object]] = {}  # of `--at`, that the figure itself takes
        for name, values in options.at.items():
            if name in deme_totals.PICKED and not options.y and deme_totals.graphs(self):
                self.picks[name] = values
            else:
                self._cut(name, values)

    def __getitem__(self, case: str) -> Dataset:
        return self._cases[case]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __len__(self) -> int:
        return len(self._cases)

    def _cut(self, name: str, values: Sequence[object]) -> None:
        def choices(data: Dataset) -> list[str]:
            # Only `--y` can draw a dataset that has lost the rest of its frequencies or outcomes.
            others = [str(dim) for dim in data.dims if dim in data.indexes and dim != "strategy"]
            others += [dim for dim in _PADDED if dim in data.dims and dim not in others]
            return swept(data) + (others if self.options.y else [])

        holders = [case for case, data in self.items() if name in choices(data)]
        if not holders:
            known = ", ".join(dict.fromkeys(n for data in self.values() for n in choices(data)))
            remedy = f"use {known}" if known else "leave this out"
            raise InputError(f"{name!r} is not a dimension of this result; {remedy}", "--at")
        for case in holders:
            if name not in self[case].indexes:
                self._cases[case] = interpolated(self[case], name, values)
                continue
            rows = [nearest(self[case][name], value) for value in values]
            self._cases[case] = self[case].isel({name: list(dict.fromkeys(rows))})

    def strategies(self, data: Dataset) -> list[str]:
        """Those that were asked for, or else all; of runs among very many, the commonest."""
        if self.options.strategies and not observable_of(data):
            asked = (_full_name(data, name) for name in self.options.strategies)
            return list(dict.fromkeys(filter(None, asked)))
        every = names(data)
        if len(every) > _ALL_SHOWN and has(data, "mean"):
            means = data["mean"].transpose(..., "strategy").values
            return [every[place] for place in leading(means, _COMMONEST)]
        return every

    def observables(self, data: Dataset) -> list[str]:
        """The observables that were asked for. A strategy hides one of the same name."""
        return [
            name for name in dict.fromkeys(self.options.strategies) if not _full_name(data, name)
        ]

    def names_observables(self) -> bool:
        return any(map(self.observables, self.values()))

    def and_observables(
        self, cases: Sequence[Snapshot], *needs: str, unasked: bool = False
    ) -> list[Snapshot]:
        """Each case if it shows a strategy, and then `as_strategy` for each observable shown.

        Those are the ones asked for or, if nothing is asked for and with `unasked`, the first few.
        They must have one of the datasets `needs`, if any are given.
        """
        found = []
        for case in cases:
            found += [case] if self.strategies(case.data) else []
            shown = self.observables(case.data)
            if unasked and not self.options.strategies:
                shown = observables(case.data)[:_OBSERVABLES]
                if left_out := observables(case.data)[_OBSERVABLES:]:
                    log.info("%s: --observable can show %s", case.case, ", ".join(left_out))
            for name in shown:
                own = as_strategy(case.data, name)
                if not needs or any(has(own, dataset) for dataset in needs):
                    found.append(case._replace(data=own))
                elif self.options.strategies:
                    message = f"the result has nothing of this kind for {name!r}; see its warnings"
                    raise InputError(message, "--observable")
        return found

    def groups(self, case: str, prefix: str) -> dict[str, Dataset]:
        """The groups of a case whose paths start with the prefix, by the rest of the path."""
        return groups(self.origins[case].result, self.origins[case].case, prefix)

    def in_series(self, case: Snapshot) -> Snapshot:
        """The case under the name that it shares with other commands' results for its model."""
        alone = len({origin.series for origin in self.origins.values()}) == 1
        return case._replace(case=self.origins[case.case].series, alone=alone)

    def counterparts(self, case: Snapshot, needs: str) -> list[Snapshot]:
        """The other cases of its series, at its swept values, that have the dataset `needs`."""
        series = self.origins[case.case].series
        return [
            other
            for other in self.snapshots(needs, most=EVERY)
            if other.case != case.case
            and self.origins[other.case].series == series
            and other.values == case.values
        ]

    def holds(self, *datasets: str) -> bool:
        """Whether some case has numbers in one of these datasets."""
        return any(has(data, name) for data in self.values() for name in datasets)

    def is_swept(self) -> bool:
        """Whether some case is left with several values of a parameter."""
        return any(self.across(data) for data in self.values())

    def across(self, data: Dataset) -> str | None:
        """The parameter for a horizontal axis: `--x`, or the first with several values."""
        axes, asked = swept(data), self.options.x
        if asked is not None and axes and asked not in axes:
            raise InputError(f"{asked!r} is not swept; use {' or '.join(axes)}", "--x")
        several = [axis for axis in axes if data.sizes[axis] > 1]
        return asked if asked in axes else next(iter(several), None)

    def whole(self) -> list[Snapshot]:
        """Each case, with all its chosen values."""
        return [Snapshot(case, {}, data, len(self) == 1) for case, data in self.items()]

    def snapshots(
        self, *needs: str, most: int = 4, each: int = 0, along: bool = False
    ) -> list[Snapshot]:
        """Each case at each chosen value at which it has one of the datasets `needs`.

        Unless `--at` names them, the values are spread evenly: about `each` for a case, or else
        `most` for a lone case and half as many for each of several. With `along`, the parameter of
        `across` is kept as a dimension.
        """
        found, wanted = [], each or most / min(len(self), 2)
        for case, _, data, alone in self.whole():
            if not (held := [name for name in needs if has(data, name)]):
                continue
            axes = [axis for axis in swept(data) if not along or axis != self.across(data)]
            if not axes:
                found.append(Snapshot(case, {}, data, alone))
                continue
            present = np.any([_present(data, name, axes) for name in held], axis=0)
            free = [axis for axis in axes if axis not in self.options.at and data.sizes[axis] > 1]
            count = max(round(wanted ** (1 / max(len(free), 1))), 2)
            picks = []
            for k, axis in enumerate(axes):
                rows = np.flatnonzero(
                    np.moveaxis(present, k, 0).reshape(data.sizes[axis], -1).any(1)
                )
                if axis in free and len(rows) > count:
                    message = "%s: showing %d of the %d values of %s; choose others with --at"
                    log.info(message, case, count, len(rows), axis)
                    rows = rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]
                picks.append(rows)
            for index in product(*picks):
                if present[index]:
                    point = _point(data.isel(dict(zip(axes, index, strict=True))))
                    found.append(Snapshot(case, {a: point[a].item() for a in axes}, point, alone))
        return found


def _full_name(data: Dataset, name: str) -> str | None:
    """A bare name serves for `Population.Strategy` where it is unique."""
    if name in names(data):
        return name
    matches = {f"{owner}.{name}" for owner in owners(data)} & set(names(data))
    return matches.pop() if len(matches) == 1 else None


def _present(data: Dataset, name: str, axes: Sequence[str]) -> Array:
    """For each point of the axes, whether the dataset holds a number there."""
    shape = tuple(data.sizes[axis] for axis in axes)
    if not set(axes) <= set(data[name].dims) or data[name].dtype.kind != "f":
        return np.ones(shape, dtype=bool)
    return np.asarray(data[name].notnull().transpose(*axes, ...).values.reshape(*shape, -1).any(-1))


def _point(data: Dataset) -> Dataset:
    """A point of a sweep in the form of an unswept case: unpadded, its numbers as attributes."""
    for dim in _PADDED:
        if dim in data.variables and data[dim].dims == (dim,) and data[dim].isnull().any():
            data = data.isel({dim: slice(int(data[dim].count()))})
    scalars = {str(name): one.values.item() for name, one in data.variables.items() if not one.ndim}
    return data.assign_attrs(scalars)
