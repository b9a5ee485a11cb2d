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
from qcyc.simulation import block as batch
from qcyc.simulation.run_spec import Process
from qcyc.tasks import Step

_BLOCK_VALUES = 2**22  # counts that a worker holds at once


@dataclass(frozen=True, eq=False)
class Ensemble:
    process: Process
    runs: int
    centre: Array
    bands: Array
    basin: Basin | None

    @property
    def window(self) -> Window:
        return Window(self.process.samples, self.process.dt)

    @property
    def block(self) -> int:
        fits = _BLOCK_VALUES // (self.process.samples * len(self.centre))
        return max(min(block_size(self.process, self.runs), fits), 1)

    def run(self, runner: Runner) -> Arrays:
        return runner.fold(
            "ensemble",
            _advance,
            Blocks(self, self.runs, self.block),
            periodogram.add,
            total=self.runs,
            unit="run",
            warm=partial(batch.warm, self.process, min(self.block, self.runs)),
        )


def _advance(task: tuple[Ensemble, range], state: Arrays | None) -> Step:
    ensemble, runs = task
    process, window = ensemble.process, ensemble.window
    state = state or batch.begin(process, runs)
    if not batch.fill(process, state, STEP_SECONDS):
        return Step(state, batch.share_done(process, state))
    counts = state["samples"]
    sums = periodogram.sums(counts, ensemble.centre, window, ensemble.bands, count_lags(window))
    tallies = {
        "events": state["events"].sum(),
        "halved": state["halved"].sum(),
        "absorbed": np.isfinite(state["absorbed"]).sum(),
        "left": _count_leavers(ensemble.basin, counts),
    }
    return Step(sums | {name: np.array(value) for name, value in tallies.items()}, 1.0)


def _count_leavers(basin: Basin | None, counts: Array) -> int:
    """A run has left if the flow would not bring back its farthest sample, or its last."""
    if basin is None:
        return 0
    N = counts[0, 0].sum()
    farthest = np.array([run[basin.distance(run / N).argmax()] for run in counts])
    return int((~(basin.returns(farthest / N) & basin.returns(counts[:, -1] / N))).sum())
