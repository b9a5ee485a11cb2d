"""A Python function as a formula: it is called on symbols, once for each way through its `if`s."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence

from qcyc.errors import InputError
from qcyc.model.arithmetic import Number, maximum, minimum, where
from qcyc.model.formula import Formula, as_formula, branching, symbol

_MOST_CALLS, _MOST_TESTS = 256, 32  # over all paths, and along one


def trace(function: Callable[..., Number], names: Sequence[str] | None = None) -> Formula:
    """The formula that `function` computes. Raises InputError, with the reason, if there is none.

    Its arguments are the symbols `names`, in order. By default they are named as it names them,
    and an argument with a default value keeps that value.
    """
    calls = 0

    def explore(choices: list[bool]) -> Number:
        """The value, given the outcomes of the first few tests."""
        nonlocal calls
        calls += 1
        tests: list[Formula] = []
        decided: dict[int, bool] = {}

        def decide(test: Formula) -> bool:
            if id(test) not in decided:
                if calls > _MOST_CALLS or len(tests) == _MOST_TESTS:
                    raise TypeError("it has too many branches, or a loop that rests on a value")
                decided[id(test)] = choices[len(tests)] if len(tests) < len(choices) else True
                tests.append(test)
            return decided[id(test)]

        token = branching.set(decide)
        try:
            value = as_formula(function(*positional, **named))
        finally:
            branching.reset(token)
        for k in reversed(range(len(choices), len(tests))):
            value = _choice(
                tests[k], value, explore([*choices, *[True] * (k - len(choices)), False])
            )
        return value

    try:
        positional, named = [symbol(name) for name in names or ()], {}
        for argument in inspect.signature(function).parameters.values() if names is None else ():
            if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                raise TypeError("its arguments must be named one by one")
            if argument.default is argument.empty and argument.kind is argument.KEYWORD_ONLY:
                named[argument.name] = symbol(argument.name)
            elif argument.default is argument.empty:
                positional.append(symbol(argument.name))
        formula = explore([])
        calls = 0
        if explore([]) is not formula:
            raise TypeError("it gives a different value each time")
    except Exception as error:
        raise InputError(
            f"the function cannot be traced into a formula ({error}); use arithmetic, comparisons, "
            "`a if test else b`, min, max, abs, and exp, log, sqrt or logistic from "
            "qcyc.model.arithmetic or numpy, not from math"
        ) from None
    return formula


def _choice(test: Formula, yes: Formula, no: Formula) -> Formula:
    """`yes if test else no`. Python's min and max become themselves again, so keep their slopes."""
    if yes is no:
        return yes
    if test.operation == "less":
        low, high = map(as_formula, test.operands)
        if yes is low and no is high:
            return as_formula(minimum(no, yes))
        if yes is high and no is low:
            return as_formula(maximum(no, yes))
    return as_formula(where(test, yes, no))
