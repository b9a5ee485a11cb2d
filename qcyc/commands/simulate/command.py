"""`qcyc simulate`: runs beside the deterministic path, and their averages."""

from __future__ import annotations

from qcyc.commands.common.reference_point import prefetch
from qcyc.commands.common.runs import refuse_leap
from qcyc.commands.common.starts import find_start
from qcyc.commands.plan import Plan
from qcyc.commands.simulate import path_alone
from qcyc.commands.simulate.in_demes import InDemes
from qcyc.commands.simulate.in_environment import InEnvironment
from qcyc.commands.simulate.job import plan
from qcyc.commands.simulate.well_mixed import WellMixed
from qcyc.config import Case
from qcyc.results.table import Table

__all__ = ["prefetch", "prepare"]


def prepare(case: Case) -> Plan:
    """Check the case, and plan its runs, or with none its deterministic path."""
    if case.simulation and case.simulation.runs == 0:
        return path_alone.prepare(case)
    refuse_leap(case)
    table = Table.of(case.strategies)
    start, reference = find_start(table, case)
    if case.variables.names:
        return plan(table, InEnvironment(case, start))
    if case.graph:
        return plan(table, InDemes(case, start, reference))
    return plan(table, WellMixed(case, start, reference))
