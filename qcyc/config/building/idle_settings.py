"""Settings that are sound, but that do not do what they seem to. Each becomes a warning."""

from __future__ import annotations

from collections.abc import Iterator

from qcyc.config.building.case_reader import CaseReader
from qcyc.config.merging.cases import CaseConfig
from qcyc.config.schema.sections import MODEL_KEYS
from qcyc.errors import InputError
from qcyc.model import RULES


def idle_settings(merged: CaseConfig, reader: CaseReader, has_delta: bool) -> Iterator[InputError]:
    """A warning for each setting of one case that has no effect, or not the one that it suggests.

    `has_delta` says whether the rule of any case has a Δ.
    """
    rule, section = reader.model.rule, reader.section
    if merged.name in RULES and merged.name != rule:
        yield InputError(f"the case named {merged.name} runs the {rule} rule", "rule")
    for name in reader.given:
        key = f"parameters.{name}"
        if name not in reader.usable and key in merged.own:
            yield InputError(f"has no effect in the case {merged.name}", key)
        elif name == "delta_f_max" and not has_delta:
            yield InputError(f"has no effect under the {rule} rule", key)
        elif f"{section}.{name}" in reader.swept and _replaces_in_vain(merged, section, name):
            yield InputError(f"has no effect, since `{section}` sweeps it", key)
        elif key in merged.overridden and name in reader.usable and not reader.depends_on(name):
            reason = ", which describes the infinite population" * (name == "N")
            yield InputError(f"is not used by `{reader.command.name}`{reason}", key)
    unread = (key for key in merged.overridden if not _is_read(key, reader))
    for key in dict.fromkeys(_shown(key, reader) for key in unread):
        others = [other for other in ("sweep", "follow", "grid") if reader.reads(other)]
        sweeps = key in ("sweep", "follow", "grid") and others
        advice = f"; it varies parameters with `{others[0]}`" if sweeps else ""
        yield InputError(f"is not used by `{reader.command.name}`{advice}", key)


def _replaces_in_vain(merged: CaseConfig, section: str | None, name: str) -> bool:
    """Whether an override or a case sets a swept parameter. `follow` and `grid` mark a case's."""
    key = f"parameters.{name}"
    return key in merged.overridden or (section == "sweep" and key in merged.own)


def _is_read(key: str, reader: CaseReader) -> bool:
    read = (*MODEL_KEYS, *reader.command.sections)
    return any(f"{key}.".startswith(f"{section}.") for section in read)


def _shown(key: str, reader: CaseReader) -> str:
    """The whole section, unless the command reads other keys of it."""
    section = key.partition(".")[0]
    return key if reader.reads(section) else section
