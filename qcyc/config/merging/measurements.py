"""Puts the table in place of the name in `fit.data`, so that a result keeps it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from qcyc.config import limits
from qcyc.config.merging.matrices import path_of
from qcyc.config.schema.fit import FitSection
from qcyc.config.syntax.document import Node, at_key
from qcyc.config.syntax.source import decoded, read_bytes
from qcyc.config.tables.records import Records, read_records
from qcyc.errors import InputError

_KEY = "fit.data"
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")


class MeasurementReader:
    def __init__(self, source: str) -> None:
        self.source = source  # the config's file, beside which the table is looked for
        self._read = cache(_read)  # once for all cases

    def expand(self, section: FitSection | None, nodes: Mapping[str, Node]) -> None:
        """Make the section's `data` its `Records`. Text of several lines is the table itself."""
        if section is None or section.data is None:
            raise InputError("is missing; add a table, as in `fit: {data: counts.csv}`", _KEY)
        given, headers = section.data, section.columns or {}
        path = None if "\n" in given else path_of(given, nodes[_KEY], self.source)
        with at_key(_KEY):
            section.data = self._read(given, path, *(headers.get(k, k) for k in ("time", "run")))


def _read(given: str, path: Path | None, time: str, run: str) -> Records:
    if path is None:
        return read_records(given, "the table", time, run)
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"cannot read a {path.suffix} file; save the sheet as CSV")
    text = decoded(read_bytes(path, given, limits.SERIES_BYTES), given)
    return read_records(text, given, time, run)
