"""YAML as a tree of text that remembers its lines.

The tree is built from the parser's events, so YAML never guesses a type: `1e-4`, `010` and `NO`
stay as typed until the schema says what they are.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import yaml

from qcyc.config import limits
from qcyc.config.syntax.large_matrix import LargeMatrix
from qcyc.config.syntax.quoting import quote_matrices
from qcyc.config.syntax.spelling import quoted
from qcyc.errors import InputError

OVERRIDE = 0  # the line of whatever an override set
_IN_A_FILE = "use fewer, or put a large matrix in a .csv or .npy file"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("~", "null", "Null", "NULL")
_TAGS = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|null|map|seq|merge)")
_CURLY = re.compile(r"[“”„](.*)[“”]|[‘’](.*)’")
_FENCE = re.compile(r" *``` ?\w*")  # copied with a config from a page or a chat
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad\u200e\u200f]")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_CONTROL = re.compile("[\0-\b\v\f\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")


class Node(NamedTuple):
    # A value left blank is "", and not null.
    value: str | list[Node] | dict[str, Node] | LargeMatrix | None
    line: int | None = None
    size: int = 1  # the values within, with aliases expanded
    depth: int = 0
    comma: str | None = None  # two items of a list that may be one number with a decimal comma
    anchor: str | None = None  # at the top level, set only if an alias uses it
    origin: str | None = None  # of a value from a table, as in "table.csv, cell B3"


def location(source: str, line: int | None) -> str:
    if line is None:
        return source
    return f"{source}, as overridden" if line == OVERRIDE else f"{source}, line {line}"


@contextmanager
def at_key(key: str | None, place: str | None = None) -> Iterator[None]:
    """Gives any InputError that is raised within it this dotted key and this place."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, key, place) from None


def comma_advice(text: str) -> str:
    point = text.replace(",", ".")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        return f"write {text.replace(',', '')} for thousands, or {point} for a decimal"
    return f"write {point}, with a decimal point"


def mixed_commas(number: str) -> str:
    """The message for a list such as [1,5, 2], in which `number` may be one item or two."""
    return (
        f"has commas with and without a space, so {quoted(number)} may be one number or two; "
        f"{comma_advice(number)}, or put a space after every comma"
    )


def parse(text: str, source: str, line: int | None = None) -> Node:
    """The tree of a YAML text. With `line`, every node is given that line."""
    text = _SPACES.sub(" ", _INVISIBLE.sub("", text))
    lines = [row.rstrip(" \t") for row in re.split(r"\r*\n|\r", text)]
    builder = _Builder(source, line)
    ignored = (row.lstrip(" \t").startswith("#") or _FENCE.fullmatch(row) for row in lines)
    lines = quote_matrices(["" if skip else row for skip, row in zip(ignored, lines, strict=True)])
    for number, row in enumerate(lines):
        if re.match(r" *\t", row):
            raise builder.error("is indented with a tab; indent with spaces", number)
        if found := _CONTROL.search(row):
            message = f"holds the character {found.group()!a}, which is not text; delete it"
            raise builder.error(message, number)
    try:
        return builder.document(yaml.parse("\n".join(lines), Loader=_LOADER))
    except yaml.MarkedYAMLError as error:
        raise builder.error(*_explain(error, lines)) from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("is not valid YAML; check its escapes", place=source) from None


