"""Arithmetic on parameters: parsed into a formula, and never executed as Python."""

from __future__ import annotations

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import pairwise

import numpy as np

from qcyc.config import limits
from qcyc.config.syntax.document import comma_advice
from qcyc.config.syntax.operations import OPERATORS, function_named
from qcyc.config.syntax.spelling import parameter_name, quoted
from qcyc.errors import InputError
from qcyc.model import arithmetic
from qcyc.model.arithmetic import Number
from qcyc.model.formula import Formula, as_formula, symbol

Term = Formula | float
CONSTANTS = {"pi": math.pi}  # a parameter or strategy of the same name hides one

_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "^": "**"}
)
_TOKEN = re.compile(
    r"(?P<number>(?:\d+(?:_\d+)*(?:\.(?:\d+(?:_\d+)*)?)?|\.\d+(?:_\d+)*)(?:[eE][-+]?\d+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)?)|(?P<sign>\*\*|[<>=!]=|[-+*/()<>,])|(?P<other>\S)"
)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?(e[-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’]\d{3})+(\.\d*)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity|∞)", re.IGNORECASE)
_ALLOWED = "numbers, names, + - * / ^, comparisons, and, or, not, `a if test else b` and functions"
_BACKTICKED = re.compile(r"`([^`]*)`")
_NAME = r"[^\W\d]\w*"
_KEYWORDS = ("if", "else", "and", "or", "not")


# Functions of `observe` and `escape.until` that only a game can work out, and what each takes.
_OF_THE_GAME: dict[str | float, str] = {
    "payoff": "one strategy's name, between backticks if it is a number or holds a sign",
    "groups": "one condition, as in `groups(C >= 3)`",
}


@dataclass(frozen=True)
class Expression:
    text: str
    term: Term  # a float wherever there are no names
    names: tuple[str, ...]  # as written, so some may have cancelled out of `term`
    # Each `payoff(NAME)` and `groups(CONDITION)` as one of the `names`, and its argument.
    calls: tuple[tuple[str, Expression], ...] = ()

    def __call__(self, values: Mapping[str, Number]) -> Number:
        """The value for numpy scalars or arrays; NaN or infinite where it is not defined."""
        if not isinstance(self.term, Formula):
            return self.term
        with np.errstate(all="ignore"):
            return self.term(values)

    def substituted(self, meanings: Mapping[str, Term]) -> Formula:
        """With a formula or a number in place of some names."""
        terms = {name: meanings.get(name, symbol(name)) for name in self.names}
        return as_formula(self({name: _operand(term) for name, term in terms.items()}))

    def finite(self, values: Mapping[str, float], key: str) -> float:
        """The value, or an InputError at `key` where it has none."""
        for name in self.names:
            if name not in values:
                message = f"uses `{name}`, which depends on the state or the time"
                raise InputError(f"{message}, but it must stay constant; use a number", key)
        value = float(self({name: np.float64(values[name]) for name in self.names}))
        if not math.isfinite(value):
            raise self.undefined(values, key)
        return value

    def undefined(self, values: Mapping[str, float], key: str) -> InputError:
        where = ", ".join(f"{name} = {values[name]:.10g}" for name in self.names)
        advice = "change those values, or guard it with `a if test else b`"
        return InputError(f"{quoted(self.text)} has no finite value at {where}; {advice}", key)


def _operand(term: Term) -> Term:
    """numpy's floats give NaN where Python's would raise, or turn complex."""
    return term if isinstance(term, Formula) else np.float64(term)


def tidy(text: str) -> str:
    """Signs pasted from a paper, and digits in groups, as a keyboard would give them."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^(\g<0>)", text)
    text = re.sub(r"(?<![\w.])([\d.]+) ?x ?(?=10\^)", r"\1*", text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())
    return re.sub("[ '’]", "", text) if _GROUPED.fullmatch(text) else text


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The `Expression` in a text such as `(V - C)/2` or `1 if A > 0.5 else 0`.

    Raises InputError, with advice, for anything but the arithmetic that configs allow.
    """
    limits.check(len(text), limits.EXPRESSION_LENGTH, "characters", "shorten the expression")
    if _PLAIN.fullmatch(text):  # most entries of a large table
        return Expression(text, _number(text), ())
    clean = tidy(text)
    if _NOT_FINITE.fullmatch(clean):
        raise InputError(f"is {quoted(text)}; use a finite number")
    if re.fullmatch(r"[-+]?[\d.]*\d(,\d+)+([eE][-+]?\d+|\.\d+)?", clean):
        raise InputError(f"{quoted(text)} holds a comma; {comma_advice(clean)}")
    # Python's parser sees only signs and placeholders, so `lambda` and `010` mean what they say.
    atoms: dict[str, str | float] = {}
    words = []
    for kind, word in _tokens(text):
        if kind == "other":
            raise InputError(f"{quoted(text)} holds {quoted(word)}; {_sign_advice(word)}")
        if kind == "sign":
            words.append(word)
        else:
            words.append(placeholder := f"a{len(atoms)}")
            atoms[placeholder] = _number(word) if kind == "number" else word
    names: dict[str, Expression | None] = {}
    try:
        lone = len(words) == 1 and atoms
        syntax = ast.Name(words[0]) if lone else ast.parse(" ".join(words), mode="eval").body
        with np.errstate(all="ignore"):
            term = _convert(syntax, atoms, names, limits.EXPRESSION_DEPTH)
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"cannot read {quoted(text)}; {_syntax_advice(clean, words)}") from None
    except InputError as error:
        raise InputError(f"in {quoted(text)}, {error.message}") from None
    if not isinstance(term, Formula) and not np.isfinite(term):
        reason = "is not defined" if np.isnan(term) else "overflows or divides by zero"
        raise InputError(f"{quoted(text)} {reason}; use a finite number")
    calls = ((name, replace(inner, text=text)) for name, inner in names.items() if inner)
    return Expression(text, term, tuple(names), tuple(calls))


