"""Every name that the manual of release 1.1.0 shows is still there. Never take one out.

They include those of release 1.0.0. tests/results/test_format_1.py holds the datasets.
"""

import inspect
import json
from pathlib import Path

import pytest

import qcyc
from qcyc import plots
from qcyc.cli import main
from qcyc.model.arithmetic import logistic
from qcyc.model.rules import RULES, Rule
from released import interface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "release_1_1_0.json").read_text(encoding="utf-8"))
COMMANDS = ("fixedpoints", "phasediagram", "spectrum", "simulate", "compare", "exact", "escape")


def test_commands_keep_their_flags():
    flags = interface.flags()
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(flags[command])


def test_configs_keep_their_keys_and_rules():
    assert set(RELEASED["keys"]) <= interface.keys()
    assert set(RELEASED["rules"]) <= set(RULES)


def test_figures_keep_their_names_and_options():
    assert set(RELEASED["kinds"]) <= set(interface.figure_kinds())
    plots.Options.read(**dict.fromkeys(RELEASED["options"]))  # it refuses an unknown one


@pytest.mark.parametrize("template", RELEASED["templates"])
def test_templates_keep_their_names(template, capsys):
    main(["init", template], standalone_mode=False)
    assert "game:" in capsys.readouterr().out


JOB_KEYWORDS = ["output", "jobs", "scheduler", "progress"]


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        *((getattr(qcyc, name), ["config", "overrides"], JOB_KEYWORDS) for name in COMMANDS),
        (qcyc.process, ["config", "overrides"], ["case"]),
        (qcyc.load, ["path"], []),
        (plots.draw, ["result", "kind"], ["note", "strategies", "ax"]),
        (plots.available_kinds, ["result"], []),
        (logistic, ["a", "b"], []),
        (Rule, ["g"], ["relative"]),
    ],
)
def test_functions_keep_their_arguments(function, positional, keywords):
    signature = inspect.signature(function)
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(keywords))


def test_objects_keep_their_members():
    result = qcyc.load(HERE.parent / "results" / "format_1" / "1.1.0" / "escape.h5")
    for member in ("summary", "report", "command", "config", "provenance", "path"):
        assert getattr(result, member)
    assert callable(result.groups) and callable(result.save)
    process = qcyc.process({"game": "rps", "rule": "fermi", "parameters": {"N": 3}})
    for member in ("strategies", "populations", "N", "parameters"):
        assert hasattr(process, member)
    for method in ("rates", "flow", "jacobian", "states", "generator"):
        assert callable(getattr(process, method))
    assert issubclass(qcyc.InputError, ValueError) and issubclass(qcyc.JobError, RuntimeError)
