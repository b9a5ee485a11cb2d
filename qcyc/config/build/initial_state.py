"""The sections that describe a population: `near`, and `simulation` with its start."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.case import Simulation
from qcyc.config.schema.sections import SimulationSection
from qcyc.config.syntax.spelling import suggestion
from qcyc.errors import InputError
from qcyc.model.lattice import nearest_state

Mix = list[float] | dict[str, float]


def _amounts(mix: Mix, strategies: Sequence[str], key: str) -> Array:
    if isinstance(mix, dict):
        for name in mix:
            if name not in strategies:
                message = f"is not a strategy of this game; {suggestion(name, strategies)}"
                raise InputError(message, f"{key}.{name}")
        mix = [mix.get(name, 0.0) for name in strategies]
    if len(mix) != len(strategies):
        message = f"has length {len(mix)}; give {len(strategies)} entries, one for each strategy"
        raise InputError(message, key)
    if max(mix) > limits.POPULATION:
        raise InputError(f"holds {max(mix):g}; give shares that sum to 1", key)
    return np.array(mix, dtype=float)


def read_near(mix: Mix | None, strategies: Sequence[str], N: int | None) -> Array | None:
    if mix is None:
        return None
    amounts = _amounts(mix, strategies, "near")
    total = amounts.sum()
    # It only points at a fixed point, so shares rounded to a digit or two will do.
    if abs(total - 1) > 0.11 and total != N:
        raise InputError(f"sums to {total:.10g}; give shares that sum to 1", "near")
    return amounts / total


def _counts(mix: Mix, strategies: Sequence[str], N: int) -> Array:
    key = "simulation.start"
    amounts = _amounts(mix, strategies, key)
    total = amounts.sum()
    if abs(total - 1) <= 1e-5:
        return nearest_state(amounts, N)
    if (amounts != np.rint(amounts)).any() and total > 1.5:
        raise InputError("holds a fraction of a player; give whole counts, or shares", key)
    if total != N:
        fix = f"give counts that sum to N = {N}, or shares that sum to 1 (1/3 is allowed)"
        raise InputError(f"sums to {total:.15g}; {fix}", key)
    return amounts.astype(np.int64)


def read_simulation(
    section: SimulationSection, strategies: Sequence[str], N: int | None
) -> Simulation:
    fields: dict[str, Any] = dict(section)
    if N is None:  # nothing can be simulated, and the reader refuses a job that tries
        fields["start"] = "fixed_point"
    elif section.start == "centre":
        fields["start"] = nearest_state(np.ones(len(strategies)), N)
    elif not isinstance(section.start, str):
        fields["start"] = _counts(section.start, strategies, N)
    if section.duration and section.dt and section.runs != 0:
        samples = section.duration / section.dt
        if samples < 1 - 1e-9:
            message = (
                f"is {section.dt:g}, longer than the duration; use {section.duration:g} or less"
            )
            raise InputError(message, "simulation.dt")
        fix = "shorten it, or raise `dt`"
        limits.check(samples, limits.SAMPLES, "samples a run", fix, "simulation.duration")
    return Simulation(**fields)
