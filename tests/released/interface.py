"""The interface that users' programs and configs rest on, as plain data."""

import inspect
import pkgutil

import qcyc
import qcyc.plots
from qcyc.cli import main
from qcyc.config.schema import json_schema
from qcyc.model import arithmetic, rules

COMMANDS = ("fixedpoints", "phasediagram", "spectrum", "simulate", "compare", "exact")


def flags():
    """Each command's arguments and options."""
    return {
        name: sorted(word for param in command.params for word in param.opts)
        for name, command in main.commands.items()
    }


def keys(schema=None, prefix="", definitions=None):
    """Each dotted key of a config, and `key=word` for each word that a key takes."""
    schema = json_schema() if schema is None else schema
    definitions = definitions or schema["$defs"]
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    found = {f"{prefix}={word}" for word in schema.get("enum", ())}
    for option in [*schema.get("anyOf", ()), *schema.get("oneOf", ())]:
        found |= keys(option, prefix, definitions)
    children = dict(schema.get("properties", {}))
    if isinstance(schema.get("additionalProperties"), dict):
        children["*"] = schema["additionalProperties"]
    for name, child in children.items():
        key = f"{prefix}.{name}".lstrip(".")
        found |= {key} | keys(child, key, definitions)
    return found


def signatures(result):
    """The arguments of each public function and class, in order, with their kinds and defaults."""
    callables = {
        **{f"qcyc.{name}": getattr(qcyc, name) for name in (*COMMANDS, "load", "InputError")},
        **{f"qcyc.plots.{name}": getattr(qcyc.plots, name) for name in ("draw", "plot")},
        **{
            f"arithmetic.{name}": getattr(arithmetic, name)
            for name in ("exp", "logistic", "if_present", "total", "dot")
        },
        "rules.Rule": rules.Rule,
        "result.groups": result.groups,
        "result.save": result.save,
    }
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(function).parameters.values()
        ]
        for name, function in callables.items()
    }


def figure_kinds():
    return sorted(
        module.name for module in pkgutil.iter_modules([f"{qcyc.plots.__path__[0]}/kinds"])
    )
