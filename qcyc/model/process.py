"""A Markov jump process as a value: a state space, its events, and their propensities.

This is all that the flow, the noise theory, the master equation and the engines know of a model.
The numbers in it are named constants, given at run time, so one compiled kernel serves a sweep.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from itertools import accumulate, islice
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model.arithmetic import Number, total
from qcyc.model.formula import (
    Flat,
    Formula,
    Program,
    as_formula,
    digest,
    flatten,
    nodes,
    symbol,
    unflatten,
)
from qcyc.model.rewriting import sizes_of_terms, with_folded_constants, with_hoisted_constants
from qcyc.model.state_space import StateSpace

Constants = Sequence[Number] | Array
Layout = tuple[tuple[str, int], ...]  # each group of constants: its name, and how many it holds
Change = tuple[tuple[int, int], ...]  # each species that an event changes, and by how many

# The fields of a process by name, with only a count for those that hold formulas.
_Shape = tuple[tuple[str, Any], ...]
_FIELDS_OF_FORMULAS = ("propensities", "motion", "chances", "linear_payoffs")
NO_RATE = as_formula(0.0)
_KINKED = frozenset(("minimum", "maximum", "less", "equal", "where", "sqrt", "real_power"))


def symbols(name: str, count: int) -> list[Formula]:
    """The symbols name[0], name[1], ..."""
    return [symbol(f"{name}[{k}]") for k in range(count)]


def constant_symbols(layout: Layout) -> dict[str, list[Formula]]:
    """The symbols of each group of constants."""
    return {name: symbols(name, count) for name, count in layout}


def parameters_in(groups: dict[str, list[Formula]]) -> dict[str, Formula]:
    """The constants that are a user's parameters, by the user's names."""
    prefix = "parameter "
    return {n.removeprefix(prefix): group[0] for n, group in groups.items() if n.startswith(prefix)}


def player_unit(N: int | None) -> float:
    """What one player counts for: a power of two near 1/N, so that amounts stay exact."""
    return 0.0 if N is None else 2.0 ** -int(N).bit_length()


class Reaction(NamedTuple):
    """T is `rate`, plus `mass_action` times the product of the densities before the arrow."""

    before: Change  # each species before the arrow, and how many of it
    after: Change
    rate: Formula = NO_RATE
    mass_action: Formula = NO_RATE
    key: str = "game"  # where the config states it

    @property
    def change(self) -> Change:
        net = Counter(dict(self.after))
        net.subtract(dict(self.before))
        return tuple(sorted((species, gain) for species, gain in net.items() if gain))

    @property
    def losses(self) -> Change:
        """Each species whose count it lowers, and by how many."""
        return tuple((species, -gain) for species, gain in self.change if gain < 0)


def switch(old: int, new: int) -> Change:
    """The event in which one player of `old` takes up `new`."""
    return ((old, -1), (new, 1)) if old < new else ((new, 1), (old, -1))


def change_matrix(changes: Sequence[Change], species: int) -> Array:
    """(change, species): the whole numbers that each of the changes adds to the counts."""
    matrix = np.zeros((len(changes), species), dtype=np.int64)
    for row, change in zip(matrix, changes, strict=True):
        for i, gain in change:
            row[i] = gain
    return matrix


class Imitation(NamedTuple):
    """Says that the process is imitation in matrix games, which `imitation.py` gives as data."""

    rate: Formula  # the rule's g, in the symbols of `rules.py` and the names of parameters
    exponential: bool  # whether fitness is the exponential of the score
    is_sound: bool  # whether g is known to be defined and not negative in every state

    def __repr__(self) -> str:
        return f"<Imitation {digest(flatten([self.rate]), *self[1:])}>"


@dataclass(frozen=True, eq=False, repr=False)
class JumpProcess:
    """It compares, hashes and pickles by content, and is the key of every compiled kernel.

    The state is an *amount* of each species: its count times `player_unit(N)`, or in the infinite
    population its share or density. Event e adds `stoichiometry[e]` to the counts, at the rate
    N × `propensities[e]`. Every `layout` holds the groups "players", "jump" and "size": N_p, N/N_p
    and the amount of N_p players, for each population. Reactions form one population, with N_p = N.
    The columns of the environment form a last one, of one player, so a "count" there is the value.
    """

    space: StateSpace
    stoichiometry: tuple[Change, ...]
    propensities: tuple[Formula, ...]
    layout: Layout
    motion: tuple[Formula, ...] = ()  # dv/dt of each continuous variable, and 1 for the time

    # Only where time counts rounds: a player's chance of making each of the `moves` in one round.
    chances: tuple[Formula, ...] = ()

    # The rest lets methods work faster or search better. None of it changes the process.
    linear_payoffs: tuple[Formula, ...] = ()  # of a matrix game, in proportion
    degree: int = 2  # 1 for a matrix game under a simple rule; more where fixed points may be many
    may_cancel: bool = True  # whether a rate that is exactly 0 can come from a subtraction
    rule: str = ""  # the name of a built-in rule, whose rest points theory describes
    imitation: Imitation | None = None  # at a finite N

    has_formulas: ClassVar[bool] = True  # all but a `BareProcess` have

    @property
    def strategies(self) -> int:
        return self.space.strategies

    @property
    def is_synchronous(self) -> bool:
        """Whether time counts rounds, in which everyone moves at once. See `rounds.py`."""
        return bool(self.chances)

    @cached_property
    def moves(self) -> tuple[tuple[int, int], ...]:
        """The (from, to) of each of the `chances`: every event, and then staying as one is."""
        assert self.switches is not None, "an event is not one player changing strategy"
        return (*self.switches, *((i, i) for i in range(self.space.counted_species)))

    def chance_table(self, chances: Array) -> Array:
        """P (..., from, to), from the values (..., move) of the `chances`."""
        S = self.space.counted_species
        table = np.zeros((*chances.shape[:-1], S, S), chances.dtype)
        table[..., *np.array(self.moves).T] = chances
        return table

    @cached_property
    def changes(self) -> Array:
        """(event, M): the `stoichiometry` as a matrix of whole numbers."""
        return change_matrix(self.stoichiometry, self.strategies)

    @cached_property
    def species_events(self) -> int:
        """How many events change the species. The switches of the environment follow them."""
        return sum(change[0][0] < self.space.counted_species for change in self.stoichiometry)

    @cached_property
    def switches(self) -> tuple[tuple[int, int], ...] | None:
        """Each event's (from, to), if every one turns a single player into another; else None."""
        ends = []
        for change in self.stoichiometry:
            by_gain = {gain: species for species, gain in change}
            if len(change) != 2 or by_gain.keys() != {-1, 1}:
                return None
            ends.append((by_gain[-1], by_gain[1]))
        return tuple(ends)

    @cached_property
    def amounts(self) -> list[Formula]:
        return symbols("amount", self.strategies)

    @cached_property
    def constants(self) -> list[Formula]:
        return [each for name, count in self.layout for each in symbols(name, count)]

    @cached_property
    def groups(self) -> dict[str, slice]:
        """Where each group of `layout` stands among the constants."""
        ends = accumulate(count for _, count in self.layout)
        return {n: slice(end - k, end) for (n, k), end in zip(self.layout, ends, strict=True)}

    def program(self, outputs: Sequence[Formula | float], *known: Formula) -> Program:
        """Computes `outputs` from the constants, then the amounts, then the parts `known`."""
        return Program(outputs, [*self.constants, *self.amounts, *known])

    @cached_property
    def _reversible(self) -> list[tuple[Change, list[int], list[int]]]:
        """Each distinct change, with the events that make it and the events that undo it."""
        events: dict[Change, tuple[list[int], list[int]]] = {}
        for event, change in enumerate(self.stoichiometry):
            backwards = change[0][1] < 0
            forward = tuple((i, -gain) for i, gain in change) if backwards else change
            events.setdefault(forward, ([], []))[backwards].append(event)
        return [(change, *events[change]) for change in sorted(events)]

    def net_change(self, per_event: Sequence[Number]) -> list[Number]:
        """Σ_r ν_r v_r for each species, from a value v_r for each event, on any kind of number.

        An event and its reverse are subtracted first, so that a balance between them is exact.
        """
        net: list[Number] = [0.0] * self.strategies
        for change, forwards, backwards in self._reversible:
            flux = total([per_event[e] for e in forwards] or [0.0])
            if backwards:
                flux = flux - total(per_event[e] for e in backwards)
            for species, gain in change:
                amount = flux if abs(gain) == 1 else flux * float(abs(gain))
                net[species] = net[species] + amount if gain > 0 else net[species] - amount
        return net

    @cached_property
    def drift(self) -> list[Formula]:
        """dx_i/dt: the rate of change of each share or density, and of each variable."""
        jumps, net = self.constants[self.groups["jump"]], self.net_change(self.propensities)
        counted = zip(self.space.population[: self.space.counted], net, strict=False)
        return [*(as_formula(jumps[p] * change) for p, change in counted), *self.motion]

    @cached_property
    def rates_program(self) -> Program:
        return self.program(self.propensities)

    @cached_property
    def chances_program(self) -> Program:
        return self.program(self.chances)

    @cached_property
    def drift_program(self) -> Program:
        return self.program(self.drift)

    @cached_property
    def gross_motion_program(self) -> Program:
        return self.program(sizes_of_terms(self.motion))

    @cached_property
    def payoffs_program(self) -> Program:
        return self.program(self.linear_payoffs)

    def rates(self, constants: Constants, amounts: Sequence[Number]) -> list[Number]:
        """The propensity of each event, on any kind of number."""
        return self.rates_program(*constants, *amounts)

    def velocity(self, constants: Constants, amounts: Sequence[Number]) -> list[Number]:
        """The `drift` of each strategy, on any kind of number."""
        return self.drift_program(*constants, *amounts)

    @cached_property
    def may_have_kinks(self) -> bool:
        """Whether some operation in the rates lacks a derivative somewhere."""
        return not _KINKED.isdisjoint(self._operations)

    @cached_property
    def may_jump(self) -> bool:
        """Whether the rates hold a comparison, at which they may be discontinuous."""
        return not self._operations.isdisjoint(("less", "equal"))

    @cached_property
    def _operations(self) -> set[str]:
        return {node.operation for node in nodes([*self.propensities, *self.motion])}

    @property
    def hoisted(self) -> JumpProcess:
        """The same process, with each part that no state enters as one more constant."""
        return self._hoisting[0]

    def hoisted_constants(self, constants: Constants) -> list[Number]:
        """The values of the constants that `hoisted` adds."""
        return self._hoisting[1](*constants)

    @cached_property
    def _hoisting(self) -> tuple[JumpProcess, Program]:
        formulas = self._formulas
        if self.space.variables.names:
            counts = self.amounts[: self.space.counted_species]
            formulas = with_folded_constants(formulas, self.constants, counts)
        formulas, derived = with_hoisted_constants(formulas, self.constants)
        layout = (*self.layout, ("derived", len(derived)))
        process = replace(_assemble(self._shape, formulas), layout=layout)
        return process, Program(derived, self.constants)

    @property
    def _formulas(self) -> list[Formula]:
        return [formula for name in _FIELDS_OF_FORMULAS for formula in getattr(self, name)]

    @property
    def _shape(self) -> _Shape:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return tuple((given | {name: len(given[name]) for name in _FIELDS_OF_FORMULAS}).items())

    @cached_property
    def _flat(self) -> Flat:
        return flatten(self._formulas)

    @cached_property
    def digest(self) -> str:
        return digest(self._shape, self._flat)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, JumpProcess) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<JumpProcess {self.digest}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (self._shape, self._flat)


def _assemble(shape: _Shape, formulas: Iterable[Formula]) -> JumpProcess:
    """The process of that shape, with the formulas dealt out to its fields in order."""
    given, each = dict(shape), iter(formulas)
    given |= {name: tuple(islice(each, given[name])) for name in _FIELDS_OF_FORMULAS}
    return JumpProcess(**given)


@lru_cache(maxsize=16)  # a worker gets the same process with task after task
def _restore(shape: _Shape, flat: Flat) -> JumpProcess:
    return _assemble(shape, unflatten(flat))
