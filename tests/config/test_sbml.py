"""SBML files, as the reactions that they are read into."""

import math
import sys

import libsbml
import numpy as np
import pytest
import yaml

import qcyc
from qcyc import InputError
from qcyc.commands.reading import read_experiment
from qcyc.config import Text, limits
from qcyc.config.syntax.expression import parse

CORE = 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
LEVEL_2 = 'xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"'


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def listed(kind, *items):
    return f"<listOf{kind}>{''.join(items)}</listOf{kind}>" if items else ""


def species(id, amount=0, concentration=False, boundary=False):
    return (
        f'<species id="{id}" compartment="cell" constant="false" '
        f'initial{"Concentration" if concentration else "Amount"}="{amount}" '
        f'hasOnlySubstanceUnits="{int(not concentration)}" boundaryCondition="{int(boundary)}"/>'
    )


def reaction(id, before, after, law, reversible=False, **local):
    def side(counts):
        form = '<speciesReference species="{}" stoichiometry="{}" constant="true"/>'
        return [form.format(*item) for item in counts.items()]

    own = [f'<localParameter id="{k}" value="{value}"/>' for k, value in local.items()]
    return (
        f'<reaction id="{id}" reversible="{int(reversible)}">'
        f"{listed('Reactants', *side(before))}{listed('Products', *side(after))}"
        f"<kineticLaw>{mathml(law)}{listed('LocalParameters', *own)}</kineticLaw></reaction>"
    )


def one(kind, tag, formula, attributes=""):
    return listed(kind, f"<{tag} {attributes}>{mathml(formula)}</{tag}>")


def model(reactions, kinds=None, more="", head=CORE, **parameters):
    values = [f'<parameter id="{k}" value="{x}" constant="false"/>' for k, x in parameters.items()]
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<sbml {head}><model name="Modèle">'
        + listed("Compartments", '<compartment id="cell" size="2" constant="true"/>')
        + listed("Species", *(kinds or [species("X", 3)]))
        + listed("Parameters", *values)
        + f"{more}{listed('Reactions', *reactions)}</model></sbml>"
    )


DEATH = reaction("death", {"X": 1}, {}, "d*X")
ARRIVALS = model([reaction("arrival", {}, {"X": 1}, "a"), DEATH], a=4, d=0.5, idle=7)


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        """The stored config, which must read again once the file is gone."""
        (path := tmp_path / "m.xml").write_text(text, encoding)
        (tmp_path / "g.yaml").write_text("game: {sbml: m.xml}\nseed: 1")
        stored = read_experiment("simulate", tmp_path / "g.yaml", overrides).text
        path.unlink()
        assert read_experiment("simulate", Text(stored, "stored")).text == stored
        return yaml.safe_load(stored)

    return load


def value(text, config, **amounts):
    expression = parse(str(text))
    known = {name: np.float64(x) for name, x in amounts.items()}
    for name in set(expression.names) - set(known):
        known[name] = value(config["parameters"][name], config)
    return expression(known)


def rates(config, **amounts):
    return {k: value(rate, config, **amounts) for k, rate in config["game"]["reactions"].items()}


def test_N_scales_every_amount_and_a_replay_needs_no_extra(tmp_path, monkeypatch):
    (path := tmp_path / "m.xml").write_text(ARRIVALS, "utf-8")
    process = qcyc.process(path, ["a=6"])
    assert (process.N, process.stoichiometry.tolist()) == (1, [[1], [-1]])
    assert process.propensities([10]).tolist() == [6, 5]
    first = read_experiment("spectrum", path)
    assert first.descriptions == ("read m.xml: 1 species (X) and 2 reactions",)
    for N in (1, 10):
        (case,) = read_experiment("simulate", path, [f"N={N}"]).cases
        assert case.simulation.start.tolist() == [3 * N]
    monkeypatch.setitem(sys.modules, "qcyc.config.sbml.network", None)
    assert read_experiment("spectrum", Text(first.text, "stored")).cases
    with pytest.raises(InputError, match=r"pip install '\.\[sbml\]'"):
        read_experiment("spectrum", path)


