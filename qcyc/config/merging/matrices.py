"""Puts the numbers in place of each file name and pasted matrix, so that a result keeps them."""

from __future__ import annotations

import os
import re
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

from qcyc.config.syntax.document import OVERRIDE, Node, at_key, location
from qcyc.config.tables.edges import read_edges
from qcyc.config.tables.files import is_file_name, read_table
from qcyc.config.tables.numeric_names import names_taken_as_payoffs, settle_numbers_as_names
from qcyc.config.tables.pasted import read_pasted
from qcyc.config.tables.table import Shape, Table
from qcyc.errors import InputError

BIMATRIX = "`game: {bimatrix: [A, B]}`, where B[i][j] is what the column player earns"
_Keyed = tuple[str, Node]  # a matrix, with its dotted key


class MatrixReader:
    def __init__(self, source: str) -> None:
        self.source = source  # the config's file, beside which tables are looked for
        self._read_table = cache(read_table)  # once for all cases
        self.descriptions: dict[str, None] = {}  # of each table that was read, in order
        self.warnings: dict[str, str] = {}  # about those tables, by key

    def expanded(self, root: Node) -> Node:
        """A copy of the config in which every matrix is stated in full."""
        sections = entries_of(root)
        for key in sections.keys() & {"mutation", "spontaneous"}:
            value = sections[key].value
            if not isinstance(value, str) or is_file_name(value) or set(value) & set("\n;[{"):
                sections[key] = self._single(sections[key], key, "square")
        if "edges" in (space := entries_of(sections.get("space"))):
            space["edges"] = self._edges(space["edges"])
            sections["space"] = sections["space"]._replace(value=space)
        if game := entries_of(sections.get("game")):
            sections["game"] = sections["game"]._replace(value=self._game(game))
            if "strategies" in game:  # their number shows how large the table is
                self.warnings.clear()
        return root._replace(value=sections) if sections else root

    def _edges(self, node: Node) -> Node:
        if not isinstance(name := node.value, str):
            return node
        with self._locating("space.edges", node):
            pairs = read_edges(path_of(name, node, self.source), name) if name else []
        demes = len({deme for pair in pairs for deme in pair})
        self.descriptions[f"read {name}: {len(pairs):,} edges among {demes:,} demes"] = None
        rows = [Node([Node(deme, node.line) for deme in pair], node.line) for pair in pairs]
        return Node(rows, node.line)

    def _game(self, game: dict[str, Node]) -> dict[str, Node]:
        if "payoffs" in game and "group_size" in game:
            game["payoffs"] = self._single(game["payoffs"], "game.payoffs", "group")
        elif "payoffs" in game:
            node = game["payoffs"]
            matrices = self._matrices(node, "game.payoffs", "square")
            if len(matrices) == 1:
                game["payoffs"] = matrices[0]
            elif "bimatrix" not in game:
                del game["payoffs"]
                return game | {"bimatrix": Node(matrices, node.line)}
        if "bimatrix" in game:
            game["bimatrix"] = self._bimatrix(game["bimatrix"])
        if populations := entries_of(game.get("populations")):
            members = {name: self._population(name, populations) for name in populations}
            game["populations"] = game["populations"]._replace(value=members)
        return game

    def _bimatrix(self, node: Node) -> Node:
        if isinstance(node.value, str):
            return Node(self._matrices(node, "game.bimatrix", "rectangular"), node.line)
        if not isinstance(node.value, list):
            return node
        items = {f"game.bimatrix.{k}": matrix for k, matrix in enumerate(node.value)}
        others = zip(items, reversed(items.items()), strict=True)
        value = [self._single(items[key], key, other=other) for key, other in others]
        return node._replace(value=value)

    def _population(self, name: str, populations: dict[str, Node]) -> Node:
        node = populations[name]
        if not (payoffs := _payoffs_of(node)):
            return node
        for other, matrix in payoffs.items():
            key = f"game.populations.{name}.payoffs.{other}"
            reply = _payoffs_of(populations.get(other, Node(None))).get(name)
            opponent = (f"game.populations.{other}.payoffs.{name}", reply) if reply else None
            shape: Shape = "square" if other == name else "rectangular"
            payoffs[other] = self._single(matrix, key, shape, opponent)
        keys = entries_of(node)
        return node._replace(value=keys | {"payoffs": keys["payoffs"]._replace(value=payoffs)})

    def _single(
        self, node: Node, key: str, shape: Shape = "rectangular", other: _Keyed | None = None
    ) -> Node:
        matrix, *second = self._matrices(node, key, shape, other)
        if second:
            message = "has a pair in each cell; give one number, or all the pairs as `game.payoffs`"
            raise InputError(message, key, location(self.source, node.line))
        return matrix

    def _matrices(
        self, node: Node, key: str, shape: Shape, other: _Keyed | None = None
    ) -> list[Node]:
        """One matrix, or those of the row and the column player. `other` is the opponent's."""
        if (table := self._table(key, node, shape)) is None:
            return [node]
        opponent = other and self._table(*other, shape)
        is_file = isinstance(node.value, str) and is_file_name(node.value)
        is_size_open = opponent or not other  # a list in the config fixes the size by itself
        with self._locating(key, node):
            if is_size_open:
                table = settle_numbers_as_names(table, opponent)
            matrices = [part.node(node.line) for part in table.players()]
        may_be_labelled = is_file and is_size_open and key.startswith("game") and shape != "group"
        if may_be_labelled and (warning := names_taken_as_payoffs(table, opponent)):
            self.warnings[key] = f"{node.value} {warning}"
        if is_file or table.has_names:
            self.descriptions[f"read {node.value if is_file else key}: {table.describe()}"] = None
        return matrices

    def _table(self, key: str, node: Node, shape: Shape) -> Table | None:
        """None for a matrix that the config states as lists or mappings."""
        with self._locating(key, node):
            if (text := _foreign_text(node)) is None:
                return None
            if not is_file_name(text):
                return read_pasted(text, shape)
            return self._read_table(path_of(text, node, self.source), text, shape)

    def _locating(self, key: str, node: Node) -> AbstractContextManager[None]:
        return at_key(key, location(self.source, node.line))


