"""The mathematics of an SBML model, as formulas."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise

import libsbml
import numpy as np

from qcyc.config import limits
from qcyc.config.sbml.document import Element, cannot_run
from qcyc.config.syntax.expression import Term
from qcyc.config.syntax.operations import OPERATORS
from qcyc.errors import InputError
from qcyc.model import arithmetic as ar
from qcyc.model.arithmetic import Number
from qcyc.model.formula import symbol
from qcyc.model.state_space import TIME

Meaning = Callable[[str], Term]  # what each id stands for
_TIME = symbol(TIME)


def _chain(compare: Callable[[Number, Number], Number]) -> Callable[..., Number]:
    """A comparison of any number of values, as in a < b < c."""
    return lambda *values: math.prod(compare(a, b) for a, b in pairwise(values))


def _piecewise(*parts: Number) -> Number:
    """Values and their conditions in turn, and then perhaps the value otherwise."""
    if len(parts) == 1:
        return parts[0]
    value, condition, *rest = parts
    # Where no condition holds SBML leaves the value undefined, and so does a division by 0.
    return ar.where(condition, value, _piecewise(*rest)) if rest else value / condition


_OPERATIONS: dict[int, Callable[..., Number]] = {
    libsbml.AST_PLUS: lambda *terms: reduce(operator.add, terms, 0.0),
    libsbml.AST_MINUS: lambda a, b=None: -a if b is None else a - b,
    libsbml.AST_TIMES: lambda *factors: math.prod(factors),
    libsbml.AST_DIVIDE: operator.truediv,
    libsbml.AST_POWER: ar.power,
    libsbml.AST_FUNCTION_POWER: ar.power,
    libsbml.AST_FUNCTION_ROOT: lambda degree, x: ar.power(x, 1 / degree),
    libsbml.AST_FUNCTION_ABS: ar.absolute,
    libsbml.AST_FUNCTION_EXP: ar.exp,
    libsbml.AST_FUNCTION_LN: ar.log,
    libsbml.AST_FUNCTION_LOG: lambda base, x: ar.log(x) / ar.log(base),
    libsbml.AST_FUNCTION_SIN: ar.sin,
    libsbml.AST_FUNCTION_COS: ar.cos,
    libsbml.AST_FUNCTION_TAN: lambda x: ar.sin(x) / ar.cos(x),
    libsbml.AST_FUNCTION_SINH: lambda x: (ar.exp(x) - ar.exp(-x)) / 2,
    libsbml.AST_FUNCTION_COSH: lambda x: (ar.exp(x) + ar.exp(-x)) / 2,
    libsbml.AST_FUNCTION_TANH: ar.tanh,
    libsbml.AST_FUNCTION_MIN: lambda *values: reduce(ar.minimum, values),
    libsbml.AST_FUNCTION_MAX: lambda *values: reduce(ar.maximum, values),
    libsbml.AST_FUNCTION_PIECEWISE: _piecewise,
    libsbml.AST_RELATIONAL_EQ: _chain(OPERATORS[ast.Eq]),
    libsbml.AST_RELATIONAL_NEQ: OPERATORS[ast.NotEq],
    libsbml.AST_RELATIONAL_LT: _chain(OPERATORS[ast.Lt]),
    libsbml.AST_RELATIONAL_LEQ: _chain(OPERATORS[ast.LtE]),
    libsbml.AST_RELATIONAL_GT: _chain(OPERATORS[ast.Gt]),
    libsbml.AST_RELATIONAL_GEQ: _chain(OPERATORS[ast.GtE]),
    libsbml.AST_LOGICAL_AND: lambda *tests: reduce(OPERATORS[ast.And], tests, 1.0),
    libsbml.AST_LOGICAL_OR: lambda *tests: reduce(OPERATORS[ast.Or], tests, 0.0),
    libsbml.AST_LOGICAL_NOT: OPERATORS[ast.Not],
    libsbml.AST_CONSTANT_TRUE: lambda: 1.0,
    libsbml.AST_CONSTANT_FALSE: lambda: 0.0,
    libsbml.AST_CONSTANT_PI: lambda: math.pi,
    libsbml.AST_CONSTANT_E: lambda: math.e,
}


class MathReader:
    """Reads the formulas of one model, and writes out the functions that it defines."""

    def __init__(self, model: Element) -> None:
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._steps = 0  # functions that call one another can make a short file a vast formula

    def term(self, node: Element, meaning: Meaning, time: Term = _TIME) -> Term:
        """The formula of a MathML tree. `time` is the time's value, or by default its name."""
        self._steps += 1
        limits.check(self._steps, limits.SBML_TERMS, "terms or more in its formulas", "use fewer")
        kind = node.getType()
        if node.isNumber() or kind == libsbml.AST_NAME_AVOGADRO:
            return np.float64(node.getValue())
        if kind == libsbml.AST_NAME:
            return meaning(node.getName())
        if kind == libsbml.AST_NAME_TIME:
            return time
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise cannot_run("a delay", "model it as a chain of reactions")
        children = map(node.getChild, range(node.getNumChildren()))
        operands = [self.term(child, meaning, time) for child in children]
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), operands, time)
        name = node.getName() or node.getOperatorName()
        if kind not in _OPERATIONS:
            raise cannot_run(f"the function `{name}`", "write the formula without it")
        try:
            with np.errstate(all="ignore"):
                value = _OPERATIONS[kind](*operands)
        except (TypeError, ValueError):
            raise InputError(f"gives `{name}` {len(operands)} values; mend the formula") from None
        return value if ar.nesting(value) else np.float64(value)

    def _call(self, name: str, operands: list[Term], time: Term) -> Term:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"uses the function `{name}`, which it does not define; define it")
        if function.getNumArguments() != len(operands):
            raise InputError(f"gives `{name}` {len(operands)} values; mend the formula")
        arguments = {function.getArgument(k).getName(): x for k, x in enumerate(operands)}
        return self.term(function.getBody(), lambda id: _argument(arguments, id, name), time)


def _argument(arguments: Mapping[str, Term], id: str, function: str) -> Term:
    if id not in arguments:
        raise InputError(f"uses `{id}` in the function `{function}`; make it an argument")
    return arguments[id]
