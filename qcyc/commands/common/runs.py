"""What `simulate` and `spectrum` share: the start, the method, the cost and the blocks of runs."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case, Simulation
from qcyc.errors import InputError
from qcyc.model import Kinetics, Model
from qcyc.model.lattice import nearest_state
from qcyc.noise.window import Window, rounded
from qcyc.results.table import Table
from qcyc.simulation import cost
from qcyc.simulation.leap.step_size import steps_in
from qcyc.simulation.run_spec import RunSpec

STEP_SECONDS = 1.0  # between returns to the job, for progress and checkpoints
_LONG = 3600.0  # seconds of one core
_FEW_PLAYERS = 100


def starting_counts(case: Case, settings: Simulation, reference: ReferencePoint | None) -> Array:
    assert case.N is not None
    if not isinstance(settings.start, str):
        return settings.start
    assert reference is not None
    if reference.point is None:
        message = "there is no mixed fixed point to start from; use `centre`, or give the counts"
        raise InputError(message, "simulation.start")
    return nearest_state(reference.point.x, case.N)


def forecast(limit: Kinetics, start: Array, span: float) -> Array:
    """Shares that the flow passes through, at even times."""
    from qcyc.flow.orbits.paths import path  # numba is slow to import

    return path(limit, start, np.linspace(0, span, 257), 1e-7)


def make_run_spec(
    case: Case, model: Model, start: Array, window: Window, burn_in: float, step: float | None
) -> RunSpec:
    """Runs with `window.samples` samples. A leap's step is shortened to divide dt."""
    if step is not None:
        step = window.dt / steps_in(window.dt, step)
    assert case.seed is not None
    return RunSpec(
        model.kinetics(case.N),
        start,
        window.dt,
        window.samples,
        burn_in,
        case.seed,
        case.name,
        step,
        model.fitness_bound(),
    )


def leap_step(settings: Simulation, limit: float, table: Table) -> float:
    """The user's step, or else `limit`, the longest that the dynamics allow."""
    if settings.step is None:
        return rounded(limit, up=False)
    if min(settings.step, settings.dt or np.inf) > 2 * limit:
        table.warnings.append(
            f"the leap's step of {settings.step:g} is too long for these dynamics, and biases "
            f"the result; use {rounded(limit, up=False):g} or less, or leave `step` out"
        )
    return settings.step


def describe_runs(
    table: Table, case: Case, spec: RunSpec, runs: int, duration: float, visited: Array
) -> dict[str, Any]:
    """Record how the runs are made. `visited` holds shares that they are likely to pass through."""
    settings = case.simulation or Simulation()
    leaps = spec.step is not None
    facts: dict[str, Any] = {
        "method": settings.method,
        "runs": runs,
        "duration": duration,
        "dt": spec.dt,
        "burn_in": spec.burn_in,
        **({"step": spec.step} if leaps else {}),
    }
    table.attrs |= {**facts, "approximate": int(leaps), "seed": str(spec.seed)}
    table.add("start", "strategy", spec.start, long_name="counts at the start of each run")
    fewest = spec.N * visited[:, visited.max(axis=0) > 0].min()
    if leaps and fewest < _FEW_PLAYERS:
        table.warnings.append(
            f"a strategy has only about {fewest:.0f} players at times, and the leap is not "
            "accurate for so few; use `method: gillespie`, or a larger N"
        )
    if settings.step is not None and not leaps:
        table.warnings.append("`step` has no effect, as the method is not `leap`")
    _announce_cost(case.name, spec, runs, visited)
    keys = ("duration", "dt", "burn_in", "step")
    chosen = [key for key in keys if facts.get(key) and getattr(settings, key) is None]
    summary = {**facts, "approximate": leaps, "seed": spec.seed, "chosen": chosen}
    table.summary["simulation"] = summary
    return summary


def _announce_cost(name: str, spec: RunSpec, runs: int, visited: Array) -> None:
    events = cost.events(spec, runs, visited)
    seconds = cost.seconds(spec, runs, events)
    if seconds < _LONG:
        return
    advice = "fewer runs or a shorter duration would shorten it"
    if spec.step is None:
        advice = (
            "`simulation.method=leap` is approximate, and its cost does not grow with N; "
            f"otherwise {advice}"
        )
    logging.getLogger("qcyc").warning(
        f"{name}: about {events:.1g} events will take some {seconds / 3600:,.0f} hours of one "
        f"core's time; {advice}"
    )


def record_totals(table: Table, events: float, halved: int) -> None:
    table.attrs["events"] = table.summary["events"] = int(events) if events < 2**63 else events
    if halved:
        table.attrs["halved_steps"] = halved
        table.warnings.append(
            f"{halved:,} leaps were shortened to keep a count from going negative; near the "
            "boundary the leap is not accurate, so check with `method: gillespie`"
        )


def block_size(spec: RunSpec, runs: int) -> int:
    """It never depends on the number of workers, so neither does the order of any sum."""
    if spec.step is not None:
        return min(64, -(-runs // 16))
    return 64 if runs > 128 else 32


@dataclass(frozen=True)
class Blocks(Sequence[tuple[Any, range]]):
    """The tasks (job, some runs), made on demand so that their number costs no memory."""

    job: Any
    runs: int
    size: int

    def __len__(self) -> int:
        return -(-self.runs // self.size)

    def __getitem__(self, index: Any) -> Any:
        first = range(0, self.runs, self.size)[index]
        return self.job, range(first, min(first + self.size, self.runs))
