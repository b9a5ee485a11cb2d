"""One whole config for each case: the file, then the case's changes, then the overrides."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qcyc.config import limits
from qcyc.config.merging.matrices import MatrixReader
from qcyc.config.merging.overrides import SECTIONS, Edit, apply, edits, respelt
from qcyc.config.merging.picking import picked, renamed
from qcyc.config.merging.sbml import SbmlReader
from qcyc.config.schema.forms import keys_of
from qcyc.config.schema.sections import Config
from qcyc.config.schema.validation import home_of
from qcyc.config.schema.values import label
from qcyc.config.syntax.document import Node, at_key, flatten, location
from qcyc.config.syntax.spelling import nearest, suggestion
from qcyc.errors import InputError


@dataclass(frozen=True)
class CaseConfig:
    name: str | None  # None where the config has no cases
    data: dict[str, Any]
    nodes: dict[str, Node]  # by dotted key
    own: frozenset[str]  # the dotted keys that the case itself sets
    overridden: tuple[str, ...]  # and those that overrides give a value
    descriptions: tuple[str, ...]  # of the files that it names, as they were read
    warnings: tuple[InputError, ...]  # about those files

    @property
    def lines(self) -> dict[str, int]:
        return {key: node.line for key, node in self.nodes.items() if node.line is not None}


def merge_cases(root: Node, overrides: list[tuple[str, Node]], source: str) -> list[CaseConfig]:
    """The plain data of each case in the config `root`, with the files that it names read in.

    `overrides` are pairs of a dotted key and a value, and `source` names the config in messages.
    A config without `cases` gives one, whose name is None.
    """
    if not isinstance(root.value, dict) or not root.value:
        found = "is not a mapping of `key: value` lines" if root.value else "is empty"
        message = f"{found}; start with `game: ipd`, or with what `qcyc init` prints"
        raise InputError(message, place=location(source, root.line))
    sections = {
        key: respelt(key, node, source)
        for key, node in root.value.items()
        if not (_is_blank_section(key, node) or _only_defines_an_anchor(key, node))
    }
    cases = _read_cases(sections.pop("cases", Node(None)), source)
    for key, node in overrides:
        if key == "cases":
            cases = _read_cases(node, source)
    late: list[tuple[str | None, Edit]] = []
    for key, node in overrides:
        if key.startswith("cases."):
            late += _change_case(cases, key.removeprefix("cases."), node, source)
        elif key != "cases":
            late += [(None, edit) for edit in edits(key, node, source)]
    changes: list[tuple[str | None, list[Edit]]] = [*cases.items()] or [(None, [])]
    result, values, text = [], 0, 0
    matrices, sbml = MatrixReader(source), SbmlReader(source)
    for name, own in changes:
        tree = Node(sections)
        matrices.descriptions.clear()
        matrices.warnings.clear()
        overriding = [edit for target, edit in late if target in (None, name)]
        own, overriding = (
            [_as_meant(edit, sections) for edit in each] for each in (own, overriding)
        )
        for edit in own + overriding:
            if _enters_matrix(edit):
                tree = renamed(matrices.expanded(tree), source)
            tree = apply(tree, edit, source)
        tree, model_read = sbml.expanded(tree)
        nodes: dict[str, Node] = {}
        data = flatten(picked(matrices.expanded(tree), source), nodes) or {}
        values += len(nodes)
        texts = (node.value for key, node in nodes.items() if key != "fit.data")  # has its limits
        text += sum(len(value) for value in texts if isinstance(value, str))
        with at_key(None, source):
            limits.check(values, limits.VALUES, "values or more over its cases", "use fewer")
            limits.check(text, limits.TEXT, "characters or more in its values", "use fewer")
        known = keys_of(Config)
        data = {key: part for key, part in data.items() if part is not None or key not in known}
        overridden = tuple(edit.key for edit in overriding if edit.node.value is not None)
        own_keys = frozenset(edit.key for edit in own)
        read = (*model_read, *matrices.descriptions)
        warnings = tuple(InputError(text, key) for key, text in matrices.warnings.items())
        result.append(CaseConfig(name, data, nodes, own_keys, overridden, read, warnings))
    return result


def _as_meant(edit: Edit, sections: dict[str, Node]) -> Edit:
    """A parameter that the config defines hides a key of the same name, such as `period`."""
    parameters = sections.get("parameters", Node(None)).value
    is_bare = len(edit.path) == 1 and not isinstance(edit.node.value, dict | list)
    if is_bare and isinstance(parameters, dict) and edit.path[0] in parameters:
        return edit._replace(path=("parameters", *edit.path))
    return edit


def _enters_matrix(edit: Edit) -> bool:
    """Whether it changes part of a matrix, which may still be a file's name or pasted text."""
    depths = {"payoffs": 2, "bimatrix": 3, "populations": 5}  # of the key of a whole matrix
    if edit.path[0] == "game" and edit.path[1:]:
        return len(edit.path) > depths.get(edit.path[1], limits.NESTING)
    return edit.path[0] in ("mutation", "spontaneous") and len(edit.path) > 1


