"""`qcyc fixedpoints` with `follow`: how the fixed points move, and where they bifurcate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.facts import by_name
from qcyc.commands.common.families import describe_axis, family_of, objection, some
from qcyc.commands.fixedpoints import forced
from qcyc.commands.fixedpoints.follow_tasks import (
    Reading,
    Tracing,
    branches_of,
    cycles_of,
    read_diagram,
    trace_diagram,
)
from qcyc.commands.fixedpoints.point_tables import record
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Axis, Case
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.fixed_points import AT_A_KINK, CONTINUUM, IMPRECISE, MISSED
from qcyc.flow.equilibria.kinds import KINK
from qcyc.flow.equilibria.mixed import tie
from qcyc.flow.equilibria.multistart import completeness_warnings
from qcyc.flow.forced.search import LEAVES, NOT_ISOLATED, UNSETTLED
from qcyc.flow.orbits.field import warm
from qcyc.flow.periodic.search import DOUBTS
from qcyc.model import Kinetics
from qcyc.results.table import Table, suffixed

_DEGENERATE = (
    "a degenerate fixed point cannot be traced, so it is in the result with the branch -1, and in "
    "no table of branches; `fixedpoints` without `follow` shows it"
)
_SEARCHED = 49  # models in which branches are sought, whatever the user's values
_ENTRIES_IN_A_TASK = 1024  # of the Jacobians at the values that one task reads
_ROUND_OFF = 1e-12  # of a range: a value this near 0 is 0


def prepare(case: Case, axis: Axis) -> Plan:
    """Check that the models along the `axis` are sound, and plan the continuation."""
    line, table = family_of(case, [axis]), Table.of(case.columns)
    for value in some(axis.values, 17):
        if error := objection(line, [axis], [value]):
            raise error
    models = [line.build([value]).kinetics() for value in some(axis.values, 3)]
    table.warnings += [] if case.is_periodic else completeness_warnings(models)
    size = 1000 * len(axis.values) * len(case.columns)
    work = _Following(case, axis, line, table, models[0]).work
    return Plan(table, work, disk=size, memory=5 * size)


@dataclass
class _Following:
    case: Case
    axis: Axis
    line: Family
    table: Table
    kinetics: Kinetics  # of any model on the line

    @property
    def _expands(self) -> bool:
        """Whether the parameter is the rate of mutation, in which the points are expanded."""
        return self.axis.name == "u" and not (
            self.kinetics.space.has_densities or self.case.is_periodic
        )

    def work(self, runner: Runner) -> None:
        line, values, space = self.line, self.axis.values, self.kinetics.space
        s, compile_ = line.scales[0].scaled(some(values, 16)), partial(warm, self.kinetics)
        s = np.union1d(np.linspace(0, 1, _SEARCHED), s) if len(values) > 1 else s
        in_a_task = max(4, _ENTRIES_IN_A_TASK // space.strategies**2)
        chunks = np.array_split(values, math.ceil(len(values) / in_a_task))
        trace, read = trace_diagram, read_diagram
        if self.case.is_periodic:
            trace, read = forced.trace_orbits, forced.read_orbits
        for again in ("", " again"):
            tracing = Tracing(
                line, s, space, self._expands, self.case.cycles, bool(self.case.graph)
            )
            (diagram,) = runner.map(
                f"branches{again}", trace, [tracing], unit="sweep", warm=compile_
            )
            tasks = [
                Reading(line, chunk, diagram, self.case.near, self.case.cycles) for chunk in chunks
            ]
            parts = runner.map(
                f"values{again}",
                read,
                tasks,
                total=len(values),
                unit="value",
                warm=compile_,
            )
            rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            # A branch can be so short that it lies between those models, yet holds a user's value.
            fresh = np.setdiff1d(line.scales[0].scaled(some(rows["untraced"], 32)), s)
            if not fresh.size:
                break
            s = np.union1d(s, fresh)
        self._record_rows(rows, diagram)
        self._record_bifurcations(diagram)
        self._record_traces(diagram)
        self._warn(rows, diagram)
        self.table.attrs["follow"] = self.table.name_parameter(self.axis.name)

    def _values(self, scaled: Array) -> Array:
        (scale,) = self.line.scales
        values = np.array([scale.value(s) for s in scaled.tolist()])
        if scale.low < 0 < scale.high:  # round-off in s would show as a value near 0
            values[np.abs(values) < _ROUND_OFF * (scale.high - scale.low)] = 0.0
        return values

    def _record_rows(self, rows: Arrays, diagram: Arrays) -> None:
        table, name = self.table, self.axis.name
        record(table, self.case, rows)
        table.summary["follow"] = name
        table.add(suffixed(name), "point", rows["value"], **describe_axis(self.axis))
        for prefix, dim in (("", "point"), ("cycle_", "cycle")):
            values, branches = rows[f"{prefix}value"].tolist(), rows[f"{prefix}branch"].tolist()
            table.add(f"{prefix}branch", dim, rows[f"{prefix}branch"])
            for entry, value, branch in zip(
                table.summary[f"{dim}s"], values, branches, strict=True
            ):
                entry |= {"value": value, "branch": branch}
        table.add("cycle_value", "cycle", rows["cycle_value"])
        if self._expands:
            unknown = np.full((1, 2, len(self.case.columns)), np.nan)  # for the branch -1
            terms = np.concatenate([diagram["expansions"], unknown])[rows["branch"]]
            table.add(
                "expansion",
                ("point", "strategy"),
                terms[:, 0] + rows["value"][:, None] * terms[:, 1],
            )

    def _record_bifurcations(self, diagram: Arrays) -> None:
        table, values = self.table, self._values(diagram["bifurcation_s"])
        kinds, x, frequency = (diagram[f"bifurcation_{n}"] for n in ("kind", "x", "frequency"))
        table.add("bifurcation_kind", "bifurcation", kinds)
        table.add("bifurcation_value", "bifurcation", values)
        table.add("bifurcation_x", ("bifurcation", "strategy"), x)
        table.add("bifurcation_frequency", "bifurcation", frequency)
        table.summary["bifurcations"] = [
            {
                "kind": kind,
                "value": value,
                "x": by_name(self.case.columns, at),
                "frequency": omega,
            }
            for kind, value, at, omega in zip(kinds, values, x, frequency, strict=True)
        ]
        if (kappa := diagram.get("bifurcation_laplacian")) is not None:
            table.add("bifurcation_laplacian", "bifurcation", kappa)
            for entry, value in zip(table.summary["bifurcations"], kappa.tolist(), strict=True):
                entry["laplacian"] = value
        endings = zip(diagram["end_kind"], self._values(diagram["end_s"]), strict=True)
        table.summary["cycle_ends"] = [{"kind": k, "value": v} for k, v in endings]

    def _trace(self, path: str, scaled: Array) -> Table:
        self.table.groups[f"traces/{path}"] = group = Table.of(self.case.columns)
        group.add(suffixed(self.axis.name), "vertex", self._values(scaled))
        return group

    def _record_traces(self, diagram: Arrays) -> None:
        strategies, listed = self.case.columns, []
        for number, branch in enumerate(branches_of(diagram)):
            group = self._trace(f"branch_{number}", branch.s)
            group.add("x", ("vertex", "strategy"), branch.x)
            group.add("stable", "vertex", branch.eigenvalues[:, 0].real < 0)
            low, high = self._values(branch.s[[0, -1]])
            listed.append({"from": low, "to": high})
            if self._expands:
                for name, row in zip(
                    ("origin", "slope"), diagram["expansions"][number], strict=True
                ):
                    group.add(f"expansion_{name}", "strategy", row)
                    listed[-1][f"expansion_{name}"] = by_name(strategies, row)
        self.table.summary["branches"] = listed
        for number, cycles in enumerate(cycles_of(diagram)):
            group = self._trace(f"cycle_{number}", cycles.s)
            group.add("cycle_period", "vertex", cycles.period)
            group.add("cycle_min", ("vertex", "strategy"), cycles.low)
            group.add("cycle_max", ("vertex", "strategy"), cycles.high)
            group.add("stable", "vertex", cycles.stable > 0)

    def _warn(self, rows: Arrays, diagram: Arrays) -> None:
        lost = diagram["end_s"][diagram["end_kind"] == "lost"]
        doubts = self._values(diagram["doubt_s"])
        beyond = "so bifurcations beyond may be missing"
        flat = (rows["kind"] == "degenerate") & (rows["branch"] < 0) & ~rows["continuum"]
        troubles: Sequence[tuple[Array, str]] = [
            (rows["missing"], MISSED),
            (rows["value"][rows["continuum"]], CONTINUUM),
            (rows["tied"], tie(self.kinetics.space, self.case.near)),
            (self._values(diagram["runaways"]), "a branch of fixed points leaves for infinity"),
            (rows["unbounded"], "nothing is stable, and the flow leaves for infinity"),
            (self._values(diagram["stuck"]), f"a branch could not be followed further, {beyond}"),
            (self._values(lost), f"a cycle could not be followed further, {beyond}"),
            (rows["untraced"], "a fixed point is on no traced branch, and has the branch -1"),
            (rows["value"][flat], _DEGENERATE),
            (rows["lost"], "a cycle exists but could not be computed"),
            (rows["imprecise"], IMPRECISE),
            (rows["value"][rows["kind"] == KINK], f"{AT_A_KINK}; its bifurcations are not located"),
            *(
                (doubts[diagram["doubt_kind"] == doubt.name], f"cycles may be missing: {text}")
                for doubt, text in DOUBTS.items()
            ),
            *(
                (doubts[diagram["doubt_kind"] == text], f"orbits may be missing: {text}")
                for text in (UNSETTLED, LEAVES, NOT_ISOLATED)
            ),
        ]
        for values, text in troubles:
            if shown := list(dict.fromkeys(f"{value:.7g}" for value in np.sort(values))):
                more = f" and {len(shown) - 3} more" if len(shown) > 3 else ""
                self.table.warnings.append(
                    f"at {self.axis.name} = {', '.join(shown[:3])}{more}, {text}"
                )
