"""What the engine for demes reads and works in, as arrays for compiled code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model.demes import Graph
from qcyc.model.formula import Formula
from qcyc.model.process import player_unit
from qcyc.simulation.demes.candidate import CandidateRows, candidate
from qcyc.simulation.lanes import conditions as condition_code
from qcyc.simulation.lanes.routines import Routine, routine
from qcyc.simulation.lanes.table import GENERATOR_ROWS, ROUND_OFF, round_off_among
from qcyc.simulation.lanes.vectors import aligned_table
from qcyc.simulation.present.draws import STREAMS
from qcyc.simulation.run_spec import RunSpec

TICKETS_EACH = 12  # that a deme with events has on average, when they are dealt
_ROOM = 4  # times as many may be added before they must be dealt again
MOST_DRAWN = 512  # candidates whose random numbers are drawn at once
DEGREE, CEILING, CHANGED_IN = range(3)  # the entries of a record that follow its amounts


class Rules(NamedTuple):
    """The process of one deme, and the graph. Amounts are counts times `unit`; rates are over N."""

    demes: int
    species: int
    N: float
    unit: float
    round_off: float  # a rate may lie this far below 0
    lanes: int  # candidates that are worked out at once
    candidate: Routine
    rows: CandidateRows
    migration: Array  # (species,): the rate for each unit of amount, along each edge
    swaps: bool  # whether a migrant takes another's place, as in a population of fixed size
    population: Array  # (species,): the number of each one's
    population_amount: Array  # (species,)
    first_neighbour: Array  # (deme + 1,): where each deme's neighbours stand in `neighbours`
    neighbours: Array
    condition: int  # the address of the routine that says whether a run has ended, or 0
    condition_numbers: Array


class Supply(NamedTuple):
    """The random numbers of the candidates to come."""

    streams: Array  # (4, STREAMS): the words of SFC64 generators
    waits: Array  # exponential
    spots: Array  # uniform, like the rest: for the ticket and the neighbour
    marks: Array
    partners: Array

    @classmethod
    def empty(cls) -> Supply:
        return cls(aligned_table(GENERATOR_ROWS, STREAMS), *aligned_table(4, MOST_DRAWN))


class Work(NamedTuple):
    """A deme's *record* holds its amounts, its DEGREE and CEILING, and the turn it CHANGED_IN.

    A spare record for each lane follows. It stands in for a neighbour that takes no part.
    """

    records: Array  # (deme + lane, width)
    width: int
    tickets: Array  # the deme that holds each
    most_tickets: int
    table: Array  # (row, lane): the candidates of one turn
    places: Array  # (lane, 2): the candidate's deme and neighbour
    totals: Array  # (species + 1,): the amounts over all demes, and the condition's answer

    @classmethod
    def empty(cls, rules: Rules) -> Work:
        S, width = rules.species, rules.species + CHANGED_IN + 1
        records = aligned_table(rules.demes + rules.lanes, width)
        records[: rules.demes, S + DEGREE] = np.diff(rules.first_neighbour)
        records[rules.demes :, S + CEILING] = np.inf
        tickets = np.zeros(_ROOM * TICKETS_EACH * rules.demes, np.int32)
        table = aligned_table(rules.rows.end, rules.lanes)
        table[ROUND_OFF] = rules.round_off
        places = np.zeros((rules.lanes, 2), np.int64)
        return cls(records, width, tickets, len(tickets), table, places, np.zeros(S + 1))


def _lanes_for(demes: int) -> int:
    """About √demes candidates in a row fall in different demes, so more lanes would be wasted."""
    return 4 if demes < 48 else 8 if demes < 256 else 16


def rules_of(spec: RunSpec, conditions: Sequence[Formula] = ()) -> Rules:
    """The rules of runs in the spec's demes. `conditions` are on the shares over all demes."""
    kinetics, demes = spec.kinetics, spec.demes
    assert demes and kinetics.N is not None
    space, unit, lanes = kinetics.space, player_unit(kinetics.N), _lanes_for(demes.graph.demes)
    amounts = kinetics.constant("size")[space.population]
    condition, numbers = 0, np.zeros(1)
    if conditions:
        code, numbers = condition_code.ConditionCode.of(conditions, amounts * demes.graph.demes)
        condition = condition_code.address(code)
    mean_start = spec.start.reshape(demes.graph.demes, -1).mean(axis=0)
    typical_rates = kinetics.propensities(np.array([mean_start, kinetics.counts(kinetics.centre)]))
    return Rules(
        demes.graph.demes,
        space.strategies,
        float(kinetics.N),
        unit,
        round_off_among(typical_rates),
        lanes,
        routine(candidate, kinetics, lanes, spec.moderate),
        CandidateRows.of(space.strategies),
        demes.migration / (unit * kinetics.N),
        not space.has_densities,
        np.array(space.population),
        amounts,
        *_neighbours(demes.graph),
        condition,
        numbers,
    )


def _neighbours(graph: Graph) -> tuple[Array, Array]:
    """Where each deme's neighbours begin, and all of them. A last deme with none reads a spare."""
    both_ways = np.concatenate([graph.edges, graph.edges[:, ::-1]])
    source, target = both_ways[np.argsort(both_ways[:, 0], kind="stable")].T
    first_neighbour = np.searchsorted(source, np.arange(graph.demes + 1))
    return first_neighbour, np.append(target, 0).astype(np.int32)
