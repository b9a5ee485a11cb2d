"""What the figures of waves share: their axis, which is the wavenumber on a ring and else κ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.plots.datasets import leading
from qcyc.plots.selection import Selection, Snapshot

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.sheet import Sheet

FEW_WAVES = 40  # up to so many, each is marked


class WaveAxis(NamedTuple):
    dataset: str
    label: str

    @classmethod
    def of(cls, cases: Sequence[Snapshot]) -> WaveAxis:
        """The one that all these cases have."""
        if all("wavenumber" in case.data for case in cases):
            return cls("wavenumber", "wavenumber $k$")
        return cls("laplacian", r"Laplacian eigenvalue $\kappa$")

    def places(self, data: Dataset) -> Array:
        """(wave,)."""
        return np.asarray(data[self.dataset].values)

    def binned(self, data: Dataset, values: Array, most: int) -> tuple[Array, Array]:
        """The mean (..., bin) of values (..., wave) over the modes of a bin, and their number.

        There are about `most` even bins, or one for each of fewer waves. κ = 0 has its own.
        """
        at, modes = self.places(data), data["multiplicity"].values
        bins = np.arange(len(at)) if len(at) <= most else np.ceil(most * at / at[-1])
        starts = np.unique(bins, return_index=True)[1]
        counts = np.add.reduceat(modes, starts)
        return np.add.reduceat(values * modes, starts, axis=-1) / counts, counts


def strongest(selection: Selection, data: Dataset, most: int) -> list[str]:
    """The strategies that were asked for, or else those whose structure factors reach highest."""
    names = selection.strategies(data)
    if selection.options.strategies:
        return names
    return [names[i] for i in leading(data["structure_factor"].values, most)]


def snapshots(selection: Selection, *needs: str) -> list[Snapshot]:
    """The cases with waves that have one of these datasets, without the padding of a sweep."""
    return [
        case._replace(data=case.data.isel(wave=np.isfinite(case.data["laplacian"].values)))
        for case in selection.snapshots(*needs)
        if "wave" in case.data.dims
    ]


def holds(selection: Selection, *datasets: str) -> bool:
    """Whether some case has one of these datasets, wave by wave, with a number above or below 0."""
    return any(
        name in data and "wave" in data[name].dims and bool((abs(data[name]) > 0).any())
        for data in selection.values()
        for name in datasets
    )


def remark_on_failure(sheet: Sheet, case: Snapshot) -> None:
    """Say under the figure if the case's demes are too small for its theory."""
    if case.data.attrs.get("theory_holds") == 0:
        which = f" ({title})" if (title := sheet.title(case)) else ""
        sheet.remarks.append(f"The demes are too small for the linear theory{which}")
