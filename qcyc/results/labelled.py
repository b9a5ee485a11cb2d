"""A group of a result file as an `xarray.Dataset`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import h5py
import numpy as np
import xarray
from xarray.core import indexing

from qcyc.arrays import Array
from qcyc.results.layout import array, attributes, labels, values, variables

Opener = Callable[[], AbstractContextManager[h5py.File]]
_LARGE = 2**25  # bytes


class _OnDisk(xarray.backends.BackendArray):
    def __init__(self, opened: Opener, dataset: h5py.Dataset) -> None:
        self._opened, self._name = opened, dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def __deepcopy__(self, memo: object) -> _OnDisk:
        return self

    def _read(self, index: tuple[Any, ...]) -> Array:
        with self._opened() as file:
            return np.asarray(file[self._name][index])


def read_dataset(opened: Opener, path: str) -> xarray.Dataset:
    """The group at `path`. Its large arrays are read on demand, through `opened`."""
    with opened() as file:
        group, arrays = file[path], {}
        for name, dims in variables(group).items():
            dataset = array(group, name)
            arrays[name] = dims, _data(opened, dataset), attributes(dataset)
        return xarray.Dataset(arrays, attrs=attributes(group)).set_coords(labels(group))


def _data(opened: Opener, dataset: h5py.Dataset) -> Any:
    if dataset.dtype.kind == "O":
        return np.asarray(values(dataset), dtype=str)
    if dataset.nbytes < _LARGE:
        return values(dataset)
    return indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_OnDisk(opened, dataset)))
