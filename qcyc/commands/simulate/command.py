"""`qcyc simulate`: single runs beside the deterministic path, streamed to the file."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common import runs
from qcyc.commands.common.reference_point import ReferencePoint, by_name
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case, Simulation
from qcyc.errors import InputError
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.orbits.paths import path
from qcyc.model import Kinetics
from qcyc.noise.periodogram import add
from qcyc.noise.theory import LinearNoise
from qcyc.noise.window import Window, choose_window
from qcyc.results.table import Table
from qcyc.simulation import run_block
from qcyc.simulation.leap.step_size import dynamic_limit, stationary_limit
from qcyc.simulation.run_spec import RunSpec
from qcyc.tasks import TaskProgress

_PIECE = 2**20  # counts that are held at once


def prepare(case: Case) -> Plan:
    assert case.N is not None
    model, table = case.model(), Table.of(case.strategies)
    settings = case.simulation or Simulation()
    count = 1 if settings.runs is None else settings.runs
    if count == 0:
        raise InputError("is 0, which leaves nothing to simulate; use 1 or more", "simulation.runs")
    model.kinetics(case.N)
    mean_field, reference = model.kinetics(), None
    if isinstance(settings.start, str):
        reference = ReferencePoint.of(case, model)
        table.warnings += reference.warnings
    start = runs.starting_counts(case, settings, reference)

    point = reference.point if reference else None
    modes = point.eigenvalues if point else np.linalg.eigvals(mean_field.jacobian(start / case.N))
    window = choose_window(modes, settings.duration, settings.dt)
    burn_in = settings.burn_in or 0.0
    visited = runs.forecast(mean_field, start / case.N, burn_in + window.duration)
    step = None
    if settings.method == "leap":
        step = runs.leap_step(settings, _longest_step(mean_field, point, visited), table)
    closed = Window(window.samples + 1, window.dt)  # with a sample at the end too
    spec = runs.make_run_spec(case, model, start, closed, burn_in, step)

    facts = {"rule": case.rule, "N": case.N}
    table.attrs |= facts
    table.summary |= facts | {"start": by_name(case.strategies, start)}
    runs.describe_runs(table, case, spec, count, window.duration, visited)
    disk = 8 * ((count + 2) * closed.samples * len(start) + 2 * count)
    return Plan(table, partial(_work, table, case, mean_field, spec, count), disk, 64 * _PIECE)


def _longest_step(mean_field: Kinetics, point: FixedPoint | None, visited: Array) -> float:
    """Noise takes runs off the deterministic path, so an unstable start tells little."""
    if point is not None and not point.stable:
        visited = np.vstack([visited, np.eye(len(point.x)) * 0.9 + 0.1 * point.x])
    step = dynamic_limit(mean_field, visited)
    theory = LinearNoise.at(mean_field, visited[-1] if point is None else point.x)
    settled = np.abs(mean_field.flow(theory.x)).max() < 1e-3 * mean_field.rates(theory.x).sum()
    if settled and np.linalg.eigvals(theory.J).real.max() < -1e-9 / step:
        return stationary_limit(theory.J, theory.B, step)
    return step


def _work(
    table: Table, case: Case, mean_field: Kinetics, spec: RunSpec, count: int, runner: Runner
) -> None:
    n = runner.store("n", (count, spec.samples, len(spec.start)), np.int64)
    fixed = runner.store("fixed", (count,), np.int64)
    when = runner.store("fixation_time", (count,), float)

    def receive(piece: Arrays) -> None:
        n.write(piece["corner"].tolist(), piece["samples"])
        if "fixed" in piece:
            fixed.write(piece["corner"][:1].tolist(), piece["fixed"])
            when.write(piece["corner"][:1].tolist(), piece["when"])

    size = runs.block_size(spec, count)
    total = runner.fold(
        "runs",
        _advance,
        runs.Blocks(spec, count, size),
        add,
        total=count,
        unit="run",
        warm=partial(run_block.warm, spec, min(size, count)),
        receive=receive,
    )
    table.add("n", ("run", "time", "strategy"), n)
    table.add("fixed", "run", fixed, long_name="place of the strategy that fixed, or -1")
    table.add("fixation_time", "run", when, long_name="when the run was absorbed, or NaN")
    _add_path(table, mean_field, spec, runner)
    _add_findings(table, case, total, count)


def _advance(task: tuple[RunSpec, range], state: Arrays | None) -> TaskProgress:
    spec, block = task
    M = len(spec.start)
    if state is None:
        state = run_block.begin(spec, block, window=max(_PIECE // (len(block) * M), 2))
        state["summed"] = np.zeros(M)
    if not run_block.fill(spec, state, runs.STEP_SECONDS):
        return TaskProgress(state, run_block.share_done(spec, state))
    samples = state["samples"]
    piece = {"corner": np.array([block.start, state["first"], 0]), "samples": samples}
    state["summed"] = state["summed"] + samples.sum(axis=(0, 1), dtype=float)
    if run_block.slide(spec, state):
        return TaskProgress(state, run_block.share_done(spec, state), piece)

    when = state["absorbed"] - spec.burn_in
    won = (samples[:, -1] == spec.N) & np.isfinite(when)[:, None]
    piece |= {"fixed": np.where(won.any(axis=1), won.argmax(axis=1), -1), "when": when}
    tallies = {
        "events": state["events"].sum(),
        "halved": state["halved"].sum(),
        "absorbed": np.isfinite(when).sum(),
        "shares": state["summed"] / (spec.N * float(spec.samples)),
        "wins": won.sum(axis=0),
        "waits": np.nan_to_num(when) @ won,
    }
    return TaskProgress({name: np.asarray(value) for name, value in tallies.items()}, 1.0, piece)


def _add_path(table: Table, mean_field: Kinetics, spec: RunSpec, runner: Runner) -> None:
    K, M = spec.samples, len(spec.start)
    time = runner.store("time", (K,), float)
    flow = runner.store("deterministic", (K, M), float)
    x, now = spec.start / spec.N, -spec.burn_in
    for first in range(0, K, _PIECE // M):
        times = np.arange(first, min(first + _PIECE // M, K)) * spec.dt
        shares = path(mean_field, x, times - now)
        time.write([first], times)
        flow.write([first, 0], shares)
        x, now = shares[-1], times[-1]
    table.add("time", "time", time, long_name="time since the end of any burn-in")
    table.add("deterministic", ("time", "strategy"), flow, long_name="shares, under the flow")


def _add_findings(table: Table, case: Case, total: Arrays, count: int) -> None:
    runs.record_totals(table, float(total["events"]), int(total["halved"]))
    mean, wins = total["shares"] / count, total["wins"]
    table.add("mean", "strategy", mean, long_name="share, averaged over runs and samples")
    table.summary |= {
        "mean": by_name(case.strategies, mean),
        "absorbed": int(total["absorbed"]),
        "fixed": by_name(case.strategies, wins),
        "mean_fixation_time": by_name(
            case.strategies, total["waits"] / np.where(wins > 0, wins, np.nan)
        ),
    }
    if 0 < total["absorbed"] < count:
        table.warnings.append(
            f"{count - int(total['absorbed'])} of {count} runs were not yet absorbed, so the "
            "counts and mean times of fixation leave out the slowest; lengthen `duration`"
        )
