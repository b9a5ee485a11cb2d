"""A job's points: each unswept case, and each point of a swept one. A plan is made for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qcyc.arrays import Array
from qcyc.commands.common.reference_point import near_on_branch
from qcyc.commands.plan import Plan
from qcyc.commands.registry import Command
from qcyc.commands.sweep.points import Values, extent, sweep_points
from qcyc.config import Case, Experiment
from qcyc.errors import InputError
from qcyc.execution.workers.pools import NO_ANSWER
from qcyc.job.common_facts import add_common_facts
from qcyc.results.table import Table


class Point(NamedTuple):
    number: int  # within the job
    case: Case
    values: Values  # none, if the case is not swept
    near: Array | None = None  # in place of the case's, where that would leave the sweep's branch

    def unswept(self) -> Case:
        case = self.case if self.near is None else replace(self.case, near=self.near)
        return case.at(self.values) if self.values else case


def points_of(experiment: Experiment) -> list[Point]:
    points: list[Point] = []
    for case in experiment.cases:
        sweep = sweep_points(case)
        on_branch = near_on_branch(case, sweep)
        for place, values in enumerate(sweep):
            points.append(Point(len(points), case, values, on_branch.get(place)))
    return points


def plans(command: Command, points: Sequence[Point]) -> Iterator[Plan | InputError]:
    """The plan of each point in turn, or the error that refuses an unswept case."""
    cases: dict[int, Case] = {}
    if len(points) > 1 and (prefetch := getattr(command.module("command"), "prefetch", None)):
        for point in points:
            with suppress(InputError):
                cases[point.number] = point.unswept()
        with suppress(*NO_ANSWER):  # the point at fault fails again by itself
            prefetch(list(cases.values()))
    for point in points:
        try:
            case = cases.get(point.number) or point.unswept()
            plan = command.prepare(case)
            add_common_facts(plan.table, command, case)
        except NO_ANSWER as error:
            if point.values:
                yield Plan(Table(), refusal=as_refusal(error))
            elif isinstance(error, InputError):
                yield error
            else:
                raise
        else:
            yield plan


def as_refusal(error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    return InputError(f"the numerical method failed ({type(error).__name__}: {error})")


def located(error: InputError, experiment: Experiment, point: Point) -> InputError:
    """The error with its file, line and case. One from a sweep stands for all its points."""
    if point.values:
        where = f"no point of the sweep has an answer, and this is at {extent([point.values])}"
        error = InputError(f"{error.message} ({where})", error.key)
    return experiment.locate(error, point.case)
