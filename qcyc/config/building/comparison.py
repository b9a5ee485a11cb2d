"""The cases of a command that compares rules, where the config lists none."""

from __future__ import annotations

from dataclasses import replace

from qcyc.config.building.axes import corners
from qcyc.config.building.model_factory import ModelFactory
from qcyc.config.case import Case
from qcyc.errors import InputError
from qcyc.model.rules import PAPER_RULES, RULES

# A config that names one of these is compared under the paper's rules alone.
_REPLACED = (*PAPER_RULES, "replicator_mutator")


def for_each_rule(case: Case, factory: ModelFactory, notes: list[InputError]) -> list[Case]:
    """The paper's rules that can take the game, and the config's own. Adds to `notes`.

    Under `update: synchronous`, the config's own model is instead compared on the two clocks.
    """
    factory = replace(factory, synchronous=False)
    continuous = replace(case, is_synchronous=False, build=factory)
    if case.is_synchronous and not (case.rule in RULES and RULES[case.rule].synchronous):
        return [replace(continuous, name="continuous"), replace(case, name="synchronous")]
    if factory.rule is None:
        return [case]
    own = [] if case.rule in _REPLACED else [case]
    cases = [
        replace(continuous, name=rule, rule=rule, build=replace(factory, rule=rule))
        for rule in PAPER_RULES
    ]
    # A relative rule takes any fixed payoffs, and its Δ is too costly to work out only to see that.
    any_may_refuse = case.game_varies or "delta_f_max" in case.parameters
    tried = [c for c in cases if any_may_refuse or not RULES[c.rule].relative]
    objections = {c.rule: error for c in tried if (error := _objection(c))}
    if objections and _objection(cases[PAPER_RULES.index("fermi")]):
        return cases + own  # the fault is not a rule's, and the command will name it
    for rule, error in objections.items():
        notes.append(InputError(f"the {rule} rule is left out: {error.message}", error.key))
    return [c for c in cases if c.rule not in objections] + own


def _objection(case: Case) -> InputError | None:
    """Why the rule cannot take the game, if it can at no end of the sweep."""
    errors = []
    for corner in corners(list(case.sweep)):
        try:
            point = case.at(corner)
            model = point.model()
            (model.held() if point.variables.switching else model).kinetics()
            model.kinetics(point.N)
        except InputError as error:
            errors.append(error)
        else:
            return None
    return errors[0]
