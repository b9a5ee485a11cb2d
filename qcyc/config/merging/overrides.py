"""Changes to a config by dotted key, from the command line or from a case."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from qcyc.config import limits
from qcyc.config.schema import sections
from qcyc.config.schema.forms import keys_of
from qcyc.config.schema.sections import SWEEPS, Config
from qcyc.config.syntax.document import OVERRIDE, Node, flatten, location, parse
from qcyc.config.syntax.large_matrix import LargeMatrix
from qcyc.config.syntax.python_values import from_python
from qcyc.config.syntax.spelling import parameter_name, quoted
from qcyc.errors import InputError

Overrides = Sequence[str] | Mapping[str, Any] | None
MERGED = tuple(sections.SECTIONS)  # a mapping for one of these adds to it; others replace
# These are left blank when their lines are commented out, which is no error.
SECTIONS = (*MERGED, *SWEEPS, "observe", "environment", "cases")
_BY_PARAMETER = ("parameters", "environment", *SWEEPS)


class Edit(NamedTuple):
    path: tuple[str, ...]
    node: Node  # null removes the key

    @property
    def key(self) -> str:
        return ".".join(self.path)


def parse_overrides(overrides: Overrides) -> list[tuple[str, str]]:
    """Each override as its key and the YAML text of its value."""
    if overrides is None:
        return []
    if isinstance(overrides, Mapping):
        return [(str(key), _as_yaml(str(key), value)) for key, value in overrides.items()]
    if not isinstance(overrides, Iterable):
        raise InputError("must be a mapping, or a list of KEY=VALUE texts", "overrides")
    pairs = []
    for item in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = (part.strip() for part in str(item).partition("="))
        if not (key and equals):
            advice = "write KEY=VALUE with no spaces, such as u=0.02, and quote a list or mapping"
            if key.lower().endswith((".yaml", ".yml", ".h5")):
                advice = "give one config, before the overrides, and name a result with -o"
            raise InputError(f"{quoted(str(item))} is not an override; {advice}")
        if not value:
            raise InputError(f"has no value; give one, or write {key}=null to remove it", key)
        pairs.append((key, value))
    return pairs


def _as_yaml(key: str, value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if _is_bare_rows(value) else value
    data = flatten(from_python({key: value}, "overrides"), {})[key]
    if isinstance(data, str):
        return json.dumps(data, ensure_ascii=False) if "\n" in data else data
    text = yaml.safe_dump(data, default_flow_style=True, sort_keys=False, allow_unicode=True)
    return text.removesuffix("...\n").strip()


def _is_bare_rows(text: str) -> bool:
    return (
        "\n" in text.strip() and ":" not in text and text.lstrip()[:2] != "- " and "[" not in text
    )


def read_overrides(overrides: Overrides, source: str) -> list[tuple[str, Node]]:
    nodes = []
    for key, text in parse_overrides(overrides):
        if text.startswith("`"):  # YAML would want quotes round a value that begins so
            text = json.dumps(text, ensure_ascii=False)
        try:
            nodes.append((key, parse(text, source, OVERRIDE)))
        except InputError as error:
            inner = f"{key}.{error.key}" if error.key else key
            raise InputError(error.message, inner, location(source, OVERRIDE)) from None
        if nodes[-1][1].value is None and text.lower() not in ("null", "~"):
            raise InputError(
                f"{quoted(text)} is no value; give one", key, location(source, OVERRIDE)
            )
    return nodes


def edits(key: str, node: Node, source: str) -> Iterator[Edit]:
    """What `key: node` changes. A bare name that is no key of a config is a parameter."""
    path = [part.strip() for part in key.split(".", limits.NESTING)]
    if len(path) == 1 and path[0] not in keys_of(Config):
        path.insert(0, "parameters")
    if path[0] == "game" and path[2:] and path[1] in ("transitions", "reactions", "rename"):
        path[2:] = [".".join(path[2:])]  # the key may hold dots, as `Male.A -> Male.B` does
    if path[:2] == ["fit", "columns"] and path[2:]:
        path[2:] = [".".join(path[2:])]
    if len(path) > 1 and path[0] in _BY_PARAMETER:
        path[1] = parameter_name(path[1])
    if key in SECTIONS and node.value == "":
        return
    if len(path) == 1:
        node = respelt(path[0], node, source)
    if len(path) == 1 and path[0] in MERGED and isinstance(node.value, dict):
        yield from (Edit((path[0], name), child) for name, child in node.value.items())
    else:
        yield Edit(tuple(path), node)


def respelt(section: str, node: Node, source: str) -> Node:
    """A section in which each parameter has its one spelling."""
    if section not in _BY_PARAMETER or not isinstance(node.value, dict):
        return node
    entries: dict[str, Node] = {}
    for text, child in node.value.items():
        if (name := parameter_name(text)) in entries:
            message = f"is given twice, once as `{name}`; keep one"
            raise InputError(message, f"{section}.{text}", location(source, child.line))
        entries[name] = child
    return node._replace(value=entries)


def apply(root: Node, edit: Edit, source: str) -> Node:
    """A copy of the tree with one change. Aliases share nodes, so nothing is changed in place."""

    def changed(node: Node, depth: int) -> Node:
        if depth == len(edit.path):
            return edit.node
        step, value = edit.path[depth], node.value
        if isinstance(value, list) and re.fullmatch(r"\d{1,9}", step) and int(step) < len(value):
            items = list(value)
            items[int(step)] = changed(items[int(step)], depth + 1)
            return node._replace(value=items)
        if isinstance(value, str) and (depth, edit.key) == (1, "game.self_interaction"):
            value = {"builtin": node}  # the form of a built-in game that takes further keys
        if isinstance(value, list | str | LargeMatrix):
            above = ".".join(edit.path[:depth])
            parts = f"its items are 0 to {len(value) - 1}" if isinstance(value, list) else ""
            message = f"`{above}` has no part `{step}`; {parts or 'set it as a whole'}"
            raise InputError(message, edit.key, location(source, edit.node.line))
        entries = dict(value or {})
        if edit.node.value is None and (depth + 1 == len(edit.path) or step not in entries):
            entries.pop(step, None)
            return node._replace(value=entries or None)
        entries[step] = changed(entries.get(step, Node(None, edit.node.line)), depth + 1)
        return node._replace(value=entries)

    return changed(root, 0)
