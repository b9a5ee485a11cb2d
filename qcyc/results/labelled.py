"""A group of a result file as an `xarray.Dataset`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import xarray
from xarray.core import indexing

from qcyc.arrays import Array
from qcyc.results.result import attributes, values, variables

if TYPE_CHECKING:
    from qcyc.results.result import Result

_LARGE = 2**25  # bytes


class _OnDisk(xarray.backends.BackendArray):
    def __init__(self, result: Result, dataset: h5py.Dataset) -> None:
        self._result, self._name = result, dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def __deepcopy__(self, memo: object) -> _OnDisk:
        return self

    def _read(self, index: tuple[Any, ...]) -> Array:
        with self._result.opened() as file:
            return np.asarray(file[self._name][index])


def read_dataset(result: Result, path: str) -> xarray.Dataset:
    with result.opened() as file:
        group = file[path]
        arrays = {
            name: (dims, _data(result, group[name]), attributes(group[name]))
            for name, dims in variables(group).items()
        }
        return xarray.Dataset(arrays, attrs=attributes(group))


def _data(result: Result, dataset: h5py.Dataset) -> Any:
    if dataset.dtype.kind == "O":
        return np.asarray(values(dataset), dtype=str)
    if dataset.nbytes < _LARGE:
        return values(dataset)
    return indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_OnDisk(result, dataset)))