def _tokens(text: str) -> Iterator[tuple[str | None, str]]:
    """Each word with its kind: `name`, `number`, `sign` (which includes `if`) or `other`."""
    for k, part in enumerate(_BACKTICKED.split(text)):
        if k % 2:
            yield "name", unicodedata.normalize("NFC", part).strip()
            continue
        for token in _TOKEN.finditer(tidy(part)):
            kind, word = token.lastgroup, token.group()
            if word in _KEYWORDS:
                kind = "sign"
            yield kind, parameter_name(word) if kind == "name" else word


def as_written(name: str) -> str:
    """A name as an expression has to spell it: `Hawk` as it is, and `Row.1` between backticks."""
    is_plain = re.fullmatch(rf"{_NAME}(\.{_NAME})?", name) and name not in _KEYWORDS
    return name if is_plain and not _NOT_FINITE.fullmatch(name) else f"`{name}`"


def _number(word: str) -> np.float64:
    value = float(word)
    if math.isinf(value) or (value == 0 and re.match(r"-?[0._]*[1-9]", word)):
        raise InputError(f"{quoted(word)} is out of range; use a size from 1e-300 to 1e300")
    return np.float64(value)


def _convert(
    node: ast.expr, atoms: Mapping[str, str | float], names: dict[str, Expression | None], room: int
) -> Term:
    """`atoms` gives the name or number that each placeholder stands for.

    Fills `names`, where a call of `payoff` or `groups` is a name too, and has its argument.
    """
    if room == 0:
        raise RecursionError

    def inner(operand: ast.expr) -> Term:
        return _operand(_convert(operand, atoms, names, room - 1))

    def truth(operand: ast.expr) -> Term:
        decided = isinstance(operand, ast.Compare | ast.BoolOp)
        return inner(operand) if decided else OPERATORS[ast.NotEq](inner(operand), 0.0)

    match node:
        case ast.Name(id=word):
            if not isinstance(atom := atoms[word], str):
                return atom
            names[atom] = None
            return symbol(atom)
        case ast.BinOp():
            return OPERATORS[type(node.op)](inner(node.left), inner(node.right))
        case ast.UnaryOp():
            return OPERATORS[type(node.op)](inner(node.operand))
        case ast.BoolOp():
            return reduce(OPERATORS[type(node.op)], map(truth, node.values))
        case ast.IfExp():
            return arithmetic.where(inner(node.test), inner(node.body), inner(node.orelse))
        case ast.Compare():
            sides = pairwise(map(inner, [node.left, *node.comparators]))
            tests = (OPERATORS[type(op)](*pair) for op, pair in zip(node.ops, sides, strict=True))
            return reduce(operator.mul, tests)
        case ast.Call(func=ast.Name(id=word), keywords=[]) if atoms[word] in _OF_THE_GAME:
            function, within = str(atoms[word]), dict[str, Expression | None]()
            terms = [as_formula(_convert(each, atoms, within, room - 1)) for each in node.args]
            if len(terms) != 1 or (function == "payoff" and terms[0].operation != "symbol"):
                raise InputError(f"`{function}` takes {_OF_THE_GAME[function]}")
            call = f"{function}({terms[0].text})"
            names[call] = Expression("", terms[0], tuple(within))
            return symbol(call)
        case ast.Call(func=ast.Name(id=word), keywords=[]) if isinstance(atoms[word], str):
            return function_named(str(atoms[word]), len(node.args))(*map(inner, node.args))
    raise SyntaxError


def _sign_advice(sign: str) -> str:
    if sign == "`":
        return "put a backtick on each side of a name"
    if sign == "%":
        return "write a share as a number, such as 0.01 for 1%"
    if sign in "&|":
        return "join conditions with `and` or `or`"
    if sign == "=":
        return "compare with `==`"
    return f"use only {_ALLOWED}, and put a name that holds such a sign between backticks"


def _unmarked_name(text: str) -> str | None:
    """Words with no sign between them, such as `Tit For Tat`, `Row.1` or `3rd`."""
    for part in re.split(rf"`[^`]*`|[-+*/()<>=!,]|\b(?:{'|'.join(_KEYWORDS)})\b", text):
        kinds = [token.lastgroup for token in _TOKEN.finditer(part)]
        if len(kinds) > 1 and "name" in kinds:
            return part.strip()
    return None


def _syntax_advice(text: str, words: list[str]) -> str:
    if not words:
        return "give a number or an expression"
    if words.count("(") != words.count(")"):
        return "match its brackets, and within [...] or {...} quote an expression that has a comma"
    if words.count("if") != words.count("else"):
        return "write a choice as `a if test else b`"
    if found := re.search(r"\d+,\d+", text):
        return comma_advice(found.group())
    if name := _unmarked_name(text):
        return f"write each product with *, and a name between backticks, as in `{name}`"
    if re.search(r"\d [\d.]", text):
        return "put a comma between the numbers of a list"
    if len(words) > limits.EXPRESSION_DEPTH:
        return f"check its signs, and nest at most {limits.EXPRESSION_DEPTH} operations"
    return f"write each product with *, and use only {_ALLOWED}"
