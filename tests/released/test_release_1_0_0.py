"""Everything that release 1.0.0 offered is still there. Never take an entry out of its list."""

import json
from pathlib import Path

import pytest
from released import interface

import qcyc
from qcyc.cli import main
from qcyc.model.rules import RULES, Rule

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "release_1_0_0.json").read_text(encoding="utf-8"))
FIXTURES = next(HERE.parent.glob("*/format_1"))


def test_commands_keep_their_flags():
    flags = interface.flags()
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(flags[command])


def test_configs_keep_their_keys():
    assert set(RELEASED["keys"]) <= interface.keys()


def test_figures_keep_their_names():
    assert set(RELEASED["kinds"]) <= set(interface.figure_kinds())


@pytest.mark.parametrize("template", ["ipd", "rps", "matrix", "memory_one", "group"])
def test_templates_keep_their_names(template, capsys):
    main(["init", template], standalone_mode=False)
    assert "game:" in capsys.readouterr().out


def test_python_keeps_its_names_and_arguments():
    result = qcyc.load(FIXTURES / "spectrum.h5")
    for name, now in interface.signatures(result).items():
        released = RELEASED["signatures"][name]
        positional = [argument for argument in released if argument[1] != "KEYWORD_ONLY"]
        assert now[: len(positional)] == positional, name
        assert all(argument in now for argument in released), name
        assert all(new[2] is not None or "VAR" in new[1] for new in now if new not in released)
    for member in ("summary", "command", "config", "provenance", "path"):
        assert getattr(result, member)
    assert issubclass(qcyc.InputError, ValueError) and issubclass(qcyc.JobError, RuntimeError)
    error = qcyc.InputError("message", "key", "place")
    assert (error.message, error.key, error.place) == ("message", "key", "place")


def test_rules_keep_their_form():
    values = {"moran": 0.75, "linear_moran": 0.625, "local": 0.75, "replicator_mutator": 3}
    for name, value in (values | {"fermi": 0.8807970779778823}).items():
        assert isinstance(RULES[name], Rule)
        assert RULES[name].g(3.0, 1.0, 2.0, 4.0) == pytest.approx(value)


@pytest.mark.parametrize("command", interface.COMMANDS)
def test_results_keep_their_datasets(command):
    old = qcyc.load(FIXTURES / f"{command}.h5")
    new = getattr(qcyc, command)(old.path, jobs=1)
    for case in old:
        assert set(old.summary[case]) <= set(new.summary[case])
        groups = {"": new[case], **new.groups(case)}
        for path, before in {"": old[case], **old.groups(case)}.items():
            assert set(before.attrs) <= set(groups[path].attrs)
            for name, variable in before.variables.items():
                assert groups[path][name].dims == variable.dims
