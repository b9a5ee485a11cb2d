"""The text that a result keeps: every override carried out, in one spelling, with the seed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import yaml
from pydantic import BaseModel

from qcyc.config.merging.overrides import MERGED
from qcyc.config.syntax.expression import Expression
from qcyc.config.syntax.large_matrix import DUMPER

Stored = dict[str, Any]  # the config of one case, in YAML's own types


def plain(value: Any) -> Any:
    """Checked values as YAML's own types. Defaults are left out, so `game=` can still change."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        return {
            (fields[name].alias if name in fields else None) or name: plain(item)
            for name, item in value
            if item is not None and (name in value.model_fields_set or name not in fields)
        }
    if isinstance(value, Expression):
        return value.text if value.names else plain(float(value({})))
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def resolved_text(configs: Mapping[str | None, Stored]) -> str:
    """What all cases share stands at the top, and the rest under `cases`."""
    flat = {name: _by_key(config) for name, config in configs.items()}
    first, *others = flat.values()
    # Compared as text, because the order of strategies and of axes counts.
    shared = [key for key in first if all(repr(o.get(key)) == repr(first[key]) for o in others)]
    document: Stored = {}
    for key in shared:
        section, _, name = key.partition(".")
        if name:
            document.setdefault(section, {})[name] = first[key]
        else:
            document[key] = first[key]
    if None not in flat:
        document["cases"] = {
            name: {key: value for key, value in config.items() if key not in shared}
            for name, config in flat.items()
        }
    return yaml.dump(
        document, Dumper=DUMPER, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _by_key(config: Stored) -> Stored:
    flat: Stored = {}
    for key, value in config.items():
        if key in MERGED:
            flat |= {f"{key}.{name}": item for name, item in sorted(value.items())}
        else:
            flat[key] = value
    return flat
