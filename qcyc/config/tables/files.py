"""A table from a file, by its extension."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from qcyc.config import limits
from qcyc.config.syntax.large_matrix import LARGE
from qcyc.config.syntax.source import decoded, read_bytes
from qcyc.config.tables import axelrod
from qcyc.config.tables.delimited import normalised
from qcyc.config.tables.gambit import read_nfg
from qcyc.config.tables.large import large_table, read_if_large
from qcyc.config.tables.sheet import read_sheet
from qcyc.config.tables.table import Cell, Shape, Table
from qcyc.errors import InputError

_FORMATS = (".csv", ".tsv", ".txt", ".dat", ".tab", ".npy", ".nfg")
_ADVICE = "save the table as .csv, .tsv, .npy or .nfg"


def is_file_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\n\0]*\.[A-Za-z]\w{1,6}", text)) and not text.endswith(")")


def read_table(path: Path, source: str, shape: Shape) -> Table:
    """The payoffs and names in a file of delimited text, a .npy array or Gambit's .nfg.

    `source` is the name that the config gives it, and `shape` says what the table is for.
    """
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot read a {path.suffix} file; {_ADVICE}")
    data = read_bytes(path, source, limits.DATA_BYTES)
    if suffix == ".npy":
        return _read_npy(path, source, shape)
    text = normalised(decoded(data, source))
    if axelrod.is_tournament(text):
        return axelrod.read_tournament(text, source)
    if large := read_if_large(text, source, shape):
        return large
    _check_size(data, source)
    return read_nfg(text, source) if suffix == ".nfg" else read_sheet(text, source, shape)


def _check_size(data: bytes, source: str) -> None:
    if len(data) > limits.TABLE_BYTES:
        fix = "keep only the table of payoffs"
        raise InputError(f"{source} is over the limit of {limits.TABLE_BYTES:,} bytes; {fix}")


def _read_npy(path: Path, source: str, shape: Shape) -> Table:
    try:
        # Mapped, so that a header which claims a vast array allocates nothing. It never unpickles.
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception:  # numpy raises many kinds for a damaged header
        message = "is not an array of numbers; write it with numpy.save(file, matrix)"
        raise InputError(f"{source} {message}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{source} holds {array.dtype} values; save real numbers")
    if array.ndim != 2 or not array.size:
        fix = "save one matrix to a file, and for two players write `bimatrix: [A.npy, B.npy]`"
        raise InputError(f"{source} has the shape {array.shape}; {fix}")
    most = limits.CELLS if shape == "group" else limits.NUMBERS
    limits.check(array.size, most, "cells", "use fewer strategies")
    if array.size > LARGE and shape != "group":
        return large_table(np.array(array, dtype=float))
    return Table(
        [
            [Cell(repr(value), f"{source}, entry [{i}, {j}]") for j, value in enumerate(row)]
            for i, row in enumerate(array.astype(float).tolist())
        ]
    )
