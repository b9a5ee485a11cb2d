"""A large matrix of plain numbers, which a config holds as one value and not as a million."""

from __future__ import annotations

import csv
import hashlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.errors import InputError

DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # the one in C, where PyYAML has it
LARGE = 64 * 64  # entries; a matrix with more is held as a whole, if all are plain numbers


@dataclass(frozen=True, eq=False, repr=False)
class LargeMatrix:
    values: Array
    row_names: list[str] | None = None
    column_names: list[str] | None = None

    def __post_init__(self) -> None:
        limits.check(self.values.size, limits.NUMBERS, "entries", "use fewer strategies")
        for i, j in np.argwhere(~np.isfinite(self.values))[:1]:
            entry = f"{self.values[i, j]} in row {i + 1}, column {j + 1}"
            raise InputError(f"holds {entry}; give a finite number for every entry")

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        """It tells any two apart, as the comparison of cases needs."""
        content = hashlib.sha256(self.values.tobytes()).hexdigest()
        return f"LargeMatrix({self.values.shape}, {content}, {self.row_names}, {self.column_names})"

    @property
    def text(self) -> str:
        """The matrix as CSV, with every digit."""
        rows, columns = self.values.shape
        file = io.StringIO()
        writer = csv.writer(file, lineterminator="\n")
        if self.row_names or self.column_names:  # a count from 0 is read as no names
            writer.writerow(["", *(self.column_names or range(columns))])
            named = zip(self.row_names or range(rows), self.values, strict=True)
            writer.writerows([name, *row.tolist()] for name, row in named)
        else:
            writer.writerows(row.tolist() for row in self.values)
        return file.getvalue()


def dump_as_text(kind: type) -> None:
    """Let YAML write each table of this class as the lines of its `text`."""

    def represent(dumper: yaml.SafeDumper, table: Any) -> yaml.Node:
        return dumper.represent_scalar("tag:yaml.org,2002:str", table.text, style="|")

    for dumper in {yaml.SafeDumper, DUMPER}:
        dumper.add_representer(kind, represent)


dump_as_text(LargeMatrix)
