"""What a worker finds by the master equation: datasets, and what to say of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model.formula import Formula
from qcyc.model.shares import on_shares

if TYPE_CHECKING:  # it loads numba, which is slow to import
    from qcyc.master.linalg.wide import Wide

_CANCELLED = 1e-14  # of the mean size of an observable: a smaller mean is round-off
_FLOAT_DECADES = -np.log10(np.finfo(float).tiny)


@dataclass
class Findings:
    """Datasets by name, with what the user should know of them."""

    arrays: Arrays = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # such as what has no meaning for the model

    def add_wide(self, name: str, values: Wide) -> None:
        """Keep the values as floats, and their logarithms beside them."""
        self.arrays[name] = np.asarray(values.floats())
        self.arrays[f"log10_{name}"] = np.asarray(values.log10())

    def add_means(
        self, name: str, observables: Mapping[str, Formula], shares: Array, weights: Array
    ) -> None:
        """Keep the mean of each observable over the shares (state, M), if there are any."""
        if not observables:
            return
        values = np.array(on_shares(observables.values(), shares.T))
        defined = np.isfinite(values).all(axis=1)
        values = np.where(defined[:, None], values, np.nan)
        means, sizes = values @ weights, np.abs(values) @ weights
        self.arrays[name] = np.where(np.abs(means) < _CANCELLED * sizes, 0.0, means)
        self.warnings += [
            f"the observable {observable} is undefined or infinite in states that the population "
            "visits, so its mean is NaN"
            for observable in np.array(list(observables))[~defined]
        ]

    def warn_beyond_floats(self, *names: str) -> None:
        """Warn if a value of these wide datasets is beyond the range of a float."""
        wide = {f"log10_{name}" for name in names}
        sizes = [np.abs(v) for name, v in self.arrays.items() if name in wide]
        if any((np.isfinite(size) & (size > _FLOAT_DECADES)).any() for size in sizes):
            self.warnings.append(
                "some results are too small or large for a float, and are stored as 0 or inf; "
                "the datasets whose names start with `log10_` hold them"
            )

    def packed(self) -> Arrays:
        """As the plain arrays that a task returns."""
        texts = {"warnings": self.warnings, "notes": self.notes}
        return self.arrays | {
            name: np.array(list(dict.fromkeys(lines)), dtype=str) for name, lines in texts.items()
        }

    def merge(self, packed: Arrays) -> None:
        self.warnings += packed.pop("warnings").tolist()
        self.notes += packed.pop("notes").tolist()
        self.arrays |= packed
