"""Numbers and aligned columns for the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Summary = Mapping[str, Any]  # the findings of one case


def number(value: float | None, digits: int = 6) -> str:
    return "none" if value is None else f"{value + 0:.{digits}g}"


def eigenvalues(real: Sequence[float], imag: Sequence[float], digits: int = 6) -> str:
    """A list in which a conjugate pair stands once."""
    return ", ".join(
        number(a, digits) + (f" ± {number(b, digits)}i" if b else "")
        for a, b in zip(real, imag, strict=True)
        if b >= 0
    )


def columns(rows: Iterable[Sequence[str]], indent: int = 2) -> str:
    """Left-aligned columns. Control characters in a name are shown, never sent to the terminal."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(" " * indent + line for line in lines)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
