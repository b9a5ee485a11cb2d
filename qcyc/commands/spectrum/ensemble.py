"""A spectrum's ensemble: blocks of runs, which come back as sums and never as trajectories."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.runs import STEP_SECONDS, fold_blocks
from qcyc.commands.plan import Runner
from qcyc.model.formula import Formula
from qcyc.noise.design import Design
from qcyc.noise.run_totals import Attraction, RunMeter, Tallies, Totals
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec
from qcyc.tasks import TaskProgress

_BLOCK_VALUES = 2**22  # counts that a worker holds at once
_AT_ONCE = 2**18  # values in one transform, to keep memory small


@dataclass(frozen=True, eq=False)
class Ensemble:
    spec: RunSpec
    runs: int
    design: Design
    basin: Attraction | None  # None where no run can leave
    observables: tuple[Formula, ...]

    def run(self, runner: Runner) -> Totals:
        """Make the runs, and give their sums."""
        work = _advance, _combine, self, self.spec, self.runs
        arrays = fold_blocks(runner, "ensemble", *work, most_counts=_BLOCK_VALUES)
        return Totals.from_arrays(arrays)

    def measure(self, block: Arrays, runs: range, rows: slice) -> Totals:
        """The totals of those rows of a finished block."""
        events, halved = block["events"][rows].sum(), block["halved"][rows].sum()
        tallies = Tallies(events, halved, np.isfinite(block["absorbed"][rows]).sum(), np.array(0))
        meter = RunMeter(self.spec.kinetics, self.design, self.basin, self.observables)
        return meter.totals(block["samples"][rows], runs[rows], tallies)


def _advance(task: tuple[Ensemble, range], state: Arrays | None) -> TaskProgress:
    ensemble, runs = task
    block = state or run_block.begin(ensemble.spec, runs)
    if not run_block.fill(ensemble.spec, block, STEP_SECONDS):
        return TaskProgress(block, run_block.share_done(ensemble.spec, block))
    stride = _AT_ONCE // block["samples"][0].size + 1
    parts = (
        ensemble.measure(block, runs, slice(k, k + stride)) for k in range(0, len(runs), stride)
    )
    return TaskProgress(reduce(Totals.merge, parts).arrays(), 1.0)


def _combine(left: Arrays, right: Arrays) -> Arrays:
    return Totals.from_arrays(left).merge(Totals.from_arrays(right)).arrays()
