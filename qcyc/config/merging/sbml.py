"""Puts an SBML file's reactions, start and parameters in place of `game.sbml`.

What the config itself gives wins. A result then keeps plain `reactions`, and replays without
the file.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from qcyc.config import limits
from qcyc.config.merging.matrices import entries_of, path_of
from qcyc.config.schema.sections import SWEEPS
from qcyc.config.syntax.document import Node, at_key, location
from qcyc.config.syntax.source import decoded, read_bytes
from qcyc.config.syntax.spelling import quoted, suggestion
from qcyc.errors import InputError

if TYPE_CHECKING:
    from qcyc.config.sbml.network import Network

_WITH_EXPRESSIONS = ("game", "observe", "escape", "simulation", "near")


class SbmlReader:
    def __init__(self, source: str) -> None:
        self.source = source  # the config's file, beside which the model is looked for
        self._read = cache(_read)  # once for all cases

    def expanded(self, root: Node) -> tuple[Node, list[str]]:
        """The config without `game.sbml`, and a line that says what was read, if anything was."""
        sections = entries_of(root)
        game = entries_of(sections.get("game"))
        if (node := game.pop("sbml", None)) is None:
            return root, []
        with at_key("game.sbml", location(self.source, node.line)):
            if not node.value or not isinstance(name := node.value, str):
                raise InputError("names no file; write `sbml: model.xml`")
            network = self._read(path_of(name, node, self.source), name)
            _check_stoichiometry_stays(network, sections)

        def stated(text: str | None, what: str) -> Node:
            return Node(text, node.line, origin=f"{name}, {what}")

        rates = {}
        for equation, laws in network.reactions.items():
            nodes = [stated(law, f"reaction {id}") for id, law in laws.items()]
            rates[equation] = nodes[0] if len(nodes) == 1 else Node(nodes, node.line)
        game["reactions"] = Node(rates | self._own_rates(game.get("reactions"), rates), node.line)
        game.setdefault("strategies", Node([Node(k, node.line) for k in network.start], node.line))
        start = {k: stated(text, f"species {k}") for k, text in network.start.items()}
        game["start"] = _under(game.get("start"), start, node.line)
        sections["game"] = sections["game"]._replace(value=game)
        if observe := {k: stated(text, f"rule for {k}") for k, text in network.observe.items()}:
            sections["observe"] = _under(sections.get("observe"), observe, node.line)
        defaults = {k: stated(network.parameters[k], k) for k in _needed(network, sections)}
        defaults["N"] = Node("1", node.line)
        sections["parameters"] = _under(sections.get("parameters"), defaults, node.line)
        return root._replace(value=sections), [f"read {name}: {network.describe()}"]

    def _own_rates(self, given: Node | None, rates: Mapping[str, Node]) -> dict[str, Node]:
        """The rates that the config puts in place of the file's. It cannot add a reaction."""
        equations = {_unspaced(equation): equation for equation in rates}
        own = {}
        for text, rate in entries_of(given).items():
            if _unspaced(text) not in equations:
                message = f"is not a reaction of the file; {suggestion(text, rates)}"
                place = location(self.source, rate.line)
                raise InputError(message, f"game.reactions.{text}", place)
            own[equations[_unspaced(text)]] = rate
        return own


def _read(path: Path, name: str) -> Network:
    text = decoded(read_bytes(path, name, limits.SBML_BYTES), name)
    try:
        from qcyc.config.sbml.network import read_network
    except ImportError:
        message = "needs python-libsbml; in qcyc's folder, run pip install '.[sbml]'"
        raise InputError(message) from None
    try:
        network = read_network(text)
        limits.check(len(network.reactions), limits.KEYS, "reactions", "use fewer")
    except InputError as error:
        raise InputError(f"{name} {error.message}") from None
    return network


def _unspaced(text: str) -> str:
    return "".join(text.split())


def _under(given: Node | None, defaults: dict[str, Node], line: int | None) -> Node:
    """A mapping of the config, with the file's entries for the keys that it lacks."""
    if given is None or not given.value:
        return Node(defaults, line)
    return given._replace(value=defaults | given.value) if isinstance(given.value, dict) else given


def _check_stoichiometry_stays(network: Network, sections: Mapping[str, Node]) -> None:
    for section in ("parameters", *SWEEPS):
        for name in network.counted.intersection(entries_of(sections.get(section))):
            raise InputError(f"has a stoichiometry that uses {quoted(name)}; change it in the file")


def _words(nodes: Iterable[Node]) -> Iterator[str]:
    """The names in all the values below these nodes."""
    for node in nodes:
        if isinstance(node.value, str):
            yield from re.findall(r"(?<![\w.])[^\W\d]\w*(?![\w(])", node.value)
        elif isinstance(node.value, dict | list):
            yield from _words(node.value.values() if isinstance(node.value, dict) else node.value)


def _needed(network: Network, sections: Mapping[str, Node]) -> list[str]:
    """The file's parameters that something uses. A config may hold no others."""
    given = entries_of(sections.get("parameters"))
    pending = list(_words(sections[key] for key in _WITH_EXPRESSIONS if key in sections))
    pending += _words(given.values())
    used = set()
    while pending:
        name = pending.pop()
        if name in network.parameters and name not in used and name not in given:
            used.add(name)
            pending += _words([Node(network.parameters[name])])
    fix = "use a smaller model"
    limits.check(len(used) + len(given) + 1, limits.KEYS, "parameters", fix, "game.sbml")
    return [name for name in network.parameters if name in used]
