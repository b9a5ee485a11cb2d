"""The deterministic path beside the runs, as a task that shows progress and resumes."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.cost import Cost
from qcyc.commands.common.runs import STEP_SECONDS
from qcyc.commands.plan import Runner
from qcyc.commands.simulate.ensemble import PIECE
from qcyc.commands.simulate.observed import record_in_flow
from qcyc.errors import JobError
from qcyc.flow.orbits import mean_path
from qcyc.flow.orbits.chart import INFINITE
from qcyc.flow.orbits.cost import terms
from qcyc.flow.orbits.paths import Fate, Position, follow, most_steps, out_of_range
from qcyc.flow.orbits.standstill import merges_with_end
from qcyc.model import Kinetics
from qcyc.model.formula import Formula
from qcyc.results.table import Table
from qcyc.simulation.statistics.time_averages import Batches
from qcyc.tasks import TaskProgress

_SECONDS_PER_TERM = 1.5e-7  # of the flow, in the steps that stand for one step of the forecast


@dataclass(frozen=True, eq=False)
class DeterministicPath:
    """From the shares `start` at the time -burn_in, sampled at 0, dt, … like the runs."""

    mean_field: Kinetics
    start: Array
    burn_in: float
    dt: float
    batches: Batches
    stored: bool

    @property
    def span(self) -> float:
        return self.burn_in + (self.batches.samples - 1) * self.dt

    @property
    def variables(self) -> tuple[str, ...]:
        return self.mean_field.space.variables.continuous

    def cost(self, forecast: mean_path.Forecast) -> Cost:
        stretches = 0.0 if forecast.complete else self.span / forecast.covered
        steps = stretches * most_steps(self.mean_field)
        advice = "`simulation.keep=0` leaves it out, and a shorter duration would shorten it"
        return Cost(_SECONDS_PER_TERM * terms(self.mean_field) * steps, advice)

    def integrate(self, runner: Runner, table: Table, observables: Mapping[str, Formula]) -> Array:
        """Add the path and its observables to the table if it is to be stored.

        Gives its sums, as in Batches.
        """
        samples, receive = self.batches.samples, None
        if self.stored:
            times = runner.store("time", (samples,), float)
            species, variables = self.mean_field.space.counted_species, self.variables
            shares = runner.store("deterministic", (samples, species), float)
            table.add("time", "time", times, long_name="time since the end of any burn-in")
            meaning = "shares, under the flow"
            table.add("deterministic", ("time", "strategy"), shares, long_name=meaning)
            if variables:
                name, dims = "deterministic_environment", ("time", "variable")
                values = runner.store(name, (samples, len(variables)), float)
                table.add("variable", "variable", list(variables))
                table.add(name, dims, values, long_name="the environment, under the flow")
            observe = record_in_flow(runner, table, observables, samples)

            def receive(piece: Arrays) -> None:
                first = int(piece["first"])
                observe(first, piece["shares"])
                times.write([first], np.arange(first, first + len(piece["shares"])) * self.dt)
                shares.write([first, 0], piece["shares"][:, :species])
                if variables:
                    values.write([first, 0], piece["shares"][:, species : species + len(variables)])

        total = runner.fold(
            "deterministic path",
            _advance,
            [self],
            lambda only, _: only,
            total=samples,
            unit="sample",
            receive=receive,
        )
        if np.isfinite(total["merged"]):
            table.warnings.append(
                "on the deterministic path a variable comes so near an end of its range that "
                f"round-off decides when it leaves, so from the time {total['merged']:.6g} on its "
                "timing is unreliable; only an end at 0 keeps all digits"
            )
        if total["fate"] == Fate.SLIDING:
            table.warnings.append(
                "the deterministic path meets a jump in the rates, from both sides of which the "
                "flow points inwards; it is NaN from there on, and exact runs are not affected"
            )
        elif total["fate"] == Fate.UNBOUNDED:
            table.warnings.append(
                f"the deterministic path leaves for infinity: it passes {INFINITE:g} at the time "
                f"{total['now']:.6g}, and is NaN from there on"
            )
        return total["batch_sums"]


def _left_range(path: DeterministicPath, position: Position) -> JobError:
    mean_field, k = path.mean_field, int(out_of_range(path.mean_field, position.x).argmax())
    column, name = mean_field.space.counted + k, path.variables[k]
    ends = f"[{mean_field.floors[column]:g}, {mean_field.ceilings[column]:g}]"
    return JobError(
        f"on the deterministic path {name} leaves its range {ends}, and is "
        f"{position.x[column]:.6g} at t = {position.now + path.burn_in:.6g}; change "
        f"`environment.{name}.rate`, or give a wider `environment.{name}.range`"
    )


def _advance(path: DeterministicPath, state: Arrays | None) -> TaskProgress:
    """The clock decides only where to pause between stretches, so it changes no number."""
    samples, M = path.batches.samples, len(path.start)
    position, first, sums = Position(path.start, -path.burn_in), 0, path.batches.begin(1, M)
    if state is not None:
        fate, stiff, pace = Fate(int(state["fate"])), bool(state["stiff"]), tuple(state["pace"])
        position = Position(state["x"], float(state["now"]), fate, stiff, pace)
        first, sums = int(state["taken"]), state["batch_sums"]
    merged = np.inf if state is None else float(state.get("merged", np.inf))
    taken, pieces, deadline = first, [], time.monotonic() + STEP_SECONDS
    most = most_steps(path.mean_field)
    while True:
        times = np.arange(taken, min(taken + most, samples)) * path.dt
        shares, position = follow(path.mean_field, position, times)
        if position.fate == Fate.OUT_OF_RANGE:
            raise _left_range(path, position)
        if len(shares):
            hidden = merges_with_end(path.mean_field, shares, path.start)
            merged = min([merged, *times[: len(shares)][hidden][:1]])
            sums = path.batches.added(sums, shares[None], taken)
        pieces.append(shares)
        taken += len(shares)
        if taken == samples or (taken - first) * M >= PIECE or time.monotonic() > deadline:
            break
    reached = {**position._asdict(), "taken": taken, "merged": merged, "batch_sums": sums}
    elapsed = max((position.now + path.burn_in) / path.span, (taken - 1) * path.dt / path.span)
    return TaskProgress(
        {name: np.asarray(value) for name, value in reached.items()},
        1.0 if taken == samples else min(elapsed, np.nextafter(1, 0)),
        {"first": np.array(first), "shares": np.concatenate(pieces)} if path.stored else None,
    )
