"""Imports point one way: down the table in docs/architecture.md, and never in a circle."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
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


def name_of(path):
    return path.relative_to(SOURCE).with_suffix("").parts


MODULES = {name_of(path): path for path in SOURCE.rglob("*.py")}


@cache
def imported(module):
    """The modules of qcyc that one imports, inside its functions and for types too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{MODULES[module]}:{node.lineno} is a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for first, *parts in (name.split(".") for name in names):
            nearest = ((*parts,), (*parts, "__init__"), (*parts[:-1],), (*parts[:-1], "__init__"))
            if first == "qcyc":
                found.add(next(name for name in nearest if name in MODULES))
    return found


def test_the_table_lists_every_part():
    parts = {module[0] for module in MODULES}
    assert parts - {"__init__", "__main__"} == set(rows())


@pytest.mark.parametrize("part", rows())
def test_a_part_imports_only_from_the_rows_above_it(part):
    row = rows()
    row["__init__"] = row["api"]
    wrong = [
        (module, other)
        for module in MODULES
        for other in imported(module)
        if module[0] == part != other[0] and row[other[0]] >= row[part]
    ]
    assert not wrong


def test_no_modules_import_one_another_in_a_circle():
    TopologicalSorter({module: imported(module) for module in MODULES}).prepare()


@pytest.mark.parametrize("depth", [2, 3])
def test_no_subpackages_import_one_another_in_a_circle(depth):
    """A package's own __init__ gathers its parts, and each file beside them is a part itself."""
    uses = {}
    for module in MODULES:
        parts = {other[:depth] for other in imported(module)} - {module[:depth]}
        uses.setdefault(module[:depth], set()).update(parts)
    TopologicalSorter(uses).prepare()


def test_each_part_of_the_flow_imports_only_those_before_it():
    order = ["orbits", "equilibria", "periodic", "continuation"]
    place = {m: order.index(m[1]) for m in MODULES if m[0] == "flow" and m[1] in order}
    assert all(place.get(other, 0) <= place[m] for m in place for other in imported(m))
