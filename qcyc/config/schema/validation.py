"""Checks plain data against the schema, and turns its complaints into advice."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from qcyc.config.schema import sections
from qcyc.config.schema.environment import VariableSection
from qcyc.config.schema.forms import keys_of
from qcyc.config.schema.games import FORMS, MassAction, PopulationSection
from qcyc.config.schema.sections import Config
from qcyc.config.syntax.spelling import listing, nearest, suggestion
from qcyc.errors import InputError
from qcyc.model.games import GAMES

_OPTIONS = {key: part for key, part in sections.SECTIONS.items() if key != "parameters"}
_TAGS = {"<word>", "<list>", "<mapping>", "<grid>", "[key]", *FORMS}
_EXAMPLES = {
    "game": "game: ipd",
    "payoffs": "payoffs: [[3, 0], [5, 1]]",
    "mass_action": "{mass_action: 0.5}",
    "error": "measurement: {error: 0.02}",
    "from": "from: 0",
    "to": "to: 1",
    "points": "points: 100",
}


def validate(data: Mapping[str, Any]) -> Config:
    """The plain data of one case as a `Config`. Raises InputError for its most telling fault."""
    try:
        return Config.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key also leaves the right one missing, and the misspelling is the cause.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    path = [str(part) for part in error["loc"]]
    key = ".".join(part for part in path if part not in _TAGS)
    raise InputError(_advice(dict(error), path), key)


def _advice(error: dict[str, Any], path: list[str]) -> str:
    match error["type"]:
        case "value_error" if hint := _misplaced_value(error["input"], path):
            return hint
        case "value_error":
            return str(error["ctx"]["error"])
        case "extra_forbidden":
            return _unknown_key(path)
        case "missing" if path[-1] == "group_size":
            matrix = "list the rows in `payoffs` and the names in `strategies`"
            return f"is missing; add it, as in `group_size: 5`, or for a matrix {matrix}"
        case "missing":
            return f"is missing; add it, as in `{_EXAMPLES[path[-1]]}`"
        case "too_short":
            return "is empty; give at least one, or leave the key out"
        case "list_type":
            return "is not a list; write it as [a, b, ...]"
        case "dict_type" if "populations" in path and path[-1] == "payoffs":
            return "does not say against whom; write it as {Opponent: [[3, 0], [5, 1]]}"
        case "dict_type" | "model_type":
            return "is not a mapping; write it as {key: value, ...}, with a space after each colon"
    return f"has the wrong form; {error['msg']}"


def _misplaced_value(value: object, path: list[str]) -> str | None:
    """Advice where the value is sound, but belongs under another key."""
    if path[0] == "parameters" and path[-1] not in keys_of(sections.Parameters):
        key = nearest_key(path[-1])
        if key and home_of(path[-1]) != f"parameters.{path[-1]}":
            return f"is no parameter, since it is not a number; did you mean `{key}`?"
    if path[0] == "parameters" and isinstance(value, list | dict):
        return "has several values; give one here, and vary it with `sweep`, `cases` or `follow`"
    if path[0] == "game" and len(path) == 2 and isinstance(value, list):
        return "is a list; write a matrix as `game: {payoffs: [[3, 0], [5, 1]]}`"
    if path[:2] == ["mutation", "<word>"] and str(value)[:1].isdecimal():
        return "is a number; give the rate as `u` in `parameters`, and here `uniform` or a matrix"
    return None


def nearest_key(name: str) -> str | None:
    """The dotted key that a name given as a parameter probably stands for."""
    close = nearest(name, keys_of(Config, *_OPTIONS.values(), *FORMS.values()))
    return home_of(close) if close and len(name) > 1 else None


def home_of(name: str) -> str | None:
    """The dotted key that a name stands for when it is put in the wrong section."""
    builtin = [parameter for game in GAMES.values() for parameter in game.defaults]
    homes = {
        "": keys_of(Config),
        "parameters.": [*keys_of(sections.Parameters), *builtin],
        **{f"{key}.": keys_of(section) for key, section in _OPTIONS.items()},
        "rule.": keys_of(sections.RuleSection),
        "game.": keys_of(*FORMS.values()),
    }
    return next((prefix + name for prefix, names in homes.items() if name in names), None)


def _unknown_key(path: list[str]) -> str:
    *above, name = path
    if not above:
        known = keys_of(Config)
    elif above[0] == "environment":
        return f"is not a known key; {suggestion(name, keys_of(VariableSection))}"
    elif above[:2] == ["fit", "measurement"]:
        known = ["error"]
    elif above[0] == "rule":
        known = keys_of(sections.RuleSection)
    elif above[:2] == ["game", "<reactions>"] and len(above) > 2:
        known = keys_of(MassAction)
    elif above[-1] == "<grid>":
        return "does not go with `grid`; remove one of them"
    elif above[0] == "game" and len(above) > 2:
        known = keys_of(PopulationSection)
    elif above[0] == "game":
        known = keys_of(FORMS[above[1]])
        if name in keys_of(*FORMS.values()):
            own = (f"`{key}`" for key in known if key != "self_interaction")  # all forms take that
            return f"does not go with {listing(own)}; remove it"
        if nearest(name, keys_of(*FORMS.values())):
            known = keys_of(*FORMS.values())
    else:
        known = keys_of(_OPTIONS.get(above[0], sections.Span))
    home = home_of(name) or (name if not above and name.partition(".")[0] in known else None)
    if home:
        section, _, inner = home.partition(".")
        fix = f"as `{section}: {{{inner}: ...}}`" if inner else "at the top level, unindented"
        return f"does not belong here; write it {fix}"
    return f"is not a known key; {suggestion(name, known)}"
