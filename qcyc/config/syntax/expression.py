"""Arithmetic on parameters: parsed into a small tree, and never executed as Python."""

from __future__ import annotations

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from qcyc.config import limits
from qcyc.config.syntax.document import comma_advice
from qcyc.config.syntax.spelling import parameter_name, quoted, suggestion
from qcyc.errors import InputError

Tree = np.float64 | str | tuple[Any, ...]  # a number, a name, or an operation and its operands

_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "^": "**"}
)
_TOKEN = re.compile(
    r"(?P<number>(?:\d+(?:_\d+)*(?:\.(?:\d+(?:_\d+)*)?)?|\.\d+(?:_\d+)*)(?:[eE][-+]?\d+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|[-+*/()<>,])|(?P<other>\S)"
)
_PLAIN = re.compile(r"[0-9]+(\.[0-9]*)?(e-?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’]\d{3})+(\.\d*)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity|∞)", re.IGNORECASE)
_ALLOWED = "numbers, names, + - * / ^, comparisons, `a if test else b` and functions"


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    # A comparison with an undefined side is undefined, not false.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))[()]


def _choose(test: Any, yes: Any, no: Any) -> Any:
    """Both branches are computed, but a NaN in the one not taken goes nowhere."""
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))[()]


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent + 0 * np.sign(base) * np.sign(exponent)  # NaN ** 0 stays NaN


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Div": operator.truediv,
    "Pow": _power,
    "USub": operator.neg,
    "UAdd": operator.pos,
    "Lt": _comparison(operator.lt),
    "LtE": _comparison(operator.le),
    "Gt": _comparison(operator.gt),
    "GtE": _comparison(operator.ge),
    "Eq": _comparison(operator.eq),
    "NotEq": _comparison(operator.ne),
    "All": lambda *tests: reduce(operator.mul, tests),
    "IfExp": _choose,
    **_FUNCTIONS,
}


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Tree
    names: tuple[str, ...]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value for numpy scalars or arrays; NaN or infinite where it is not defined."""
        with np.errstate(all="ignore"):
            return evaluate(self.tree, values)

    def finite(self, values: Mapping[str, float], key: str) -> float:
        """The value, or an InputError at `key` where it has none."""
        value = float(self({name: np.float64(values[name]) for name in self.names}))
        if not math.isfinite(value):
            raise self.undefined(values, key)
        return value

    def undefined(self, values: Mapping[str, float], key: str) -> InputError:
        where = ", ".join(f"{name} = {values[name]:.10g}" for name in self.names)
        advice = "change those values, or guard it with `a if test else b`"
        return InputError(f"{quoted(self.text)} has no finite value at {where}; {advice}", key)


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    if isinstance(tree, tuple):
        return _OPERATIONS[tree[0]](*[evaluate(operand, values) for operand in tree[1:]])
    return values[tree] if isinstance(tree, str) else tree


def tidy(text: str) -> str:
    """Signs pasted from a paper, and digits in groups, as a keyboard would give them."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^(\g<0>)", text)
    text = re.sub(r"(?<![\w.])([\d.]+) ?x ?(?=10\^)", r"\1*", text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())
    return re.sub("[ '’]", "", text) if _GROUPED.fullmatch(text) else text


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Raises InputError for anything but the arithmetic that configs allow."""
    limits.check(len(text), limits.EXPRESSION_LENGTH, "characters", "shorten the expression")
    if _PLAIN.fullmatch(text):  # most entries of a large table
        return Expression(text, _number(text), ())
    clean = tidy(text)
    if _NOT_FINITE.fullmatch(clean):
        raise InputError(f"is {quoted(text)}; use a finite number")
    if re.fullmatch(r"[-+]?[\d.]*\d(,\d+)+([eE][-+]?\d+|\.\d+)?", clean):
        raise InputError(f"{quoted(text)} holds a comma; {comma_advice(clean)}")
    # Python's parser sees only signs and placeholders, so `lambda` and `010` mean what they say.
    atoms: dict[str, Tree] = {}
    words = []
    for token in _TOKEN.finditer(clean):
        word = token.group()
        if token.lastgroup == "other":
            raise InputError(f"{quoted(text)} holds `{word}`; {_sign_advice(word)}")
        if token.lastgroup != "sign" and word not in ("if", "else"):
            atom = _number(word) if token.lastgroup == "number" else parameter_name(word)
            atoms[word := f"a{len(atoms)}"] = atom
        words.append(word)
    names: dict[str, None] = {}
    try:
        lone = len(words) == 1 and atoms
        syntax = ast.Name(words[0]) if lone else ast.parse(" ".join(words), mode="eval").body
        tree = _convert(syntax, atoms, names, limits.EXPRESSION_DEPTH)
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"cannot read {quoted(text)}; {_syntax_advice(clean, words)}") from None
    except InputError as error:
        raise InputError(f"in {quoted(text)}, {error.message}") from None
    expression = Expression(text, tree, tuple(names))
    if names:
        return expression
    value = expression({})
    if not np.isfinite(value):
        reason = "is not defined" if np.isnan(value) else "overflows or divides by zero"
        raise InputError(f"{quoted(text)} {reason}; use a finite number")
    return Expression(text, np.float64(value), ())


def _number(word: str) -> np.float64:
    value = float(word)
    if value == math.inf or (value == 0 and re.match(r"[0._]*[1-9]", word)):
        raise InputError(f"{quoted(word)} is out of range; use a size from 1e-300 to 1e300")
    return np.float64(value)


def _convert(node: ast.expr, atoms: dict[str, Tree], names: dict[str, None], room: int) -> Tree:
    if room == 0:
        raise RecursionError

    def operation(name: str, *operands: ast.expr) -> Tree:
        return (name, *[_convert(operand, atoms, names, room - 1) for operand in operands])

    match node:
        case ast.Name(id=word):
            if isinstance(atom := atoms[word], str):
                names[atom] = None
            return atom
        case ast.BinOp():
            return operation(type(node.op).__name__, node.left, node.right)
        case ast.UnaryOp():
            return operation(type(node.op).__name__, node.operand)
        case ast.IfExp():
            return operation("IfExp", node.test, node.body, node.orelse)
        case ast.Compare():
            sides = [node.left, *node.comparators]
            # A middle term is computed twice, which nested chains would make exponential.
            inner = (part for side in sides[1:-1] for part in ast.walk(side))
            if any(isinstance(part, ast.Compare) for part in inner):
                raise InputError("a comparison stands in the middle of another; split them")
            pairs = zip(node.ops, pairwise(sides), strict=True)
            return ("All", *[operation(type(op).__name__, *pair) for op, pair in pairs])
        case ast.Call(func=ast.Name(id=word), keywords=[]) if isinstance(atoms[word], str):
            name = str(atoms[word])
            if name not in _FUNCTIONS:
                advice = "did you mean `log`?" if name == "ln" else suggestion(name, _FUNCTIONS)
                raise InputError(f"`{name}` is no function, and a product needs a *; {advice}")
            if name in ("min", "max") and len(node.args) < 2:
                raise InputError(f"`{name}` needs two values or more")
            if name not in ("min", "max") and len(node.args) != 1:
                raise InputError(f"`{name}` takes one value")
            return operation(name, *node.args)
    raise SyntaxError


def _sign_advice(sign: str) -> str:
    if sign == "%":
        return "write a share as a number, such as 0.01 for 1%"
    return "compare with `==`" if sign == "=" else f"use only {_ALLOWED}"


def _syntax_advice(text: str, words: list[str]) -> str:
    if not words:
        return "give a number or an expression"
    if words.count("(") != words.count(")"):
        return "match its brackets, and within [...] or {...} quote an expression that has a comma"
    if words.count("if") != words.count("else"):
        return "write a choice as `a if test else b`"
    if re.search(r"\b(and|or|not)\b", text):
        return "comparisons give 1 or 0, so write `(a > 0) * (b > 0)` for and, and `max` for or"
    if found := re.search(r"\d+,\d+", text):
        return comma_advice(found.group())
    if re.search(r"\d [\d.]", text):
        return "put a comma between the numbers of a list"
    if len(words) > limits.EXPRESSION_DEPTH:
        return f"check its signs, and nest at most {limits.EXPRESSION_DEPTH} operations"
    return f"write each product with *, and use only {_ALLOWED}"
