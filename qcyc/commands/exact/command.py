"""`qcyc exact`: what the master equation gives for a small population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qcyc.commands.exact.datasets import DATASETS, gathered, store
from qcyc.commands.exact.invasion import corner_names, count_edges, fixation_task
from qcyc.commands.exact.point import Findings, FollowPoint
from qcyc.commands.exact.tasks import several_absorbing, solve_task, spectrum_task, wants_law
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.config.case import EXACT_PARTS
from qcyc.errors import InputError
from qcyc.master import reach, spectrum
from qcyc.master.fixation import Invasions
from qcyc.master.states import corner_lattice
from qcyc.model import StateSpace
from qcyc.results.table import Table

_CHECKED = 17  # values of `follow` that are tried before the work starts, its ends among them
_TASK_STATES = 4_000_000  # along edges, in one task
_GRADIENTS = 20_000_000  # numbers along all of `follow`, beyond which `exact.parts` must ask
_SWEEP_POINTS = 1000  # assumed for that limit, since one point of a sweep does not know the others
_SECONDS_PER_EDGE_STATE, _SECONDS_PER_SPECTRUM_STATE = 4e-7, 2e-4  # of one core, roughly


@dataclass(frozen=True, eq=False)
class _Job:
    """The values of the followed parameter, with the players of each population at each."""

    case: Case
    space: StateSpace
    points: list[FollowPoint]
    players: list[tuple[int, ...]]

    @property
    def chosen(self) -> bool:
        """Whether the user named the parts, and so should be warned of any that is missing."""
        return set(self.case.parts) != set(EXACT_PARTS)

    @property
    def has_fixation(self) -> bool:
        return "fixation" in self.case.parts and reach.corners_fit(self.space)

    def fitting(self, fits: reach.Limit) -> list[bool]:
        return [fits(self.space, players) for players in self.players]

    def states(self, which: Sequence[bool]) -> list[int]:
        sizes = zip(self.players, which, strict=True)
        return [self.space.count_states(players) * wanted for players, wanted in sizes]

    def shortfall(self, fits: reach.Limit, missing: Sequence[bool], what: str) -> list[str]:
        """Says that something is left out, from the smallest N at which it is missing."""
        sizes = sorted(zip((point.N for point in self.points), self.players, missing, strict=True))
        onward = " from there on" if sizes[0][0] < sizes[-1][0] else ""
        first = [(players, N) for N, players, lacks in sizes if lacks][:1]
        return [
            f"{reach.shortfall(fits, self.space, *at)}, so {what} left out{onward}" for at in first
        ]


def prepare(case: Case) -> Plan:
    follow = case.follow
    points = [FollowPoint(case, value) for value in (follow.values.tolist() if follow else [None])]
    if (N := max(max(point.players) for point in points)) > reach.FIXATION_PLAYERS:
        raise InputError(
            f"gives {N:,} players, and `exact` takes at most {reach.FIXATION_PLAYERS:,} players; "
            "use fewer, or `qcyc spectrum` for the theory of large populations",
            "follow.N" if follow and follow.name == "N" else "parameters.N",
        )
    tried = np.unique(np.linspace(0, len(points) - 1, _CHECKED).astype(int))
    kinetics = [points[k].model().kinetics(points[k].N) for k in tried]
    job = _Job(case, kinetics[0].space, points, [point.players for point in points])
    table, notes = _coordinates(job), list[str]()
    lawful = [wants_law(case) and not all(map(several_absorbing, kinetics))] * len(points)
    solved = np.logical_and(lawful, job.fitting(reach.law_fits)).tolist()
    if "spectrum" in case.parts:
        missing = np.greater(solved, job.fitting(reach.spectrum_fits)).tolist()
        table.warnings += job.shortfall(reach.spectrum_fits, missing, "the exact spectrum is")
    missing = np.greater(lawful, solved).tolist()
    table.warnings += job.shortfall(reach.law_fits, missing, "the stationary law and spectrum are")
    if "fixation" in case.parts and not job.has_fixation:
        table.warnings.append(
            "fixation and the rare-mutation limit are left out: the populations have over "
            f"{reach.FIXATION_CORNERS:,} pure profiles"
        )
    if case.observe and not wants_law(case):
        table.warnings.append("`observe` needs the part `stationary` in `exact.parts`")
    gradients = _gradients(job, notes)

    M, laws, listed = job.space.strategies, job.states(solved), job.states(gradients)
    rows = len(points) if len(set(job.players)) > 1 else 1
    disk = 8 * max(laws + listed) * (len(points) * (2 * any(laws) + M * any(listed)) + M * rows)
    solving = reach.memory_needed(job.space, job.players[np.argmax(laws)]) if any(laws) else 0
    plan = Plan(
        table, disk=disk + 32 * M * M * len(points), memory=max(150 * N, solving) + 2 * disk
    )
    plan.seconds, plan.advice = _seconds(job, solved), "`exact.parts` can leave parts out"
    plan.work = partial(_work, plan, job, gradients, notes)
    return plan


def _seconds(job: _Job, solved: Sequence[bool]) -> float:
    """The time of one core for all the points, roughly, if the law is `solved` at each or not."""
    laws = [players for players, has_law in zip(job.players, solved, strict=True) if has_law]
    seconds = sum(reach.seconds_needed(job.space, players) for players in laws)
    if "spectrum" in job.case.parts:
        spectra = np.logical_and(solved, job.fitting(reach.spectrum_fits)).tolist()
        seconds += _SECONDS_PER_SPECTRUM_STATE * sum(job.states(spectra))
    if job.has_fixation:
        seconds += _SECONDS_PER_EDGE_STATE * count_edges(job.space) * sum(map(max, job.players))
    return seconds


def _coordinates(job: _Job) -> Table:
    """The table with all that is known before the work."""
    case, follow, sizes = job.case, job.case.follow, [point.N for point in job.points]
    table = Table.of(case.strategies)
    table.attrs["rule"] = case.rule
    if follow:
        table.add(follow.name, follow.name, sizes if follow.name == "N" else follow.values)
        table.attrs |= {"follow": follow.name, "scale": "log" if follow.log else "linear"}
        table.summary["values"] = table.variables[follow.name].data.tolist()
    if len(set(sizes)) == 1 and not (follow and follow.name == "N"):
        table.attrs["N"] = sizes[0]
    table.summary |= {"strategies": list(case.strategies), **table.attrs}
    if job.has_fixation:
        table.summary["residents"] = corner_names(job.space, case.strategies)
        table.add("resident", "resident", table.summary["residents"])
        table.add("invader", "invader", list(case.strategies))
        if len(job.space.blocks) > 1:
            corners, meaning = corner_lattice(job.space).counts, "1 for the strategies of a profile"
            table.add("resident_strategies", ("resident", "strategy"), corners, long_name=meaning)
    if case.populations:
        players = np.array(job.players)[:, job.space.population]
        lead = (follow.name,) if follow and len(set(job.players)) > 1 else ()
        players, meaning = players if lead else players[0], "players in the strategy's population"
        table.add("players", (*lead, "strategy"), players, long_name=meaning)
        table.summary["players"] = players.tolist()
    if case.observe:
        table.add("observable", "observable", list(case.observe))
        table.summary["observables"] = list(case.observe)
    return table


def _gradients(job: _Job, notes: list[str]) -> list[bool]:
    """At which points to compute the gradient. Notes where it is wanted but left out."""
    if "gradient" not in job.case.parts:
        return [False] * len(job.points)
    if job.case.follow and job.case.follow.name == "gradient":
        notes.append("the gradient of selection is left out, since a parameter has its name")
        return [False] * len(job.points)
    fits = job.fitting(reach.gradient_fits)
    points = _SWEEP_POINTS if job.case.point else len(fits)
    if not job.chosen and max(job.states(fits)) * points * job.space.strategies > _GRADIENTS:
        notes.append("the gradient would be large, and is left out unless `exact.parts` names it")
        return [False] * len(fits)
    notes += job.shortfall(reach.gradient_fits, [not each for each in fits], "the gradient is")
    return fits


def _work(plan: Plan, job: _Job, gradients: list[bool], notes: list[str], runner: Runner) -> None:
    table, points = plan.table, job.points
    tasks = list(zip(points, _invasions(job, runner), gradients, strict=True))
    found = [Findings(notes=list(notes)) for _ in points]
    for known, packed in zip(
        found, runner.map("long run", solve_task, tasks, unit="value"), strict=True
    ):
        known.merge(packed)
    if moving := [k for k, known in enumerate(found) if "band" in known.arrays]:
        bands = np.array([found[k].arrays["band"] for k in moving])
        omega = spectrum.frequencies(bands.min(), bands.max())
        table.add("omega", "omega", omega, long_name="angular frequency")
        spectra = [(points[k], found[k].arrays, omega) for k in moving]
        for k, packed in zip(
            moving, runner.map("spectrum", spectrum_task, spectra, unit="value"), strict=True
        ):
            found[k].merge(packed)
    store(table, points, found)

    # What holds for the whole case and was not asked for by name is a remark, not a warning.
    notes = [] if job.chosen else [n for n in found[0].notes if all(n in f.notes for f in found)]
    texts = [known.warnings + [n for n in known.notes if n not in notes] for known in found]
    table.warnings += gathered(points, texts)
    if notes:
        table.summary["notes"], table.attrs["notes"] = notes, "\n".join(notes)
    if not DATASETS.keys() & table.variables.keys():
        plan.refusal = InputError("nothing can be given: " + "; ".join(table.warnings + notes))


def _invasions(job: _Job, runner: Runner) -> Sequence[Invasions | None]:
    """For each point, the invasions on all its edges; None if fixation is not computed."""
    if not job.has_fixation:
        return [None] * len(job.points)
    edges, count, tasks = count_edges(job.space), len(job.points), []
    for point, players in zip(job.points, job.players, strict=True):
        step = max(_TASK_STATES // max(players), 1)
        tasks += [(point, slice(first, first + step)) for first in range(0, edges, step)]
    parts = runner.map("fixation", fixation_task, tasks, total=edges * count, unit="pair")
    fields = (np.concatenate([part[name] for part in parts]) for name in Invasions._fields)
    return list(map(Invasions, *(np.split(field, count) for field in fields)))
