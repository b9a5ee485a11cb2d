"""A config of release 1.0.0 may have its own use for a name that now has a meaning."""

import pytest

import qcyc
from qcyc import plots
from qcyc.commands.reading import read_experiment
from qcyc.config import Text
from qcyc.errors import InputError


def read(text, *overrides):
    return read_experiment("spectrum", Text(text, "g.yaml"), overrides).cases


@pytest.mark.parametrize("key", ["sweep", "sweeps", "u_sweep", "observed", "cycles", "exact"])
def test_a_key_that_holds_an_anchor(key):
    (case,) = read(f"{key}: &a {{u: [0.01, 0.02]}}\ngame: ipd\nfollow: *a")
    assert not case.sweep and bool(case.warnings) == (key in ("sweep", "exact"))


@pytest.mark.parametrize("name", ["escape", "sweep", "spontaneous"])
def test_the_short_override_of_a_parameter(name):
    text = f"game: {{payoffs: [[1, {name}], [2, 1]]}}\nparameters: {{{name}: 2}}\n"
    for (case,) in (read(text, f"{name}=1/3"), read(f"{text}cases: {{a: {{{name}: 1/3}}}}")):
        assert case.parameters[name] == 1 / 3


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("exact", "gradient"),
        ("exact", "observed"),
        ("exact", "players"),
        ("fixedpoints", "stability"),
        ("fixedpoints", "population"),
        ("phasediagram", "cycle_amplitude"),
    ],
)
def test_a_followed_parameter(command, name):
    config = {"game": {"payoffs": [[0, name], [1, 0]]}, "rule": "fermi"}
    config |= {"parameters": {"N": 8, "u": 0.02}, "follow": {name: [1, 2]}}
    config |= {"grid": {name: [1, 2], "u": [0.01, 0.02]}}
    result = getattr(qcyc, command)(config, jobs=1)
    assert set(result["fermi"][name].values) == {1, 2} and plots.draw(result).axes


def test_a_followed_parameter_may_not_displace_an_observable():
    config = {"game": {"payoffs": [[0, "observed"], [1, 0]]}, "observe": {"first": "S1"}}
    config |= {"parameters": {"N": 8, "u": 0.02}, "follow": {"observed": [1, 2]}}
    with pytest.raises(InputError, match="clashes"):
        qcyc.exact(config | {"rule": "fermi"}, jobs=1)
