"""A spectrum's ensemble: blocks of runs, which come back as sums and never as trajectories."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.runs import STEP_SECONDS, Blocks, block_size
from qcyc.commands.plan import Runner
from qcyc.commands.spectrum.prediction import count_lags
from qcyc.flow.equilibria.basin import Basin
from qcyc.noise import periodogram
from qcyc.noise.window import Window
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec
from qcyc.tasks import TaskProgress

_BLOCK_VALUES = 2**22  # counts that a worker holds at once


@dataclass(frozen=True, eq=False)
class Ensemble:
    spec: RunSpec
    runs: int
    centre: Array
    bands: Array
    basin: Basin | None

    @property
    def window(self) -> Window:
        return Window(self.spec.samples, self.spec.dt)

    @property
    def block(self) -> int:
        fits = _BLOCK_VALUES // (self.spec.samples * len(self.centre))
        return max(min(block_size(self.spec, self.runs), fits), 1)

    def run(self, runner: Runner) -> Arrays:
        return runner.fold(
            "ensemble",
            _advance,
            Blocks(self, self.runs, self.block),
            periodogram.add,
            total=self.runs,
            unit="run",
            warm=partial(run_block.warm, self.spec, min(self.block, self.runs)),
        )


def _advance(task: tuple[Ensemble, range], state: Arrays | None) -> TaskProgress:
    ensemble, runs = task
    spec, window = ensemble.spec, ensemble.window
    state = state or run_block.begin(spec, runs)
    if not run_block.fill(spec, state, STEP_SECONDS):
        return TaskProgress(state, run_block.share_done(spec, state))
    counts = state["samples"]
    sums = periodogram.sums(counts, ensemble.centre, window, ensemble.bands, count_lags(window))
    tallies = {
        "events": state["events"].sum(),
        "halved": state["halved"].sum(),
        "absorbed": np.isfinite(state["absorbed"]).sum(),
        "left": _count_leavers(ensemble.basin, counts),
    }
    return TaskProgress(sums | {name: np.array(value) for name, value in tallies.items()}, 1.0)


def _count_leavers(basin: Basin | None, counts: Array) -> int:
    """A run has left if the flow would not bring back its farthest sample, or its last."""
    if basin is None:
        return 0
    N = counts[0, 0].sum()
    farthest = np.array([run[basin.distance(run / N).argmax()] for run in counts])
    return int((~(basin.returns(farthest / N) & basin.returns(counts[:, -1] / N))).sum())
