"""A table from a file, by its extension."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

import numpy as np

from qcyc.config import limits
from qcyc.config.syntax.source import encoding_of, similar_file
from qcyc.config.tables import axelrod
from qcyc.config.tables.delimited import read_delimited
from qcyc.config.tables.gambit import read_nfg
from qcyc.config.tables.table import Cell, Shape, Table
from qcyc.errors import InputError

_FORMATS = (".csv", ".tsv", ".txt", ".dat", ".tab", ".npy", ".nfg")
_ADVICE = "save the table as .csv, .tsv, .npy or .nfg"


def is_file_name(text: str) -> bool:
    return bool(re.fullmatch(r"[^\n\0]*\.[A-Za-z]\w{1,6}", text)) and not text.endswith(")")


def read_table(path: Path, source: str, shape: Shape) -> Table:
    """`source` is the name that the config gives it."""
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot read a {path.suffix} file; {_ADVICE}")
    try:
        data = _bytes(path, source)
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}") from None
    if suffix == ".npy":
        return _read_npy(path, source)
    text = _decoded(data, source)
    if data.startswith(axelrod.HEADER):
        return axelrod.read_tournament(text, source)
    return read_nfg(text, source) if suffix == ".nfg" else read_delimited(text, source, shape)


def _bytes(path: Path, source: str) -> bytes:
    if not path.is_file():
        close = similar_file(path)
        advice = f"did you mean {close.name}?" if close else "put it beside the config"
        raise InputError(f"there is no file {path}; {advice}")
    with path.open("rb") as file:
        start = file.read(len(axelrod.HEADER))
        limit = limits.TOURNAMENT_BYTES if start == axelrod.HEADER else limits.TABLE_BYTES
        if path.stat().st_size > limit:
            fix = "keep only the table of payoffs"
            raise InputError(f"{source} is over the limit of {limit:,} bytes; {fix}")
        return start + file.read(limit)


def _decoded(data: bytes, source: str) -> str:
    # Excel on Windows saves in a code page. A wrong guess at it can spoil a name, but no number.
    for encoding in (encoding_of(data), "cp1252"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a]", "", text))
            return re.sub(r"\r+\n?", "\n", text)
    raise InputError(f"{source} is not a text file; {_ADVICE}")


def _read_npy(path: Path, source: str) -> Table:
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
    limits.check(array.size, limits.VALUES, "cells", "use fewer strategies")
    return Table(
        [
            [Cell(repr(value), f"{source}, entry [{i}, {j}]") for j, value in enumerate(row)]
            for i, row in enumerate(array.astype(float).tolist())
        ]
    )