def path_of(name: str, node: Node, source: str) -> Path:
    """Where to look for a file that `node` names, in the config from `source`."""
    path = Path(os.path.expanduser(name))
    # A name on the command line was probably completed by the shell.
    if node.line == OVERRIDE and os.path.isfile(path):
        return path
    return Path(os.path.expanduser(source)).parent / path


def _payoffs_of(population: Node) -> dict[str, Node]:
    return entries_of(entries_of(population).get("payoffs"))


def entries_of(node: Node | None) -> dict[str, Node]:
    """A copy of a mapping's entries. Anything else has none."""
    return dict(node.value) if node and isinstance(node.value, dict) else {}


def _foreign_text(node: Node) -> str | None:
    """The text of what is not a plain list of rows. YAML may have split it at its commas."""
    if not isinstance(rows := node.value, list):
        return rows or None if isinstance(rows, str) else None
    texts = [row.value for row in rows if isinstance(row.value, str)]
    if rows and len(texts) == len(rows):
        if any(";" in text for text in texts):
            return _joined(node)
        return "\n".join(texts) if all(len(text.split()) > 1 for text in texts) else None
    if not rows or not all(isinstance(row.value, list) for row in rows):
        return None
    grid = [row.value for row in rows if isinstance(row.value, list)]
    cells = [cell.value for row in grid for cell in row]
    if cells and all(isinstance(cell, list) and len(cell) == 2 for cell in cells):
        if len(rows) == 2:
            fix = f"write each pair as (3, 0), or for two matrices {BIMATRIX}"
            raise InputError(f"may be a table of pairs, or two matrices; {fix}")
        return _joined(node)
    words = [cell for cell in cells if isinstance(cell, str)]
    spaced = all(len(row) == 1 for row in grid) and all(" " in word for word in words)
    paired = any(re.fullmatch(r"\([^()]*|\([^()]*,[^()]*\)", word) for word in words)
    return _joined(node) if len(words) == len(cells) and (spaced or paired) else None


def _joined(node: Node) -> str:
    if isinstance(node.value, list):
        return f"[{', '.join(map(_joined, node.value))}]"
    return node.value if isinstance(node.value, str) else "?"
