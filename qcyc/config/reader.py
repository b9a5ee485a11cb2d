"""From a file or mapping, with overrides, to a checked experiment."""

from __future__ import annotations

import logging
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from qcyc.config.build.axes import SWEEPS
from qcyc.config.build.case_reader import CaseReader
from qcyc.config.experiment import Experiment, located
from qcyc.config.merging.cases import CaseConfig, merge_cases
from qcyc.config.merging.overrides import Overrides, read_overrides
from qcyc.config.merging.resolved import plain, resolved_text
from qcyc.config.schema.validation import validate
from qcyc.config.syntax.document import OVERRIDE, Node, comma_advice, from_python, parse
from qcyc.config.syntax.source import Text, read_text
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
    found = merge_cases(root, read_overrides(overrides, source), source)
    readers = []
    for merged in found:
        with _locating(merged, source):
            readers.append(CaseReader(validate(merged.data)))
    usable = {name for reader in readers for name in reader.usable}
    for merged, reader in zip(found, readers, strict=True):
        with _locating(merged, source):
            reader.check_names(usable)
    seed = draw_seed() if any(reader.config.seed is None for reader in readers) else 0
    cases, configs = [], {}
    lines: dict[str, int] = {}
    for merged, reader in zip(found, readers, strict=True):
        if reader.config.seed is None:
            reader.config.seed = seed
        reader.config.model_fields_set.add("rule")
        with _locating(merged, source):
            case = reader.case(command, merged.name or reader.config.rule, reader.config.seed)
        cases.append(case)
        configs[merged.name] = _stored(reader)
        prefix = f"cases.{merged.name}." if merged.name else ""
        lines |= {prefix + key: line for key, line in _lines(merged).items()}
    if command == "compare" and found[0].name is None:
        (case,) = cases
        if _lines(found[0]).get("rule") == OVERRIDE:
            log.info("comparing only %s, the rule of the override", case.rule)
            configs = {case.name: configs[None]}
        else:
            cases = [
                replace(case, name=rule, rule=rule, build=replace(readers[0].factory, rule=rule))
                for rule in PAPER_RULES
            ]
    has_delta = any(RULES[case.rule].gap_to for case in cases)
    notes: dict[str, None] = {}
    for merged, reader in zip(found, readers, strict=True):
        for note in (*reader.notes, *_doubts(command, merged, reader, has_delta)):
            notes[str(located(_with_comma(note, merged), source, _lines(merged)))] = None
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


def _lines(merged: CaseConfig) -> dict[str, int]:
    return {key: node.line for key, node in merged.nodes.items() if node.line is not None}


def _with_comma(error: InputError, merged: CaseConfig) -> InputError:
    """A list that is wrong, and may hold a decimal comma, is probably wrong for that reason."""
    node = merged.nodes.get(error.key or "")
    if node is None or node.comma is None:
        return error
    hint = f"If `{node.comma}` is one number, {comma_advice(node.comma)}"
    return InputError(f"{error.message}. {hint}", error.key)


@contextmanager
def _locating(merged: CaseConfig, source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise located(_with_comma(error, merged), source, _lines(merged), merged.name) from None


def _stored(reader: CaseReader) -> dict[str, Any]:
    config = plain(reader.config)
    given = config.get("parameters", {})
    return config | {"parameters": {name: given[name] for name in given if name in reader.usable}}


def _doubts(
    command: str, merged: CaseConfig, reader: CaseReader, has_delta: bool
) -> Iterator[InputError]:
    """Settings that are sound, but that do not do what they seem to."""
    config, lines = reader.config, _lines(merged)
    if merged.name in RULES and merged.name != config.rule:
        yield InputError(f"the case named {merged.name} runs the {config.rule} rule", "rule")
    for name in reader.given:
        key = f"parameters.{name}"
        if name not in reader.usable and key in merged.own:
            yield InputError(f"has no effect in the case {merged.name}", key)
        elif name == "delta_f_max" and not has_delta:
            yield InputError(f"has no effect under the {config.rule} rule", key)
        elif lines.get(key) == OVERRIDE and f"{SWEEPS.get(command)}.{name}" in reader.swept:
            yield InputError(f"has no effect, since `{SWEEPS[command]}` sweeps it", key)
