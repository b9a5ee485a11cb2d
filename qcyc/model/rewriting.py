"""Other forms of a formula, which are faster to compute, or safer from overflow and round-off."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from qcyc.model.arithmetic import OPERATIONS, Number, exp, is_number, less, logistic, where
from qcyc.model.formula import Formula, as_formula, nodes, symbol


def rewritten(formula: Formula, rewrite: Callable[[Formula], Number]) -> Formula:
    """The formula with `rewrite` applied to each of its parts, from the bottom up."""
    done: dict[int, Number] = {}
    for node in nodes([formula]):
        if node.operation in OPERATIONS:
            operands = [done.get(id(x), x) for x in node.operands]
            done[id(node)] = rewrite(as_formula(OPERATIONS[node.operation](*operands)))
    return as_formula(done.get(id(formula), formula))


def sizes_of_terms(
    formulas: Sequence[Formula | float], of_sums: Mapping[str, Formula] | None = None
) -> list[Number]:
    """Each formula with all its terms taken as positive, to which its round-off is in proportion.

    Of a choice, such as min(a, b), only the branch that is taken counts. `of_sums` gives the size
    of the terms behind each symbol that stands for a sum.
    """
    sizes: dict[int, Number] = {}

    def size(x: Formula | float) -> Number:
        return sizes[id(x)] if isinstance(x, Formula) else abs(x)

    def from_operands(node: Formula) -> Number:
        step: tuple[Any, ...] = node.operation, *node.operands
        match step:
            case "symbol", name if of_sums and name in of_sums:
                return of_sums[name]
            case "symbol", name if name.startswith("share["):
                return node
            case "add" | "subtract", a, b:
                return size(a) + size(b)
            case "multiply", a, b:
                return size(a) * size(b)
            case "divide" | "quotient", a, b:
                return size(a) / abs(b)
            case "negative", a:
                return size(a)
            case "minimum", a, b:
                return where(less(a, b), size(a), size(b))
            case "maximum", a, b:
                return where(less(b, a), size(a), size(b))
            case "where", test, yes, no:
                return where(test, size(yes), size(no))
        return abs(node)

    for node in nodes(formulas):
        sizes[id(node)] = from_operands(node)
    return [size(formula) for formula in formulas]


def _operands(x: Number, operation: str) -> tuple[Number, ...]:
    return x.operands if isinstance(x, Formula) and x.operation == operation else ()


def _as_difference(z: Number) -> tuple[Number, Number]:
    """Write z as p - q, so that β (a - b) gives β a and β b."""
    if parts := _operands(z, "subtract"):
        return parts[0], parts[1]
    if parts := _operands(z, "negative"):
        return _as_difference(parts[0])[::-1]
    if parts := _operands(z, "divide"):
        p, q = _as_difference(parts[0])
        return (z, 0.0) if is_number(q, 0) else (p / parts[1], q / parts[1])
    parts = _operands(z, "multiply")
    for factor, rest in (parts, parts[::-1]) if parts else ():
        p, q = _as_difference(rest)
        if not (is_number(p, 0) or is_number(q, 0)):
            return factor * p, factor * q
    return z, 0.0


def _logistic_form(node: Formula) -> Number:
    if node.operation != "divide" or not (terms := _operands(node.operands[1], "add")):
        return node
    top = node.operands[0]
    for first, second in (terms, terms[::-1]):
        if not (exponent := _operands(second, "exp")):
            continue
        if is_number(first, 1) and second is not top:
            p, q = _as_difference(exponent[0])
            return top * logistic(q, p)
        if second is top and (is_number(first, 1) or _operands(first, "exp")):
            return logistic(exponent[0], 0.0 if is_number(first, 1) else first.operands[0])
    return node


def _as_tanh(x: Number) -> tuple[Number, Number, Number] | None:
    """(c, a, b), if x is c (logistic(a, b) - logistic(b, a)), which is how a tanh is held."""
    parts = _operands(x, "multiply")
    for factor, rest in ((1.0, x), *((parts, parts[::-1]) if parts else ())):
        terms = _operands(rest, "subtract")
        pair = _operands(terms[0], "logistic") if terms else ()
        if pair and logistic(*pair[::-1]) is terms[1]:
            return factor, pair[0], pair[1]
    return None


def _uncancelled(node: Formula) -> Number:
    """1 - logistic and 1 ± tanh as one logistic, which keeps its digits where it is tiny."""
    added, subtracted = _operands(node, "add"), _operands(node, "subtract")
    pair = _operands(subtracted[1], "logistic") if subtracted else ()
    if pair and is_number(subtracted[0], 1):
        return logistic(*pair[::-1])
    for constant, rest in filter(None, (added, added[::-1], subtracted)):
        if (tanh := _as_tanh(rest)) and as_formula(tanh[0]) is as_formula(constant):
            return 2 * constant * logistic(*(tanh[1:] if added else tanh[:0:-1]))
    return node


@lru_cache(maxsize=64)
def with_logistics(formula: Formula) -> Formula:
    """Turn 1/(1 + exp(a - b)), exp(b)/(exp(a) + exp(b)) and their like into `logistic(b, a)`.

    That cannot overflow, and the engine needs one exponential for each strategy, not each pair.
    """
    return rewritten(formula, lambda node: _uncancelled(as_formula(_logistic_form(node))))


def with_shared_exponentials(formulas: Sequence[Number]) -> list[Number]:
    """Each `logistic(a, b)` as e^a / (e^a + e^b), with the first operand of any as the origin.

    That takes one exponential for each strategy, not each pair, but large operands overflow it.
    """
    done: dict[Number, Number] = {}
    origin = None
    for node in nodes(formulas):
        operands = [done.get(x, x) for x in node.operands]
        if node.operation == "logistic":
            origin = operands[0] if origin is None else origin
            a, b = (exp(x - origin) for x in operands)
            done[node] = a / (a + b)
        elif node.operation in OPERATIONS:
            done[node] = OPERATIONS[node.operation](*operands)
    return [done.get(formula, formula) for formula in formulas]


def parts_that_use(formulas: Sequence[Formula], symbols: Sequence[Formula]) -> set[Formula]:
    """The parts of the formulas that depend on any of the symbols."""
    found = set(symbols)
    for node in nodes(formulas):
        if not found.isdisjoint(node.operands):
            found.add(node)
    return found


def with_folded_constants(
    formulas: Sequence[Formula], constants: Sequence[Formula], counts: Sequence[Formula]
) -> list[Formula]:
    """Each chain of sums and products with `constants` as one product and one sum, a x + b.

    A variable of the environment then costs little more than a constant. Parts that use the
    symbols `counts` stay as they are, so that a rate which vanishes exactly still does.
    """
    of_counts, fixed = parts_that_use(formulas, counts), set(constants)
    lines: dict[Formula, tuple[Number, Number, Number]] = {}  # x, a and b

    def line(x: Formula | float) -> tuple[Number, Number, Number]:
        if not isinstance(x, Formula) or x in fixed:
            return 0.0, 0.0, x
        return lines.get(x, (x, 1.0, 0.0))

    def value(x: Formula | float) -> Number:
        base, slope, offset = line(x)
        return slope * base + offset

    for node in (node for node in nodes(formulas) if node.operation in OPERATIONS):
        if all(not isinstance(x, Formula) or x in fixed for x in node.operands):
            fixed.add(node)
            continue
        function, name = OPERATIONS[node.operation], node.operation
        (x, a, b), (y, c, d) = line(node.operands[0]), line(node.operands[-1])
        first_fixed, last_fixed = is_number(a, 0), is_number(c, 0)
        if node in of_counts:
            name = ""
        if name == "negative":
            lines[node] = x, -a, -b
        elif name in ("add", "subtract") and (first_fixed or last_fixed or x is y):
            lines[node] = y if first_fixed else x, function(a, c), function(b, d)
        elif name in ("multiply", "divide") and last_fixed:
            lines[node] = x, function(a, d), 0.0 if is_number(b, 0) else function(b, d)
        elif name == "multiply" and first_fixed:
            lines[node] = y, b * c, b * d
        else:
            lines[node] = function(*map(value, node.operands)), 1.0, 0.0
    return [as_formula(value(formula)) for formula in formulas]


def with_hoisted_constants(
    formulas: Sequence[Formula], constants: Sequence[Formula]
) -> tuple[list[Formula], list[Formula]]:
    """The formulas with a symbol derived[k] for each part of `constants` alone; and those parts.

    A division by such a part becomes a product with its reciprocal.
    """
    fixed = set(constants)
    derived: dict[Formula, Formula] = {}
    rebuilt: dict[Formula, Number] = {}

    def operand(x: Number) -> Number:
        if not isinstance(x, Formula) or x.operation in ("symbol", "number"):
            return x
        if x in rebuilt:
            return rebuilt[x]
        return derived.setdefault(x, symbol(f"derived[{len(derived)}]"))

    def is_fixed(x: Number) -> bool:
        return not isinstance(x, Formula) or x in fixed

    for node in nodes(formulas):
        first, last = node.operands[0], node.operands[-1]
        if node.operation == "symbol":
            continue
        if all(map(is_fixed, node.operands)):
            fixed.add(node)
        elif node.operation == "divide" and is_fixed(last):
            rebuilt[node] = operand(first) * operand(1.0 / as_formula(last))
        else:
            rebuilt[node] = OPERATIONS[node.operation](*map(operand, node.operands))
    return [as_formula(operand(formula)) for formula in formulas], list(derived)
