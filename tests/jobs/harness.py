"""Real jobs in processes of their own, and the comparison of their results."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import psutil

import qcyc

CONFIG = "game: ipd\nparameters: {u: 0.01, N: 100}\nsimulation: {runs: 10}\n"
SEEDED = CONFIG + "seed: 7\n"
MISHAP = re.compile("worker died|no workers|is damaged|another config")
PATH = os.pathsep.join(map(str, [Path(__file__).parents[1], Path(qcyc.__file__).parents[1]]))


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def contents(path):
    """The config, every array as bytes, and each case's summary and warnings.

    Warnings of mishaps on the way are left out, since they do not bear on the numbers.
    """
    found = {}

    def read(name, node):
        if isinstance(node, h5py.Dataset):
            array = np.asarray(node[()])
            found[name] = array.tolist() if array.dtype.kind == "O" else array.tobytes()

    with h5py.File(path) as file:
        file.visititems(read)
    summary = qcyc.load(path).summary
    for case in summary.values():
        case["warnings"] = [text for text in case["warnings"] if not MISHAP.search(text)]
    return found | {"summary": summary}


class Job:
    """`qcyc ARGUMENTS -o out.h5` in `folder`, in a process group of its own."""

    def __init__(self, folder, *arguments, toy=True, prelude="", **environment):
        self.folder, self._trace = folder, folder / f"trace-{time.monotonic_ns()}"
        self._trace.touch()
        self._errors = self._trace.with_suffix(".stderr")
        main = "from jobs.toy import main" if toy else "from qcyc.cli import main"
        code = f"{prelude}\n{main}\nmain()"
        with self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                [sys.executable, "-c", code, *arguments, "-o", "out.h5", "--json"],
                cwd=folder,
                env={**os.environ, "PYTHONPATH": PATH, "TOY_TRACE": self._trace, **environment},
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )

    @property
    def stderr(self):
        return self._errors.read_text()

    @property
    def steps(self):
        """The process and the name of each step begun."""
        return [line.split() for line in self._trace.read_text().split("\n")[:-1]]

    def checkpoints(self):
        return list(self.folder.glob("out.h5.progress/*/*.npz"))

    def when(self, condition):
        """Wait for that moment, and return the processes that the job then has."""
        until(lambda: condition(self) or self.process.poll() is not None)
        assert self.process.poll() is None, f"ended too soon: {self.stderr}"
        return psutil.Process(self.process.pid).children(recursive=True)

    def status(self, seconds=90):
        status = self.process.wait(seconds)
        assert "Traceback" not in self.stderr, self.stderr
        return status


def has_saved_runs(job):
    return any(path.name.endswith(".all.npz") for path in job.checkpoints())
