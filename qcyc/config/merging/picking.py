"""`game.rename` and `game.only`, carried out on the matrices, so that a result keeps those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qcyc.config.schema.games import PLAYERS, numbered
from qcyc.config.schema.values import label
from qcyc.config.syntax.document import Node, at_key, location
from qcyc.config.syntax.large_matrix import LARGE, LargeMatrix
from qcyc.config.syntax.spelling import quoted, suggestion
from qcyc.errors import InputError


@dataclass(frozen=True)
class _Axis:
    """The strategies of one population."""

    names: list[str]
    prefix: str = ""  # "Row." or "Column." in a bimatrix

    def find(self, name: str) -> str | None:
        """The strategy that a full or a bare name stands for."""
        return next((n for n in (name, name.removeprefix(self.prefix)) if n in self.names), None)


_Game = dict[str, Node]
Choice = dict[str, str]  # the strategies that stay, in order, each with its name from here on
Chooser = Callable[[Node, list[_Axis]], list[Choice]]


def renamed(root: Node, source: str) -> Node:
    """The config with `game.rename` carried out and removed. Its matrices are stated in full."""
    return _carried_out(root, "rename", _renaming, source)


def picked(root: Node, source: str) -> Node:
    """The same for `game.rename` and then `game.only`."""
    return _carried_out(renamed(root, source), "only", _picking, source)


def _carried_out(root: Node, key: str, choose: Chooser, source: str) -> Node:
    sections = dict(root.value) if isinstance(root.value, dict) else {}
    game = sections.get("game", Node(None)).value
    if not isinstance(game, dict) or key not in game:
        return root
    game = dict(game)
    request = game.pop(key)
    with at_key(f"game.{key}", location(source, request.line)):
        if request.value is not None:
            game = _changed(game, lambda axes: choose(request, axes))
    return root._replace(value=sections | {"game": sections["game"]._replace(value=game)})


def _changed(game: _Game, choose: Callable[[list[_Axis]], list[Choice]]) -> _Game:
    """The game with the chosen strategies, as matrices whose rows and entries are named."""
    is_bimatrix = "bimatrix" in game
    if "group_size" in game or not (is_bimatrix or "payoffs" in game):
        raise InputError("goes only with a matrix in `payoffs`, or with `bimatrix`; remove it")
    matrices = _parts(game["bimatrix"]) if is_bimatrix else [game["payoffs"]]
    outlines = list(map(_outline, matrices))
    rows = next(filter(None, map(_keys, outlines)), None)
    columns = next(filter(None, (_keys(_parts(matrix)[0]) for matrix in outlines)), None)
    if not is_bimatrix:
        rows = columns = columns or rows
    given = _given_names(game.pop("strategies", Node(None)))
    sizes = len(_parts(outlines[0])), len(_parts(_parts(outlines[0])[0]))
    own = [
        names or listed or numbered(size)
        for names, listed, size in zip((rows, columns), given, sizes, strict=True)
    ]
    # Beside a table that has names, `strategies` gives their order.
    orders = [sorted(names, key=_place_in(order)) for names, order in zip(own, given, strict=True)]
    if not is_bimatrix:
        (choice,) = choose([_Axis(orders[0])])
        return game | {"payoffs": _chosen(matrices[0], own, [choice, choice])}
    choices = choose([_Axis(names, f"{p}.") for names, p in zip(orders, PLAYERS, strict=True)])
    chosen = [_chosen(matrix, own, choices) for matrix in matrices]
    return game | {"bimatrix": game["bimatrix"]._replace(value=chosen)}


def _place_in(order: list[str]) -> Callable[[str], int]:
    return lambda name: order.index(name) if name in order else len(order)


def _outline(node: Node) -> Node:
    """A large matrix as rows that only have its names and size; any other as it is."""
    if not isinstance(matrix := node.value, LargeMatrix):
        return node

    def repeated(part: Node, names: list[str] | None, count: int) -> Node:
        return Node(dict.fromkeys(names, part) if names else [part] * count)

    row = repeated(Node("0"), matrix.column_names, matrix.values.shape[1])
    return repeated(row, matrix.row_names, len(matrix))


def _parts(node: Node) -> list[Node]:
    if not node.value or isinstance(node.value, str | LargeMatrix):
        raise InputError("needs a whole matrix; mend the payoffs first")
    return list(node.value.values()) if isinstance(node.value, dict) else node.value


def _keys(node: Node) -> list[str]:
    return list(node.value) if isinstance(node.value, dict) else []


def _given_names(strategies: Node) -> list[list[str]]:
    """What `game.strategies` calls the rows and the columns."""
    if not strategies.value:
        return [[], []]
    lists = [strategies, strategies]
    if isinstance(strategies.value, dict):
        lists = [strategies.value.get(player, Node(None)) for player in PLAYERS]
    elif len(parts := _parts(strategies)) == 2 and isinstance(parts[0].value, list):
        lists = parts
    return [[label(name.value) for name in _parts(names)] for names in lists]


def _chosen(node: Node, names: list[list[str]], choices: list[Choice]) -> Node:
    """The chosen rows of a matrix, and in the same way the chosen entries of each row."""
    if not choices:
        return node
    if isinstance(node.value, LargeMatrix):
        return node._replace(value=_chosen_numbers(node.value, names, choices, node.line))
    parts = _parts(node)
    places = _places(_keys(node), len(parts), names[0], choices[0])
    entries = {new: _chosen(parts[k], names[1:], choices[1:]) for new, k in places.items()}
    return node._replace(value=entries)


def _places(
    labels: list[str] | None, count: int, names: list[str], choice: Choice
) -> dict[str, int]:
    """Where each chosen strategy, by its new name, stands among `count` parts with these labels."""
    if count != len(names) or set(labels or names) != set(names):
        raise InputError("needs a payoff for each pair of strategies; mend the payoffs first")
    by_name = {name: k for k, name in enumerate(labels or names)}
    return {new: by_name[old] for old, new in choice.items()}


def _chosen_numbers(
    matrix: LargeMatrix, names: list[list[str]], choices: list[Choice], line: int | None
) -> LargeMatrix | dict[str, Node]:
    edges = matrix.row_names, matrix.column_names
    rows, columns = map(_places, edges, matrix.values.shape, names, choices)
    values = matrix.values[np.ix_(list(rows.values()), list(columns.values()))]
    if values.size > LARGE:
        return LargeMatrix(values, list(rows), list(columns))
    return {
        row: Node({name: Node(repr(x), line) for name, x in zip(columns, xs, strict=True)}, line)
        for row, xs in zip(rows, values.tolist(), strict=True)
    }


def _check_known(name: str, axes: list[_Axis]) -> None:
    if not any(axis.find(name) for axis in axes):
        known = [axis.prefix + own for axis in axes for own in axis.names]
        raise InputError(f"{quoted(name)} is not a strategy; {suggestion(name, known)}")


def _renaming(request: Node, axes: list[_Axis]) -> list[Choice]:
    if not isinstance(request.value, dict):
        raise InputError("is not a mapping; write it as {Old: New, ...}")
    choices = [{name: name for name in axis.names} for axis in axes]
    for text, new in request.value.items():
        _check_known(name := label(text), axes)
        for axis, choice in zip(axes, choices, strict=True):
            if old := axis.find(name):
                choice[old] = label(new.value).removeprefix(axis.prefix)
    for choice in choices:
        if len(set(choice.values())) < len(choice):
            raise InputError("gives two strategies one name; give each its own")
    return choices


def _picking(request: Node, axes: list[_Axis]) -> list[Choice]:
    """A population of which no strategy is named keeps them all."""
    if not isinstance(request.value, list) or not request.value:
        raise InputError("is not a list of strategies; write it as [Hawk, Dove]")
    names = [label(item.value) for item in request.value]
    for name in names:
        _check_known(name, axes)
    kept = [list(filter(None, map(axis.find, names))) or axis.names for axis in axes]
    if any(len(set(own)) < 2 for own in kept):
        raise InputError("leaves a player fewer than two strategies; name at least two")
    return [{name: name for name in own} for own in kept]