def test_parameters_are_overridden_swept_and_observed(load):
    config = load(ARRIVALS, "d=2*idle", "sweep={a: [1, 2]}", "game.start.X=9")
    assert config["parameters"] == {"N": 1, "a": 4, "d": "2*idle", "idle": 7}
    assert config["game"]["start"] == {"X": 9}
    assert load(ARRIVALS, "game.reactions.X->=X^2")["game"]["reactions"]["X ->"] == "X^2"
    with pytest.raises(InputError, match="not a reaction of the file"):
        load(ARRIVALS, "game.reactions.2 X -> X=1")


def test_concentrations_boundary_species_and_local_parameters(load):
    kinds = [species("X", 1.5, concentration=True), species("S", 5, True, boundary=True)]
    feed = reaction("feed", {"S": 1}, {"X": 2}, "cell*d*S*X", d=0.1)
    config = load(model([feed, DEATH], kinds, d=3))
    assert value(config["game"]["start"]["X"], config) == 3
    assert rates(config, X=8) == pytest.approx({"-> 2 X": 2 * 0.1 * 5 * 4, "X ->": 3 * 4})
    assert config["parameters"]["feed_d"] == 0.1


def test_functions_assignments_and_rules(load):
    more = one("FunctionDefinitions", "functionDefinition", "lambda(X, d, X/(d + X))", 'id="sat"')
    more += listed(
        "InitialAssignments",
        f'<initialAssignment symbol="X">{mathml("2*K + time")}</initialAssignment>',
        f'<initialAssignment symbol="first">{mathml("Y")}</initialAssignment>',
    )
    more += listed(
        "Rules",
        f'<assignmentRule variable="d">{mathml("ln(2)/K")}</assignmentRule>',
        f'<assignmentRule variable="Y">{mathml("3*X")}</assignmentRule>',
    )
    reactions = [reaction("arrival", {}, {"X": 1}, "first*sat(Y, K)"), DEATH]
    kinds = [species("X"), species("Y", concentration=True)]
    config = load(model(reactions, kinds, more, K=1, d=0, first=0), "K=5")
    assert value(config["game"]["start"]["X"], config) == 10
    assert rates(config, X=5) == pytest.approx({"-> X": 30 * 15 / 20, "X ->": math.log(2)})
    assert value(config["observe"]["Y"], config, X=5) == 30  # an amount


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("sqrt(X) + root(3, 2*X) + log10(25*X + 1)", 4 + math.log10(101)),
        ("piecewise(1, X < 2, 2, X >= 2 && !(X == 1))", 2),
        ("piecewise(1, X > 9 || false, max(X, 5, 2))", 5),
        ("exponentiale^(-X) + abs(cos(pi)) + 3e-2 + tanh(X)", math.exp(-4) + 1.03 + math.tanh(4)),
    ],
)
def test_mathematics(load, law, expected):
    config = load(model([reaction("arrival", {}, {"X": 1}, law), DEATH], d=1))
    assert rates(config, X=4)["-> X"] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("law", "reversible", "forward", "backward"),
    [
        ("f*A - b*B", True, 10, 21),
        ("f*A - b*B", False, 10, 21),
        ("cell*(-b*B + f*A)/(1 + A + B)", True, 20 / 13, 42 / 13),
        ("f*A + -1*b*B", True, 10, 21),
        ("f*A - off*B", True, 10, 0),
        ("f*A*(A - 1)/2 - b*B", True, 20, 21),
        ("f*A*(A - 1)/2", True, 20, None),
        ("f*A*(12 - B)", True, 50, None),
    ],
)
def test_a_plain_difference_is_two_reactions(load, law, reversible, forward, backward):
    both = reaction("both", {"A": 1}, {"B": 1}, law, reversible)
    config = load(model([both], [species("A", 12), species("B")], f=2, b=3, off=0))
    found = rates(config, A=5, B=7)
    assert (found["A -> B"], found.get("B -> A")) == pytest.approx((forward, backward))


def test_two_reactions_with_one_equation_add_up_and_names_that_clash_are_kept_apart(load):
    reactions = [reaction(id, {"N": 1}, {}, law) for id, law in [("a", "else*N"), ("b", "N^2")]]
    config = load(model(reactions, [species("N", 3)], **{"else": 2}))
    terms = config["game"]["reactions"]["N_species ->"]
    assert [value(term, config, N_species=3) for term in terms] == [6, 9]


