"""From a file or mapping, with overrides, to a checked experiment."""

from __future__ import annotations

import logging
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from qcyc.config.building.case_reader import CaseReader
from qcyc.config.building.comparison import for_each_rule
from qcyc.config.building.idle_settings import idle_settings
from qcyc.config.case import Case
from qcyc.config.experiment import Experiment, located
from qcyc.config.merging.cases import CaseConfig, merge_cases
from qcyc.config.merging.measurements import MeasurementReader
from qcyc.config.merging.overrides import Overrides, read_overrides
from qcyc.config.merging.resolved import Stored, plain, resolved_text
from qcyc.config.needs import Needs
from qcyc.config.schema.validation import validate
from qcyc.config.syntax.document import Node, comma_advice, parse
from qcyc.config.syntax.python_values import from_python
from qcyc.config.syntax.source import Source, Text, read_text
from qcyc.errors import InputError
from qcyc.model.rules import RULES, Rule

log = logging.getLogger("qcyc")


def random_seed() -> int:
    """Always 15 digits: exact in any JSON reader, and one can stand for another in a text."""
    return 10**14 + secrets.randbelow(9 * 10**14)


def read(
    command: Needs,
    config: Source,
    overrides: Overrides = (),
    draw_seed: Callable[[], int] = random_seed,
) -> Experiment:
    """The cases of a config, checked for what the `command` needs.

    `config` is a path, a mapping or a `Text`. `overrides` change it by dotted key, and `draw_seed`
    gives the seed if it has none. Raises InputError with the place, the key and the fix. Warnings
    are logged, and kept in the cases.
    """
    root, source = _load(config)
    readers = _readers(
        command, merge_cases(root, read_overrides(overrides, source), source), source
    )
    seed = draw_seed() if any(reader.config.seed is None for _, reader in readers) else 0
    cases: list[list[Case]] = []  # those that each reader gives
    stored: dict[str | None, Stored] = {}
    lines: dict[str, int] = {}
    for merged, reader in readers:
        if reader.config.seed is None:
            reader.config.seed = seed
        with _locating(merged, source):
            cases.append([reader.case(merged.name, reader.config.seed)])
        stored[merged.name] = _stored(reader)
        prefix = f"cases.{merged.name}." if merged.name else ""
        lines |= {prefix + key: line for key, line in merged.lines.items()}
    if command.compares_rules and None in stored:
        (merged, reader), (case,) = readers[0], cases[0]
        if any(key.partition(".")[0] == "rule" for key in merged.overridden):
            log.info("comparing only %s, the rule of the override", case.rule)
            stored = {case.name: stored[None]}
        else:
            cases[0] = for_each_rule(case, reader.model.factory, reader.notes)
    text = resolved_text(stored) + _added_rules([reader for _, reader in readers])
    described = tuple(
        dict.fromkeys(
            line
            for merged, reader in readers
            for line in (*merged.descriptions, *reader.descriptions)
        )
    )
    return Experiment(_with_warnings(readers, cases, source), text, source, lines, described)


def _load(config: Source) -> tuple[Node, str]:
    if isinstance(config, Mapping):
        return from_python(config, "config"), "config"
    if isinstance(config, str | os.PathLike):
        config = read_text(config)
    if not isinstance(config, Text):
        raise InputError(f"a config is a path or a mapping, not a {type(config).__name__}")
    return parse(config.text, config.source), config.source


def _readers(
    command: Needs, configs: list[CaseConfig], source: str
) -> list[tuple[CaseConfig, CaseReader]]:
    readers, measurements = [], MeasurementReader(source)
    for merged in configs:
        with _locating(merged, source):
            config = validate(merged.data)
            if "fit" in command.sections:
                measurements.expand(config.fit, merged.nodes)
            readers.append((merged, CaseReader(config, command)))
    usable = {name for _, reader in readers for name in reader.usable}
    for merged, reader in readers:
        with _locating(merged, source):
            reader.check_names(usable)
    return readers


def _with_warnings(
    readers: list[tuple[CaseConfig, CaseReader]], cases: list[list[Case]], source: str
) -> tuple[Case, ...]:
    rules = [RULES.get(case.rule) for group in cases for case in group]
    has_delta = any(rule.gap_to for rule in rules if rule)
    warned: list[Case] = []
    for (merged, reader), group in zip(readers, cases, strict=True):
        notes = (*merged.warnings, *reader.notes, *idle_settings(merged, reader, has_delta))
        texts = (str(located(_explained(note, merged), source, merged.lines)) for note in notes)
        warnings = tuple(dict.fromkeys(texts))
        warned += [replace(case, warnings=warnings) for case in group]
    for text in dict.fromkeys(text for case in warned for text in case.warnings):
        log.warning("%s", text)
    return tuple(warned)


def _explained(error: InputError, merged: CaseConfig) -> InputError:
    """With the cell of a table that it is about, or the decimal comma that may be its cause."""
    node = merged.nodes.get(error.key or "")
    if node is not None and node.origin:
        return InputError(f"{node.origin}: {error.message}", error.key)
    is_graph = "space" in (error.key or "").split(".")  # whose lists hold no decimals
    if node is None or node.comma is None or is_graph:
        return error
    hint = f"If `{node.comma}` is one number, {comma_advice(node.comma)}"
    return InputError(f"{error.message}. {hint}", error.key)


@contextmanager
def _locating(merged: CaseConfig, source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise located(_explained(error, merged), source, merged.lines, merged.name) from None


def _added_rules(readers: list[CaseReader]) -> str:
    """A comment that states each rule added to RULES, so that an edited rule is another job."""
    rules = {reader.model.rule: reader.model.factory.rule for reader in readers}
    return "".join(
        f"# {name!a} was added to RULES: {rule.formula.text!a}, {rule.family}, Δ to {rule.gap_to}\n"
        for name, rule in rules.items()
        if name in RULES and isinstance(rule, Rule)
    )


def _stored(reader: CaseReader) -> Stored:
    if reader.model.game.has_payoffs:
        reader.config.model_fields_set.add("rule")
    config = plain(reader.config)
    given = config.get("parameters", {})
    return config | {"parameters": {name: given[name] for name in given if name in reader.usable}}
