"""A matrix in the notation of MATLAB, Mathematica, numpy or LaTeX, or as bare rows."""

from __future__ import annotations

import re
from itertools import accumulate

from qcyc.config.syntax.expression import parse
from qcyc.config.syntax.quoting import CALL
from qcyc.config.tables.large import read_if_large
from qcyc.config.tables.numbers import check_commas, check_not_pairs, is_number
from qcyc.config.tables.sheet import read_sheet
from qcyc.config.tables.table import Cell, Shape, Table
from qcyc.errors import InputError

_LATEX = re.compile(
    r"(?:\$*|\\\[)\s*(?:\\left[(\[])?\s*\\begin\{(?:\w*matrix|array\}\{[clr| ]*)\}(.*)"
    r"\\end\{\w+\}\s*(?:\\right[)\]])?\s*(?:\$*|\\\])",
    re.DOTALL,
)
_CALLED = re.compile(rf"{CALL}(.*?)(?:,\s*dtype\s*=\s*[\w.]*float(?:64)?)?[\s,]*\)", re.DOTALL)
_ADVICE = "write a list of rows, as in [[3, 0], [5, 1]], or name a .csv, .tsv, .npy or .nfg file"


def read_pasted(text: str, shape: Shape) -> Table:
    """The table in a config's text, whose cells may be expressions. `shape` is what it is for."""
    if large := read_if_large(text, "", shape):  # as a result keeps it
        return large
    bare = re.sub(r"(?m)(^|\s)#.*", "", text).strip().rstrip(";")
    if not re.search(r"\d\.|\.\d|/|\de", bare):  # whole numbers lose nothing as integers
        bare = re.sub(r"(dtype\s*=\s*)[\w.]*int(32|64)?", r"\1float", bare)
    if latex := _LATEX.fullmatch(bare):
        rows = _latex_rows(latex[1])
    elif (called := _CALLED.fullmatch(bare)) or bare[:1] in ("[", "{"):
        rows = _bracketed_rows(called[1].strip() if called else bare)
    elif "\n" in bare:
        rows = [_cells(line.strip().rstrip(";")) for line in bare.splitlines() if line.strip()]
        if not _is_symbolic(rows):
            return read_sheet(re.sub(r"(?m)\s#.*", "", text), "", shape)
    else:
        rows = _bracketed_rows(f"[{bare}]")
    if len(rows) < 2 or not all(rows):
        raise InputError(f"is not a matrix on its own; {_ADVICE}")
    cells = [
        [Cell(text, f"row {i + 1}, column {j + 1}") for j, text in enumerate(row)]
        for i, row in enumerate(rows)
    ]
    check_not_pairs(flat := [cell for row in cells for cell in row])
    if any(_as_pair(cell).second and not re.fullmatch(r"-?\d+,\d+", cell.text) for cell in flat):
        cells = [list(map(_as_pair, row)) for row in cells]
    return Table(cells)


def _split(text: str, separators: str) -> list[str]:
    """At those of the separators that stand outside all brackets."""
    parts, depth, start = [], 0, 0
    for k, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if depth == 0 and character in separators:
            parts.append(text[start:k])
            start = k + 1
    return [part.strip() for part in [*parts, text[start:]]]


def _cells(row: str) -> list[str]:
    if len(listed := _split(row.rstrip(", \t\n"), ",")) > 1:
        return listed
    # As in MATLAB, `1 - 2` is one entry and `1 -2` is two.
    joined = re.sub(r" ([-+−*/^]) ", r"\1", " ".join(row.split()))
    return [cell for cell in _split(joined, " ") if cell]


def _bracketed_rows(text: str) -> list[list[str]]:
    text = text.replace("{", "[").replace("}", "]")
    if not _is_bracketed(text):
        return []
    inner = text[1:-1].strip()
    nested = inner[:1] == "[" or text[0] == "(" or re.fullmatch(r"\(.*\),?", inner)
    if not nested or ";" in inner:
        rows = [row for row in _split(inner, ";\n") if row]
    else:
        rows = [row for row in _split(inner, ", \t\n") if row]
        rows = [row[1:-1] for row in rows] if all(map(_is_bracketed, rows)) else []
    for row in rows:
        check_commas(row)
    return [_cells(row) for row in rows]


def _latex_rows(body: str) -> list[list[str]]:
    body = re.sub(r"\\\\(\[[^\]]*\])?", "\0", re.sub(r"(?<![\d\\])%.*", "", body))
    body = re.sub(r"\\(hline|left|right|[,;! ])|\\phantom\{-\}", " ", body)
    body = re.sub(r"_\{(\w+)\}", r"_\1", re.sub(r"\\(cdot|times)", "*", body))
    body = re.sub(r"\\[dt]?frac(\d)(\d)", r"\\frac{\1}{\2}", body)
    body = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", body)
    body = body.replace("\\var", "").replace("\\", "").replace("{", "(").replace("}", ")")
    return [[cell.strip() for cell in row.split("&")] for row in body.split("\0") if row.strip()]


def _is_symbolic(rows: list[list[str]]) -> bool:
    """Whether bare rows hold expressions, and not numbers under or beside names."""
    body = [cell for row in rows[1:] for cell in row[1:]]
    edges = rows[0][1:], [row[0] for row in rows[1:]]
    if len({len(row) for row in rows}) > 1 or any(";" in cell for row in rows for cell in row):
        return False
    if all(map(is_number, body)) and len(rows) != len(rows[0]):
        return False
    if all(map(is_number, body)) and sorted(edges[0]) == sorted(edges[1]) and len(rows) > 2:
        if all(map(is_number, edges[0])) and rows[0][0].isidentifier():
            fix = "for payoffs write a list of rows, as in [[a, 1], [1, 0]], and use words as names"
            raise InputError(f"begins with `{rows[0][0]}`, a parameter or a heading; {fix}")
        return False
    try:
        expressions = [parse(cell) for row in rows for cell in row]
    except InputError:
        return False
    return any(expression.names for expression in expressions)


def _is_bracketed(text: str) -> bool:
    """Whether its first bracket is closed by its last."""
    depths = list(accumulate((c in "([") - (c in ")]") for c in text))
    return len(text) > 1 and depths[-1] == 0 and min(depths[:-1]) > 0


def _as_pair(cell: Cell) -> Cell:
    parts = _split(cell.text[1:-1] if _is_bracketed(cell.text) else cell.text, ",")
    return Cell(parts[0], cell.origin, parts[1]) if len(parts) == 2 else cell