def _explain(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[str, int]:
    """Advice for a syntax error, and the line to mend, which is often not where it was noticed."""
    problem, context = error.problem or "", error.context or ""
    noticed, opened = error.problem_mark, error.context_mark
    seen = min(noticed.line if noticed else 0, len(lines) - 1)
    begun = min(opened.line, seen) if opened else seen
    if "\t" in lines[seen] and ("tab" in problem or "\\t" in problem):
        return "holds a tab; use spaces", seen
    if noticed and lines[seen][noticed.column :].startswith("`"):
        return 'has a value that begins with a backtick; quote it, as in "`Row.1` > 0.5"', seen
    if "quoted scalar" in context:
        return "has a quoted text that does not end well; close the quote, and double any \\", begun
    if "flow" in context:
        pair = "{...}" if "mapping" in context else "[...]"
        fix = f"close each {pair}, put commas between its items, and quote expressions"
        return f"has a list or mapping that does not end well; {fix}", begun
    if "simple key" in context:
        return "is not `key: value`; put a colon and a space after the key", begun
    if "mapping values" in problem:
        above = next((n for n in reversed(range(seen)) if lines[n]), seen)
        if not re.search(r":(\s|$)", lines[above]):
            return "is not `key: value`; put a colon and a space after the key", above
        fix = "give each key a line of its own, indented like its neighbours, or quote the value"
        return f"has a colon where none can stand; {fix}", seen
    fix = "indent it like its neighbours, and quote a value that holds signs such as * @ % or ["
    return f"is not valid YAML ({problem}); {fix}", seen


class _Builder:
    def __init__(self, source: str, line: int | None) -> None:
        self.source, self.fixed_line = source, line
        self.anchors: dict[str, Node] = {}
        self.used: set[str] = set()
        self.path: list[str] = []
        self.count = 0
        self.events: Iterator[Any] = iter(())

    def line(self, index: int) -> int:
        return index + 1 if self.fixed_line is None else self.fixed_line

    def error(self, message: str, index: int, *keys: str) -> InputError:
        key = ".".join([*self.path, *keys]) or None
        return InputError(message, key, location(self.source, self.line(index)))

    def document(self, events: Iterator[Any]) -> Node:
        self.events, root = events, Node(None, self.fixed_line)
        for event in events:
            index = event.start_mark.line
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.value(next(events))
                if root.value in (None, ""):
                    root = node
                elif node.value not in (None, ""):
                    message = "starts a second document; keep one config to a file, or use `cases`"
                    raise self.error(message, index)
        if isinstance(root.value, dict):
            for key, node in root.value.items():
                if node.anchor not in self.used:
                    root.value[key] = node._replace(anchor=None)
        return root

    def value(self, event: Any) -> Node:
        """A node that may be null. Keys and the items of a list never are: `null` can be a name."""
        node = self.node(event)
        empty = isinstance(event, yaml.ScalarEvent) and not event.style and event.value in _NULLS
        return node._replace(value=None) if empty else node

    def node(self, event: Any) -> Node:
        index = event.start_mark.line
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                message = f"`*{event.anchor}` names no anchor; define `&{event.anchor}` above it"
                raise self.error(message, index)
            self.used.add(anchor := event.anchor or "")
            node = self.anchors[anchor]
            self.grow(node.size, node.depth, index)
            return node
        if event.tag and not _TAGS.fullmatch(event.tag):
            raise self.error(f"the tag {quoted(event.tag)} is not allowed; remove it", index)
        before = self.count
        self.grow(1, 0, index)
        if isinstance(event, yaml.ScalarEvent):
            curly = None if event.style else _CURLY.fullmatch(event.value)
            node = Node(curly[curly.lastindex or 0] if curly else event.value, self.line(index))
        else:
            sequence = isinstance(event, yaml.SequenceStartEvent)
            value, comma = self.sequence(index) if sequence else (self.mapping(), None)
            children = value.values() if isinstance(value, dict) else value
            depth = 1 + max((child.depth for child in children), default=0)
            node = Node(value, self.line(index), self.count - before, depth, comma)
        if event.anchor:
            self.anchors[event.anchor] = node
            return node._replace(anchor=event.anchor)
        return node

    def grow(self, size: int, depth: int, index: int) -> None:
        self.count += size
        if message := excess(self.count, len(self.path) + depth):
            del self.path[2:]
            raise self.error(message, index)

    def sequence(self, index: int) -> tuple[list[Node], str | None]:
        items: list[Node] = []
        last = comma = None
        has_spaced_comma = False
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            has_spaced_comma |= _gap_between(last, event) > 1
            if joined := _split_number(last, event):
                if re.match(r"0\d", event.value):
                    message = f"`{joined}` reads as two items; {comma_advice(joined)}"
                    raise self.error(message, event.start_mark.line)
                comma = comma or joined
            self.path.append(str(len(items)))
            items.append(self.node(event))
            self.path.pop()
            last = event
        if comma and has_spaced_comma and not set(comma) & set("()"):
            raise self.error(mixed_commas(comma), index)
        return items, comma

    def mapping(self) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        last, last_key = None, ""
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            self.path.append("?")
            index, key = event.start_mark.line, self.node(event).value
            self.path.pop()
            if not isinstance(key, str):
                raise self.error("has a list or mapping as a key; use a name", index)
            joined = _split_number(last, event)
            self.path.append(key)
            node = self.value(last := next(self.events))
            self.path.pop()
            if joined and node.value == "":
                message = f"`{joined}` holds a comma; {comma_advice(joined)}"
                raise self.error(message, index, last_key)
            if node.value == "" and self.path != ["cases"] and re.search(r"\w(:\S| ?=)", key):
                message = (
                    f"{quoted(key)} has no value; write `key: value`, with a colon and a space"
                )
                raise self.error(message, index)
            if key == "<<" and not getattr(event, "style", None):
                for part in node.value if isinstance(node.value, list) else [node]:
                    if not isinstance(part.value, dict):
                        raise self.error("`<<` merges mappings only; give it one", index)
                    merged |= {k: v for k, v in part.value.items() if k not in merged}
            elif key in own:
                first = f", first on line {own[key].line}" if own[key].line else ""
                raise self.error(f"is given twice{first}; keep one", index, key)
            else:
                own[key] = node._replace(line=self.line(index))
            if too_many := excess(0, 0, len(own) + len(merged)):
                raise self.error(too_many, index)
            last_key = key
        return merged | own


def _gap_between(left: Any, right: Any) -> int:
    """How many characters part two bare scalars on one line. For any other events, 0."""
    if not all(isinstance(e, yaml.ScalarEvent) and not e.style for e in (left, right)):
        return 0
    end, start = left.end_mark, right.start_mark
    return start.column - end.column if end.line == start.line else 0


def _split_number(left: Any, right: Any) -> str | None:
    """The text of two bare scalars that only a comma parts, if it could be one number."""
    if _gap_between(left, right) != 1:
        return None
    joined = f"{left.value},{right.value}"
    return joined if re.search(r"(?<![\w.])\d+,\d+(?![\d.])", joined[-200:]) else None


def excess(count: int, depth: int, keys: int = 0) -> str | None:
    if keys > limits.KEYS:
        return f"passes the limit of {limits.KEYS:,} keys in one mapping; use fewer"
    if depth > limits.NESTING:
        return f"is nested past the limit of {limits.NESTING} levels; flatten it"
    if count > limits.VALUES:
        return f"passes the limit of {limits.VALUES:,} values, aliases expanded; {_IN_A_FILE}"
    return None


def flatten(node: Node, nodes: dict[str, Node], key: str = "") -> Any:
    """The plain data of a tree. Fills `nodes` by dotted key."""
    nodes[key] = node
    prefix = f"{key}." if key else ""
    if isinstance(node.value, dict):
        return {name: flatten(child, nodes, prefix + name) for name, child in node.value.items()}
    if isinstance(node.value, list):
        return [flatten(child, nodes, f"{prefix}{i}") for i, child in enumerate(node.value)]
    return node.value
