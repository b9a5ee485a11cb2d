"""From a file or mapping, with overrides, to a checked experiment."""

from __future__ import annotations

import logging
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from qcyc.config.cases import CaseReader
from qcyc.config.document import OVERRIDE, Node, comma_advice, from_python, parse
from qcyc.config.drafts import Draft, drafts
from qcyc.config.experiment import Experiment, located
from qcyc.config.overrides import Overrides, read_overrides
from qcyc.config.resolved import plain, resolved_text
from qcyc.config.source import Text, read_text
from qcyc.config.sweeps import SWEEPS
from qcyc.config.validation import validate
from qcyc.errors import InputError
from qcyc.model.rules import PAPER_RULES, RULES

log = logging.getLogger("qcyc")


def read_experiment(
    command: str,
    config: str | os.PathLike[str] | Mapping[str, Any] | Text,
    overrides: Overrides = (),
    *,
    draw_seed: Callable[[], int] = lambda: secrets.randbits(63),
) -> Experiment:
    """Raises InputError with the place, key and fix. Lesser doubts are logged as warnings."""
    root, source = _load(config)
    found = drafts(root, read_overrides(overrides, source), source)
    readers = []
    for draft in found:
        with _locating(draft, source):
            readers.append(CaseReader(validate(draft.data)))
    usable = {name for reader in readers for name in reader.usable}
    for draft, reader in zip(found, readers, strict=True):
        with _locating(draft, source):
            reader.check_names(usable)
    seed = draw_seed() if any(reader.config.seed is None for reader in readers) else 0
    cases, configs = [], {}
    lines: dict[str, int] = {}
    for draft, reader in zip(found, readers, strict=True):
        if reader.config.seed is None:
            reader.config.seed = seed
        reader.config.model_fields_set.add("rule")
        with _locating(draft, source):
            case = reader.case(command, draft.name or reader.config.rule, reader.config.seed)
        cases.append(case)
        configs[draft.name] = _stored(reader)
        prefix = f"cases.{draft.name}." if draft.name else ""
        lines |= {prefix + key: line for key, line in _lines(draft).items()}
    if command == "compare" and found[0].name is None:
        (case,) = cases
        if _lines(found[0]).get("rule") == OVERRIDE:
            log.info("comparing only %s, the rule of the override", case.rule)
            configs = {case.name: configs[None]}
        else:
            cases = [
                replace(case, name=rule, rule=rule, build=replace(readers[0].recipe, rule=rule))
                for rule in PAPER_RULES
            ]
    has_delta = any(RULES[case.rule].gap_to for case in cases)
    notes: dict[str, None] = {}
    for draft, reader in zip(found, readers, strict=True):
        for note in (*reader.notes, *_doubts(command, draft, reader, has_delta)):
            notes[str(located(_with_comma(note, draft), source, _lines(draft)))] = None
    for text in notes:
        log.warning("%s", text)
    return Experiment(tuple(cases), resolved_text(configs), source, lines)


def _load(config: str | os.PathLike[str] | Mapping[str, Any] | Text) -> tuple[Node, str]:
    if isinstance(config, Mapping):
        return from_python(config, "config"), "config"
    if isinstance(config, str | os.PathLike):
        config = read_text(config)
    if not isinstance(config, Text):
        raise InputError(f"a config is a path or a mapping, not a {type(config).__name__}")
    return parse(config.text, config.source), config.source


def _lines(draft: Draft) -> dict[str, int]:
    return {key: node.line for key, node in draft.nodes.items() if node.line is not None}


def _with_comma(error: InputError, draft: Draft) -> InputError:
    """A list that is wrong, and may hold a decimal comma, is probably wrong for that reason."""
    node = draft.nodes.get(error.key or "")
    if node is None or node.comma is None:
        return error
    hint = f"If `{node.comma}` is one number, {comma_advice(node.comma)}"
    return InputError(f"{error.message}. {hint}", error.key)


@contextmanager
def _locating(draft: Draft, source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise located(_with_comma(error, draft), source, _lines(draft), draft.name) from None


def _stored(reader: CaseReader) -> dict[str, Any]:
    config = plain(reader.config)
    given = config.get("parameters", {})
    return config | {"parameters": {name: given[name] for name in given if name in reader.usable}}


def _doubts(
    command: str, draft: Draft, reader: CaseReader, has_delta: bool
) -> Iterator[InputError]:
    """Settings that are sound, but that do not do what they seem to."""
    config, lines = reader.config, _lines(draft)
    if draft.name in RULES and draft.name != config.rule:
        yield InputError(f"the case named {draft.name} runs the {config.rule} rule", "rule")
    for name in reader.given:
        key = f"parameters.{name}"
        if name not in reader.usable and key in draft.own:
            yield InputError(f"has no effect in the case {draft.name}", key)
        elif name == "delta_f_max" and not has_delta:
            yield InputError(f"has no effect under the {config.rule} rule", key)
        elif lines.get(key) == OVERRIDE and f"{SWEEPS.get(command)}.{name}" in reader.swept:
            yield InputError(f"has no effect, since `{SWEEPS[command]}` sweeps it", key)
