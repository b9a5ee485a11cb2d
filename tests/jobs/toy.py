"""A command that uses every part of a runner, sleeps for its work, and logs each step.

Its sums have terms of very different sizes, so any change in their order shows.
"""

import ctypes
import logging
import os
import signal
import sys
import time
from contextlib import suppress
from functools import partial

import numpy as np

from qcyc.commands import registry
from qcyc.commands.plan import Plan
from qcyc.errors import InputError
from qcyc.results.table import Table
from qcyc.tasks import TaskProgress

CELLS, STEPS, WIDTH = 12, 4, 500


def main():
    """The command line, with this command as `simulate`."""
    from qcyc import cli
    from qcyc.execution.resume import saver

    # On a busy machine the next save could come only after the toy's few seconds of work.
    saver._interval = lambda cost: 0.6
    for part in ("command", "report"):
        sys.modules[f"qcyc.commands.simulate.{part}"] = sys.modules[__name__]
    cli.main()


class Command(registry.Command):
    """An entry of the registry that leads to this module in a worker too."""

    def module(self, name):
        return sys.modules[__name__]


def describe(cases):
    return " ".join(cases)


def sweep_columns(summary):
    return {"seed": str(summary["seed"])}


def prepare(case):
    if case.N == 13:
        raise InputError("is unlucky", "parameters.N")
    table = Table.of(case.strategies)
    table.warnings.append("known before")
    return Plan(table, partial(_work, table, case.seed, case.simulation.runs))


def _work(table, seed, runs, runner):
    pause = float(os.environ.get("TOY_PAUSE", 0))
    cells = runner.map("cells", partial(_cell, seed, pause), range(CELLS))
    table.add("cells", "cell", [cell["value"] for cell in cells])
    table.add("label", "cell", [str(cell["label"]) for cell in cells])
    table.warnings.append("found later")
    paths = runner.store("paths", (runs, STEPS, WIDTH), float)
    total = runner.fold(
        "runs",
        partial(_advance, seed, pause),
        range(runs),
        add,
        receive=lambda piece: paths.write(piece["corner"], piece["path"]),
    )
    table.add("paths", ("run", "step", "place"), paths)
    table.add("total", "place", total["sum"])
    table.summary["seed"] = seed


def _labour(pause, name):
    if trace := os.environ.get("TOY_TRACE"):
        with open(trace, "a") as file:
            print(os.getpid(), name, file=file)
    if os.environ.get("TOY_DEAF") == "swallows":
        with suppress(KeyboardInterrupt):
            time.sleep(60)
    if os.environ.get("TOY_DEAF") == "callback":  # as when numba compiles
        ctypes.CFUNCTYPE(None)(lambda: time.sleep(60))()
    time.sleep(pause)


def _cell(seed, pause, index):
    _labour(pause, f"cell{index}")
    return {"value": np.random.default_rng([seed, index]).random(), "label": f"é{index}"}


def _advance(seed, pause, run, state):
    state = state or {"step": np.array(0), "sum": np.zeros(WIDTH)}
    step = int(state["step"])
    path = np.random.default_rng([seed, run, step]).lognormal(0, 9, (1, 1, WIDTH))
    state["sum"] += path[0, 0]  # in place, so the state is unsound until the step ends
    _labour(pause, f"run{run}.{step}")
    state["step"] += 1
    return TaskProgress(
        state, (step + 1) / STEPS, {"corner": np.array([run, step, 0]), "path": path}
    )


def add(total, result):
    total["sum"] += result["sum"]
    return total


def describe_process(_):
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own)
    from threadpoolctl import threadpool_info

    threads = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    return {"pid": os.getpid(), "threads": max(threads, default=1)}


def refuse(_):
    raise InputError("has no answer", "parameters.u")


def complain(_):
    logging.getLogger("qcyc").warning("said by a task")
    return {}


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def die_while_sending(marker, index):
    """The first to run sends half a message, as when a worker is killed at that moment."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return {"index": index}
    frame = sys._getframe()
    while "result_queue" not in frame.f_locals:
        frame = frame.f_back
    queue = frame.f_locals["result_queue"]
    queue._wlock.acquire()
    os.write(queue._writer.fileno(), (10**6).to_bytes(4, "big") + b"half")
    time.sleep(0.1)
    return die(index)
