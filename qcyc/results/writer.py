"""Tables into HDF5, with the dimension scales that netCDF readers such as xarray need."""

from __future__ import annotations

import io
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from qcyc import interrupts
from qcyc.results.layout import FORMAT_VERSION, NOT_A_SCALE, UNLABELLED
from qcyc.results.slabs import slab_shape, slabs
from qcyc.results.table import Table, Variable, strict_json

_CHUNK = 2**16  # items


class _Sink(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close a file after one, and may crash."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        written = 0
        try:
            while written < len(view) and not self.failure:
                written += super().write(view[written:])
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


def write(
    path: Path,
    command: str,
    config: str,
    provenance: Mapping[str, Any],
    tables: Mapping[str, Table],
    report: str = "",
) -> None:
    """A result file, with a group for each table. `report` is what the command prints."""
    # An interrupt that lands in the sink is a failed write too.
    with interrupts.deferred(), _Sink(path, "w+") as sink:
        try:
            # From version 1.8 on, the format has checksums on its own structures.
            with h5py.File(sink, "w", track_order=True, libver=("v108", "v108")) as file:
                file.attrs["format_version"] = FORMAT_VERSION
                file.attrs["command"] = command
                file.attrs["provenance"] = json.dumps(provenance)
                file.attrs["report"] = report
                file.create_dataset("config", data=config, dtype=h5py.string_dtype())
                for name, table in tables.items():
                    group = file.create_group(name, track_order=True)
                    _write_table(group, table)
                    group.attrs["warnings"] = json.dumps(list(dict.fromkeys(table.warnings)))
                    group.attrs["summary"] = strict_json(table.summary)
        except Exception:
            if sink.failure is None:
                raise
        if sink.failure is not None:
            raise sink.failure


def _write_table(group: h5py.Group, table: Table) -> None:
    lengths: dict[str, int] = {}
    stored = {}  # the name of each variable in the file
    for name, variable in table.variables.items():
        assert len(set(variable.dims)) == len(variable.dims), f"{name} repeats a dimension"
        for dim, length in zip(variable.dims, variable.data.shape, strict=True):
            assert lengths.setdefault(dim, length) == length, f"{name} does not fit {dim}"
        varying = name in variable.dims and len(variable.dims) > 1
        stored[name] = NOT_A_SCALE + name if varying else name
        _write_variable(group, stored[name], variable)
    for dim, length in lengths.items():
        if dim in group:
            assert table.variables[dim].dims == (dim,), f"{dim} is not a coordinate"
            group[dim].make_scale(dim)
        else:
            scale = group.create_dataset(dim, (length,), "f4", fillvalue=np.nan)
            scale.make_scale(f"{UNLABELLED}{length:10d}")
    for name, variable in table.variables.items():
        if variable.dims != (name,):
            for axis, dim in zip(group[stored[name]].dims, variable.dims, strict=True):
                axis.attach_scale(group[dim])
    _write_attributes(group, table.attrs | {"coordinates": " ".join(sorted(table.labels)) or None})
    for path, inner in table.groups.items():
        parent = group
        for name in path.split("/"):
            parent = parent[name] if name in parent else parent.create_group(name, track_order=True)
        _write_table(parent, inner)


def _write_variable(group: h5py.Group, name: str, variable: Variable) -> None:
    data, shape = variable.data, variable.data.shape
    if data.dtype.kind in "UO":
        dataset = group.create_dataset(
            name, data=np.asarray(data, object), dtype=h5py.string_dtype()
        )
    else:
        # netCDF has no booleans. A checksum makes damage an error, and not a wrong number.
        dtype = np.dtype(np.int8) if data.dtype.kind == "b" else data.dtype
        checked = {"chunks": _chunks(shape), "fletcher32": True} if shape and all(shape) else {}
        dataset = group.create_dataset(name, shape, dtype, **checked)
        for slab in slabs(shape, 8 * _CHUNK):
            dataset[slab] = np.asarray(data[slab], dtype)
    _write_attributes(dataset, variable.attrs)


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Evened out, because a chunk that hangs over the edge is stored whole."""
    largest = zip(shape, slab_shape(shape, _CHUNK), strict=True)
    return tuple(math.ceil(length / math.ceil(length / step)) for length, step in largest)


def _write_attributes(node: h5py.HLObject, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        array = np.asarray(value)
        if array.dtype.kind == "b":
            node.attrs[name] = array.astype(np.int8)
        elif array.dtype.kind in "iuf":
            node.attrs[name] = array
        elif value is not None:  # texts, and integers beyond 64 bits
            node.attrs.create(name, array.astype(str).astype(object), dtype=h5py.string_dtype())
