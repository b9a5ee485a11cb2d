"""The runs of `simulate`: blocks of them, which stream their samples to the file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common import runs
from qcyc.commands.plan import Runner
from qcyc.model.formula import Formula
from qcyc.model.shares import population_sizes, variables_in
from qcyc.results.table import Table
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.moments import Moments
from qcyc.simulation.statistics.pooling import by_deme, pooled, summed
from qcyc.simulation.statistics.spread import Spread
from qcyc.simulation.statistics.territory import Territory
from qcyc.simulation.statistics.time_averages import ENOUGH_RUNS, Batches, quantities
from qcyc.tasks import Store, TaskProgress

PIECE = 2**20  # counts that are held at once
MOST_PATH_VALUES = 2**22  # samples times strategies, of `path_mean`


class Totals(NamedTuple):
    """What a block of runs, or all of them, gave."""

    events: Array
    halved: Array  # leaps
    absorbed: Array  # runs
    lost: Array  # runs that lost for good a species of the attractor
    strayed: Array  # runs that went over to another attractor
    averages: Array  # the Moments of each share and observable, over the samples that count
    plain: Array  # the same over all samples, where a run can be lost
    fixation: Array  # the Moments of the time to absorption, by the strategy that fixed
    batch_sums: Array  # of each run, as in Batches; of none if there are enough runs
    runs: Array
    path: Array  # the Spread of the shares at each time
    observed_path: Array  # and that of the observables


@dataclass(frozen=True, eq=False)
class Ensemble:
    spec: RunSpec
    runs: int
    kept: int  # the first runs, whose samples are stored
    batches: Batches
    territory: Territory | None = None  # if runs count only until they leave an attractor

    @cached_property
    def whole(self) -> RunSpec:
        """The runs as their averages see them, with any demes as one population."""
        return pooled(self.spec)

    @property
    def has_path(self) -> bool:
        """Whether the mean and deviation at each time are few enough to be gathered."""
        return self.spec.samples * len(self.whole.start) <= MOST_PATH_VALUES

    @property
    def observable_count(self) -> int:
        return len(self.batches.observables)

    @property
    def has_observed_path(self) -> bool:
        """As `has_path`, for the observables, which may be far fewer than the strategies."""
        return 0 < self.spec.samples * self.observable_count <= MOST_PATH_VALUES

    @property
    def disk(self) -> int:
        """The bytes of the result, roughly."""
        series = self.kept + 2 * bool(self.kept) + 3 * self.has_path
        columns = len(self.whole.start) + self.observable_count
        in_demes = self.kept * len(self.spec.start) * bool(self.spec.demes)
        return 8 * ((series * columns + in_demes) * self.spec.samples + 2 * self.kept)

    @property
    def plain_batches(self) -> Batches | None:
        """For plain averages, which stand in for the others if many runs are lost."""
        if self.territory is None or not self.territory.can_be_lost:
            return None
        return Batches(self.spec.samples, self.spec.samples, self.batches.observables)

    def simulate(self, runner: Runner, table: Table) -> Totals:
        """Do the runs, and add those that are kept to the table."""
        stores = self._stores(runner, table) if self.kept else {}

        def receive(piece: Arrays) -> None:
            for name in stores.keys() & piece.keys():
                in_time = "time" in table.variables[name].dims
                corner = piece["corner"].tolist() if in_time else [int(piece["corner"][0]), 0]
                stores[name].write(corner[: piece[name].ndim], piece[name])

        total = runs.fold_blocks(
            runner, "runs", _advance, _combine, self, self.spec, self.runs, receive=receive
        )
        return Totals(**total)

    def _stores(self, runner: Runner, table: Table) -> dict[str, Store]:
        space = self.spec.kinetics.space
        lengths = {"run": self.kept, "time": self.spec.samples, "strategy": space.counted_species}
        lengths["population_name"] = len(space.blocks)
        by_population = ("run", "population_name") if len(space.blocks) > 1 else ("run",)
        counts = f"{space.words.players} of each {space.words.strategy}"
        datasets = [
            ("n", ("run", "time", "strategy"), np.int64, counts),
            ("fixation_time", ("run",), np.float64, "when the run was absorbed, or NaN"),
            (
                "fixed",
                by_population,
                np.int64,
                f"place of the {space.words.strategy} that fixed, or -1",
            ),
        ]
        if demes := self.spec.demes:
            lengths["deme"] = demes.graph.demes
            datasets[0] = ("n", ("run", "time", "deme", "strategy"), np.int64, counts)
            meaning = f"{counts}, in all demes"
            datasets.append(("n_total", ("run", "time", "strategy"), np.int64, meaning))
        if self.observable_count:
            lengths["observable"], meaning = self.observable_count, "each observable in each sample"
            datasets.append(("observed_series", ("run", "time", "observable"), np.float64, meaning))
        if names := space.variables.switching + space.variables.continuous:
            lengths["variable"], meaning = len(names), "each variable of the environment"
            datasets.append(("environment", ("run", "time", "variable"), np.float64, meaning))
        stores = {}
        for name, dims, dtype, meaning in datasets:
            stores[name] = runner.store(name, [lengths[dim] for dim in dims], dtype)
            table.add(name, dims, stores[name], long_name=meaning)
        return stores


def sampled_quantities(spec: RunSpec, observables: Sequence[Formula], n: Array) -> list[Array]:
    """The `quantities` of the states n (..., M), with the value of each variable, and 0 for t."""
    values, space = quantities(observables, spec.kinetics.densities(n)), spec.kinetics.space
    variables = [*variables_in(spec.kinetics, n).values()]
    values[space.counted_species : space.counted_species + len(variables)] = variables
    if space.variables.has_time:
        values[space.strategies - 1] = np.zeros(n.shape[:-1])
    return values


def _begin(ensemble: Ensemble, block: range) -> Arrays:
    spec, M = ensemble.spec, len(ensemble.whole.start)
    state = run_block.begin(spec, block, max(PIECE // (len(block) * len(spec.start)), 2))
    state["batch_sums"] = ensemble.batches.begin(len(block), M)
    if plain := ensemble.plain_batches:
        state["plain_sums"] = plain.begin(len(block), M)
    state["lost"], state["strayed"] = np.zeros((2, len(block)), bool)
    state["path"] = np.zeros((2, spec.samples * ensemble.has_path, M))
    times = spec.samples * ensemble.has_observed_path
    state["observed_path"] = np.zeros((2, times, ensemble.observable_count))
    return state


def _gather(ensemble: Ensemble, state: Arrays, n: Array) -> Array:
    """Add the block's full window of samples to its sums, and give its observables.

    The samples n are (run, sample, M), and the observables (run, sample, observable).
    """
    first, batches = int(state["first"]), ensemble.batches
    shares, counted = ensemble.whole.kinetics.densities(n), None
    if territory := ensemble.territory:
        intact = territory.before_loss(n) & ~state["lost"][:, None]
        counted, early = intact & ~state["strayed"][:, None], max(batches.skipped - first, 0)
        at_home = territory.before_straying(n[:, early:])
        counted[:, early:] &= at_home
        state["lost"], state["strayed"] = ~intact[:, -1], state["strayed"] | ~at_home.all(axis=1)
    values = sampled_quantities(ensemble.whole, batches.observables, n)
    state["batch_sums"] = batches.with_quantities(state["batch_sums"], values, first, counted)
    if plain := ensemble.plain_batches:
        state["plain_sums"] = plain.with_quantities(state["plain_sums"], values, first)
    if ensemble.has_path:
        state["path"] = state["path"].copy()  # the last state may still be on its way to the disk
        state["path"][:, first : first + n.shape[1]] = Spread.of(shares)
    observed = np.moveaxis(np.reshape(values[shares.shape[-1] :], (-1, *n.shape[:2])), 0, -1)
    if ensemble.has_observed_path:
        state["observed_path"] = state["observed_path"].copy()
        state["observed_path"][:, first : first + n.shape[1]] = Spread.of(observed)
    return observed


def _advance(task: tuple[Ensemble, range], state: Arrays | None) -> TaskProgress:
    ensemble, block = task
    spec, space = ensemble.spec, ensemble.spec.kinetics.space.without_variables
    state = state or _begin(ensemble, block)
    if not run_block.fill(spec, state, runs.STEP_SECONDS):
        return TaskProgress(state, run_block.share_done(spec, state))

    n, kept = summed(spec, state["samples"]), max(ensemble.kept - block.start, 0)
    observed = _gather(ensemble, state, n)
    piece = {"corner": np.array([block.start, int(state["first"]), 0, 0])}
    if variables := variables_in(spec.kinetics, n[:kept]):
        piece["environment"] = np.stack([*variables.values()], axis=-1, dtype=float)
    n = n[..., : space.strategies]
    piece["n"] = n[:kept].astype(np.int64, copy=False)
    if spec.demes:
        piece |= {"n": by_deme(spec, state["samples"][:kept]), "n_total": piece["n"]}
    piece |= {"observed_series": observed[:kept]} if ensemble.observable_count else {}
    if run_block.slide(spec, state):
        return TaskProgress(state, run_block.share_done(spec, state), piece if kept else None)

    when = state["absorbed"] - spec.burn_in
    won = _alone(ensemble.whole, n[:, -1]) & np.isfinite(when)[:, None]
    members = space.population == np.arange(space.population.max() + 1)[:, None]
    winners = won[:kept, None] & members  # (run, population, M)
    fixed = np.where(winners.any(axis=-1), winners.argmax(axis=-1), -1)
    piece |= {"fixed": fixed if fixed.shape[1] > 1 else fixed[:, 0], "fixation_time": when[:kept]}
    averages, plain = ensemble.batches.moments(state["batch_sums"]), ensemble.plain_batches
    totals = Totals(
        events=np.asarray(state["events"].sum()),
        halved=np.asarray(state["halved"].sum()),
        absorbed=np.asarray(np.isfinite(when).sum()),
        lost=np.asarray(state["lost"].sum()),
        strayed=np.asarray((state["strayed"] & ~state["lost"]).sum()),
        averages=np.array(averages),
        plain=np.array(plain.moments(state["plain_sums"]) if plain else averages),
        fixation=np.array(Moments.of(state["absorbed"][:, None], counted=won)),
        batch_sums=state["batch_sums"][: len(block) * (ensemble.runs < ENOUGH_RUNS)],
        runs=np.asarray(len(block)),
        path=state["path"],
        observed_path=state["observed_path"],
    )
    return TaskProgress(totals._asdict(), 1.0, piece if kept else None)


def _alone(spec: RunSpec, n: Array) -> Array:
    """(run, M): whether each is all that is left of its population, in the counts n (run, M)."""
    if spec.kinetics.space.has_densities:
        return (n > 0) & (n == n.sum(axis=1, keepdims=True))
    return n == population_sizes(spec.kinetics)[: n.shape[1]]


def _combine(left: Arrays, right: Arrays) -> Arrays:
    counts = ("events", "halved", "absorbed", "lost", "strayed", "runs")
    total = {name: left[name] + right[name] for name in counts}
    for name in ("averages", "plain", "fixation"):
        total[name] = np.array(Moments(*left[name]).joined(Moments(*right[name])))
    for name in ("path", "observed_path"):
        spread = Spread(*left[name]).joined(Spread(*right[name]), left["runs"], right["runs"])
        total[name] = np.array(spread)
    batch_sums = np.concatenate([left["batch_sums"], right["batch_sums"]])
    return total | {"batch_sums": batch_sums}
