"""The update rules. Each is stated here once; everything else derives from this statement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from qcyc.model.arithmetic import Number, exp, logistic, maximum
from qcyc.model.formula import Formula, as_formula, symbol
from qcyc.model.rewriting import with_logistics
from qcyc.model.tracing import trace

# What a rule may look at. Any other symbol in its formula is a parameter of the model.
OWN, OTHER, MEAN = symbol("own"), symbol("other"), symbol("mean")  # fitnesses
SHARE = symbol("share")  # of the other strategy
DELTA = symbol("rule.delta")
WEIGHTED_PAYOFF = symbol("rule.weighted_payoff")  # w π of the player's own strategy
ALTERNATIVES = symbol("rule.alternatives")  # the number of other strategies
BEST = symbol("rule.best")  # the highest fitness that this player could have
PARTITION = symbol("rule.partition")  # the sum of exp(fitness - BEST) over all that it could play
TIE = symbol("tie[0]")  # the round-off in a fitness, once `thresholds.with_ties` has brought it in
INPUTS = (OWN, OTHER, MEAN, SHARE, DELTA, WEIGHTED_PAYOFF, ALTERNATIVES, BEST, PARTITION)
_ARGUMENTS = [each.operands[0] for each in (OTHER, OWN, MEAN, DELTA)]


@dataclass(frozen=True)
class _Rate:
    """A formula as a rule's g. Unlike a lambda, it pickles."""

    formula: Formula

    def __call__(self, *arguments: Number) -> Number:
        given = dict(zip(_ARGUMENTS, arguments, strict=True))
        return self.formula({name: symbol(name) for name in self.formula.names} | given)


@dataclass(frozen=True)
class Rule:
    """How fast a player takes up another strategy.

    `g(other, own, mean, delta)` takes the fitness of the other strategy (the parent), of the
    player (the victim) and on average, and the normalising constant Δ. In the family "imitate" a
    player takes up k at the rate x_k g, so someone must play k. In "switch" the rate is g itself.
    The other arguments are described beside their fields. A config can name a rule in `RULES`.

    Example:
        >>> mean_fermi = Rule(lambda other, own, mean, delta: logistic(other, mean), relative=True)
        >>> float(mean_fermi.g(2.0, 1.0, 2.0, 0.0))
        0.5
    """

    g: Callable[[Number, Number, Number, Number], Number]
    # Δ is the largest gap between a parent's fitness and this one.
    gap_to: Literal["mean", "victim"] | None = None
    # True where g depends on differences of fitness alone, so that any payoffs will do.
    relative: bool = False
    divides_by_mean: bool = False
    family: Literal["imitate", "switch"] = "imitate"
    # Unless it is `relative`, a game in which fitness can be negative is refused.
    needs_positive_fitness: bool = True
    # Without selection Δ is 0. A rule that divides by it then gets an infinite Δ instead.
    divides_by_delta: bool = True
    synchronous: bool = False  # whether it implies `update: synchronous`

    @classmethod
    def imitate(cls, rate: Formula | float) -> Rule:
        """The rule whose g is a formula of `own`, `other`, `mean`, `share` and parameters."""
        return cls(_Rate(as_formula(rate)), needs_positive_fitness=False)

    @classmethod
    def switch(cls, rate: Formula | float) -> Rule:
        """As `imitate`, for a rule under which no one need play the other strategy."""
        return replace(cls.imitate(rate), family="switch")

    @property
    def formula(self) -> Formula:
        """g in the symbols of this module."""
        written = self.g.formula if isinstance(self.g, _Rate) else trace(self.g, _ARGUMENTS)
        return with_logistics(written)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters of the model that it uses."""
        return _parameters_of(self.formula)

    def portable(self) -> Rule:
        """The same rule with g as a formula, which reaches any worker."""
        return self if isinstance(self.g, _Rate) else replace(self, g=_Rate(self.formula))

    @property
    def built_in(self) -> bool:
        """Whether it is one of qcyc's own, whose rates are known to be sound."""
        return self.portable() in _BUILT_IN

    @property
    def name(self) -> str:
        return _BUILT_IN.get(self.portable(), "custom")


@lru_cache(maxsize=64)
def _parameters_of(formula: Formula) -> tuple[str, ...]:
    return tuple(name for name in formula.names if symbol(name) not in INPUTS)


_WRITTEN = {
    "moran": Rule(lambda other, own, mean, delta: other * (0.5 / mean), divides_by_mean=True),
    "linear_moran": Rule(
        lambda other, own, mean, delta: 0.5 + (other - mean) * (0.5 / delta),
        gap_to="mean",
        relative=True,
    ),
    "local": Rule(
        lambda other, own, mean, delta: 0.5 + (other - own) * (0.5 / delta),
        gap_to="victim",
        relative=True,
    ),
    "fermi": Rule(lambda other, own, mean, delta: logistic(other, own), relative=True),
    "replicator_mutator": Rule(lambda other, own, mean, delta: other),
    "replicator": Rule(
        lambda other, own, mean, delta: 0.5 * delta + (other - own) * 0.5,
        gap_to="victim",
        relative=True,
        divides_by_delta=False,
    ),
    "logit": Rule(
        lambda other, own, mean, delta: exp(other - BEST) / PARTITION,
        relative=True,
        family="switch",
    ),
    "smith": Rule(
        lambda other, own, mean, delta: maximum(other - own, 0.0), relative=True, family="switch"
    ),
    "bnn": Rule(
        lambda other, own, mean, delta: maximum(other - mean, 0.0), relative=True, family="switch"
    ),
    "aspiration": Rule(
        lambda *_: logistic(symbol("w") * symbol("aspiration"), WEIGHTED_PAYOFF) / ALTERNATIVES,
        relative=True,
        family="switch",
    ),
    "wright_fisher": Rule(
        lambda other, own, mean, delta: other / mean, divides_by_mean=True, synchronous=True
    ),
}
RULES: dict[str, Rule] = {name: rule.portable() for name, rule in _WRITTEN.items()}
_BUILT_IN = {rule: name for name, rule in RULES.items()}

# Some rules fix the sum of a player's rates of taking up each strategy, its own included.
TOTAL_RATES = {
    RULES[name].formula: total
    for name, total in (("moran", 0.5), ("logit", 1.0), ("wright_fisher", 1.0))
}

PAPER_RULES = ("moran", "linear_moran", "local", "fermi")
