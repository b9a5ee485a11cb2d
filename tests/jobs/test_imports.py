"""Imports point one way, in the order of the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "qcyc"


def rows():
    """The row of each package or module in the table."""
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    table = text[text.index("| Package |") :].split("\n\n")[0]
    return {
        name: row
        for row, line in enumerate(table.splitlines())
        for name in re.findall(r"`(\w+)(?:\.py)?`", line.split("|")[1])
    }


def imported(path):
    """The parts of qcyc that a file imports, inside its functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}:{node.lineno} is a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name.split(".")[1] for name in names if name.startswith("qcyc."))


def files(part):
    return sorted((SOURCE / part).rglob("*.py")) or [SOURCE / f"{part}.py"]


def test_the_table_lists_every_part():
    parts = {path.relative_to(SOURCE).parts[0].removesuffix(".py") for path in SOURCE.rglob("*.py")}
    assert parts - {"__init__", "__main__"} == set(rows())


@pytest.mark.parametrize("part", rows())
def test_a_part_imports_only_from_the_rows_above_it(part):
    row = rows()
    wrong = [
        f"{path.relative_to(ROOT)} imports {other}"
        for path in files(part)
        for other in imported(path)
        if other not in (part, "__version__") and row[other] >= row[part]
    ]
    assert not wrong