def _is_blank_section(key: str, node: Node) -> bool:
    """Whether it is a section whose lines have all been commented out."""
    return key in SECTIONS and node.value == ""


def _only_defines_an_anchor(key: str, node: Node) -> bool:
    """Whether it is an extra key, as in `defaults: &d {...}`, and no key of a config misspelt."""
    return bool(node.anchor) and not (home_of(key) or nearest(key, keys_of(Config), 0.75))


def _read_cases(node: Node, source: str) -> dict[str, list[Edit]]:
    if node.value is None:
        return {}
    if not isinstance(node.value, dict):
        message = "is not a mapping; give each case a name, as in {large: {N: 1e6}}"
        raise InputError(message, "cases", location(source, node.line))
    cases: dict[str, list[Edit]] = {}
    for text, body in node.value.items():
        _add_case(cases, text, body, source)
    return cases


def _add_case(cases: dict[str, list[Edit]], text: str, body: Node, source: str) -> None:
    with at_key(f"cases.{text}", location(source, body.line)):
        name = label(text)
        limits.check(len(cases) + 1, limits.CASES, "cases or more", "split the job")
        if name in cases:
            raise InputError("is given twice; keep one")
        if name in ("config", ".", "..") or "/" in name:
            reason = "a case is a group in the result file, beside the dataset `config`"
            raise InputError(f"cannot name a case, since {reason}; use another name, with no /")
        if body.value and not isinstance(body.value, dict):
            raise InputError("is not a mapping; list what the case changes, as in {rule: fermi}")
    own: dict[tuple[str, ...], Edit] = {}
    for key, child in body.value.items() if isinstance(body.value, dict) else ():
        for edit in edits(key, child, source):
            if edit.path in own or edit.path[0] == "cases":
                twice = edit.path in own
                message = "is given twice; keep one" if twice else "cannot be nested; list them all"
                raise InputError(message, f"cases.{name}.{key}", location(source, child.line))
            own[edit.path] = edit
    # Whole sections come first, so that `grid` never undoes `grid.u.points`.
    cases[name] = sorted(own.values(), key=lambda edit: len(edit.path))


def _change_case(
    cases: dict[str, list[Edit]], key: str, node: Node, source: str
) -> list[tuple[str | None, Edit]]:
    """Carry out `cases.KEY=...`. It adds or removes a case, or gives edits for one."""
    if key in cases and node.value is None:
        del cases[key]
        if not cases:
            message = "is the last case; keep it, or write cases=null"
            raise InputError(message, f"cases.{key}", location(source, node.line))
        return []
    # A name may hold dots, as `u=0.01` does.
    name = max((name for name in cases if key.startswith(f"{name}.")), key=len, default=None)
    if name is not None and key not in cases:
        return [(name, edit) for edit in edits(key[len(name) + 1 :], node, source)]
    if not isinstance(node.value, dict):
        advice = suggestion(key.partition(".")[0], cases) if cases else "the config has none"
        message = f"names no case, or no key of one; {advice}"
        raise InputError(message, f"cases.{key}", location(source, node.line))
    cases.pop(key, None)
    _add_case(cases, key, node, source)
    return []