def test_level_2(load):
    text = ARRIVALS.replace(CORE, LEVEL_2).replace(' constant="true"/></listOfP', "/></listOfP")
    text = text.replace(' constant="true"/></listOfR', "/></listOfR")
    assert load(text) == load(ARRIVALS)
    counted = (
        f"><stoichiometryMath>{mathml('idle')}</stoichiometryMath></speciesReference></listOfP"
    )
    text = text.replace('stoichiometry="1"/></listOfP', counted)
    assert "-> 7 X" in load(text)["game"]["reactions"]
    with pytest.raises(InputError, match="stoichiometry that uses `idle`"):
        load(text, "idle=2")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(load, encoding):
    text = ARRIVALS.replace("UTF-8", encoding.removesuffix("-sig"))
    assert load(text, encoding=encoding) == load(ARRIVALS)


COMP = ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
PART = '<comp:listOfSubmodels><comp:submodel comp:id="s" comp:modelRef="m"/></comp:listOfSubmodels>'
TRIGGER = f'<trigger initialValue="true" persistent="true">{mathml("X > 5")}</trigger>'
EVENT = listed("Events", f'<event id="dose" useValuesFromTriggerTime="true">{TRIGGER}</event>')
DOUBLING = listed(
    "FunctionDefinitions",
    f'<functionDefinition id="f0">{mathml("lambda(x, x)")}</functionDefinition>',
    *(
        f'<functionDefinition id="f{k + 1}">{mathml(f"lambda(x, f{k}(f{k}(x)))")}'
        "</functionDefinition>"
        for k in range(40)
    ),
)


def dying(law, more="", count=1, **keys):
    return model([reaction("death", {"X": count}, {}, law)], more=more, d=1, **keys)


def test_a_law_may_use_the_time_beside_a_parameter_named_t(load):
    rule = one("Rules", "assignmentRule", "t*time", 'variable="d"')
    text = model([reaction("death", {"X": 1}, {}, "d*X")], more=rule, d=1, t=2)
    config = load(text)
    assert "t" not in config["parameters"]
    (case,) = read_experiment("simulate", config).cases
    assert case.model().kinetics().flow(np.array([5.0, 3.0])).tolist() == [-30.0, 1.0]


REFUSED = {
    "an event .`dose`": dying("X", EVENT),
    "a delay": dying("delay(X, 1)"),
    "an algebraic rule": dying("X", one("Rules", "algebraicRule", "X - d")),
    "a rate rule for `d`": dying("d*X", one("Rules", "rateRule", "1", 'variable="d"')),
    "the stoichiometry 1.5 of `X` in `death`": dying("X", count=1.5),
    "the function `floor`": dying("floor(X)"),
    "the package `comp`": dying("X", PART, head=CORE + COMP),
    "in a circle": dying("d*X", one("Rules", "assignmentRule", "2*d", 'variable="d"')),
    "uses `k`, which it does not define": dying("k*X"),
    "terms or more in its formulas": dying("f40(X)", DOUBLING),
    "DOCTYPE": ARRIVALS.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY x SYSTEM "g.yaml">]><sbml'),
    "levels of XML": "<a>" * 100_000,
    "is not XML": ARRIVALS[:-20],
    "not valid SBML": "<html/>",
    "over the limit of 10,000,000 bytes": ARRIVALS + " " * limits.SBML_BYTES,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_run_is_refused_by_name(load, cause, monkeypatch):
    monkeypatch.setattr(limits, "SBML_TERMS", 1000)
    with pytest.raises(InputError, match=rf"g.yaml, line 1: game.sbml: m.xml .*{cause}"):
        load(REFUSED[cause])


def test_a_law_that_can_be_negative_is_refused_with_a_state(tmp_path):
    (path := tmp_path / "m.xml").write_text(dying("X*ln(X/2 + 0.1)"), "utf-8")
    with pytest.raises(InputError, match=r"negative .* X = "):
        qcyc.simulate(path, jobs=1)
