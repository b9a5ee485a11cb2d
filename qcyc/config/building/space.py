"""The key `space`: its graph, and the rates of migration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qcyc.config import limits
from qcyc.config.building.parameters import Uses, Values, uses_of
from qcyc.config.building.strategies import Strategies
from qcyc.config.schema.space import SpaceSection
from qcyc.config.syntax.expression import Expression
from qcyc.config.syntax.spelling import suggestion
from qcyc.errors import InputError
from qcyc.model.demes import Demes, Graph

_GRAPHS = ("ring", "torus", "complete", "edges")
_MIGRATION = "space.migration"


@dataclass(frozen=True)
class DemesFactory:
    """Parameters in, demes out."""

    graph: Graph
    species: int
    rates: Mapping[str, tuple[Expression, list[int]]]  # by key, with the species that each moves

    @property
    def uses(self) -> Uses:
        return uses_of({key: rate for key, (rate, _) in self.rates.items()})

    def __call__(self, values: Values) -> Demes:
        migration = np.zeros(self.species)
        for key, (rate, moved) in self.rates.items():
            migration[moved] = value = rate.finite(values, key)
            if value < 0:
                raise InputError(f"is {value:g}; use a rate of 0 or more", key)
        return Demes(self.graph, migration)


def read_space(section: SpaceSection, strategies: Strategies) -> DemesFactory:
    """A species or population that `migration` does not name stays where it is."""
    graph, everyone = _graph(section), list(range(len(strategies.names)))
    if section.migration is None:
        raise InputError("is missing; add it, as in `migration: 0.1`", _MIGRATION)
    if isinstance(section.migration, Expression):
        return DemesFactory(graph, len(everyone), {_MIGRATION: (section.migration, everyone)})
    rates = {}
    for name, rate in section.migration.items():
        key = f"{_MIGRATION}.{name}"
        if strategies.space.has_densities:
            rates[key] = rate, [strategies.index(name, key)]
        elif name in strategies.populations:
            rates[key] = rate, everyone[strategies.space.slices[strategies.populations.index(name)]]
        elif strategies.populations and name not in strategies:
            raise InputError(f"is no population; {suggestion(name, strategies.populations)}", key)
        else:
            reason = "players of a population of fixed size swap places, whatever their strategies"
            raise InputError(f"cannot have its own rate, since {reason}; give one for all", key)
    return DemesFactory(graph, len(everyone), rates)


def _graph(section: SpaceSection) -> Graph:
    given = [kind for kind in _GRAPHS if getattr(section, kind) is not None]
    if len(given) != 1:
        fix = f"keep one, as with space.{given[0]}=null" if given else "add one"
        options = "`ring`, `torus`, `complete` and `edges`"
        raise InputError(f"has {' and '.join(given) or 'none'} of {options}; {fix}", "space")
    key = f"space.{given[0]}"
    if section.edges is not None:
        return _listed(section.edges, key)
    if (section.complete or section.ring) == 1:
        raise InputError("is a single deme; use more, or for one alone `space=null`", key)
    if section.complete:
        limits.check(section.complete, limits.JOINED_DEMES, "demes", "use fewer", key)
        return Graph("complete", (section.complete,))
    shape = tuple(section.torus or [section.ring or 0])
    if section.torus is not None and len(section.torus) != 2:
        raise InputError("needs two sides, as in [32, 32]", key)
    if min(shape) == 1:
        fix = f"use sides of at least 3, or for a single row `ring: {max(*shape, 3)}`"
        raise InputError(f"has a side of 1, which would join each deme to itself; {fix}", key)
    if min(shape) == 2:
        other = "two demes `complete: 2`" if section.ring else "two rows a list of `edges`"
        fix = f"use at least 3, or for {other}"
        raise InputError(f"has a side of 2, whose two neighbours would be one deme; {fix}", key)
    limits.check(int(np.prod(shape)), limits.DEMES, "demes", "use fewer", key)
    return Graph("ring" if section.ring else "torus", shape)


def _listed(pairs: Sequence[Sequence[str]], key: str) -> Graph:
    """An edge may stand once in each direction. Demes that are numbers are taken in their order."""
    labels = list(dict.fromkeys(name for pair in pairs for name in pair))
    if not labels:
        raise InputError("is empty; give pairs of demes, as in [[1, 2], [2, 3]]", key)
    limits.check(len(labels), limits.JOINED_DEMES, "demes", "use fewer, or a `torus`", key)
    if all(map(str.isdecimal, labels)):
        labels.sort(key=int)
    number, seen = {name: k for k, name in enumerate(labels)}, set[tuple[int, int]]()
    for k, pair in enumerate(pairs):
        if len(pair) != 2 or pair[0] == pair[1]:
            fix = "give two different demes" + ", with no weight" * (len(pair) == 3)
            raise InputError(f"is {', '.join(pair)}; {fix}", f"{key}.{k}")
        if (edge := (number[pair[0]], number[pair[1]])) in seen:
            raise InputError(f"joins {pair[0]} to {pair[1]} again; keep one", f"{key}.{k}")
        seen.add(edge)
    edges = sorted({(min(edge), max(edge)) for edge in seen})
    return Graph("edges", (len(labels),), tuple(edges), tuple(labels))
