"""Timing whole commands, and the yardstick that they are compared with."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from qcyc.identity import cpu
from qcyc.text import columns

ROOT = Path(__file__).resolve().parent.parent
MUTATION = {"moran": 0.01, "fermi": 0.1}  # at which the speed targets are set
PLAIN = "simulation.burn_in=0"  # or `simulate` would add trial runs to a short job, unlike a long
# Runs this short keep the smaller ensemble of `qcyc_rate` brief.
BRIEF = ("simulation.duration=256", PLAIN)
_SCRATCH = tempfile.TemporaryDirectory(prefix="qcyc-bench-")
_SECONDS = 1.5  # of work in one measurement of a rate
REPEATS = 4  # the best counts, since a shared machine only ever slows a program


class Run(NamedTuple):
    wall: float  # seconds
    cpu: float  # seconds, with those of the workers
    memory: float  # the most that one process held, in MB
    cases: dict[str, Any]  # what --json printed
    output: Path

    @property
    def events(self) -> float:
        return sum(case["events"] for case in self.cases.values())


def run_qcyc(*args: object, env: dict[str, str] | None = None) -> Run:
    """Run `qcyc ARGS` as a user would. The result lasts until the next call."""
    output = Path(_SCRATCH.name, "result.h5")
    command = [sys.executable, "-m", "qcyc", *map(str, args), "-o", str(output), "--json", "-q"]
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as said:
        began = time.perf_counter()
        job = subprocess.Popen(
            command, stdout=printed, stderr=said, cwd=ROOT, env=os.environ | (env or {})
        )
        _, status, usage = os.wait4(job.pid, 0)
        wall, job.returncode = time.perf_counter() - began, status
        printed.seek(0), said.seek(0)
        if status:
            raise SystemExit(f"{' '.join(command)} failed:\n{said.read().decode()}")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        cases = json.load(printed)["cases"]
    return Run(wall, usage.ru_utime + usage.ru_stime, megabytes, cases, output)


def qcyc_rate(
    config: object,
    *overrides: object,
    command: str = "spectrum",
    jobs: int = 1,
    env: dict[str, str] | None = None,
) -> float:
    """Events a second through the command line. Start-up cancels between two sizes of ensemble."""

    def run(runs: int) -> Run:
        return run_qcyc(command, config, *overrides, f"simulation.runs={runs}", "-j", jobs, env=env)

    few = 128 * (jobs + 1)
    run(few)  # compiles
    small, many = run(few), 2 * few
    while (extra := (large := run(many)).wall - small.wall) < _SECONDS:
        many = few + 128 * int((many - few) / 128 * min(1.5 * _SECONDS / max(extra, 0.1), 10) + 1)
    again = [(run(few).wall, run(many).wall) for _ in range(REPEATS - 1)]
    short, long = map(min, zip((small.wall, large.wall), *again, strict=True))
    return (large.events - small.events) / (long - short)


def vector_width() -> int:
    """How many floats one instruction of this processor takes."""
    return 8 if "avx512f" in cpu() else 4 if "avx2" in cpu() else 2


@cache
def compiled(name: str, flags: str = "-march=native") -> Path:
    """The program made from NAME.c in this folder."""
    program = Path(_SCRATCH.name, f"{name}{flags}")
    source = ROOT / "benchmarks" / f"{name}.c"
    compiler = os.environ.get("CC", "cc")
    subprocess.run([compiler, "-O3", flags, source, "-lm", "-o", program], check=True)
    return program


def direct_rate(rule: str = "moran", copies: int = 1, flags: str = "-march=native") -> float:
    """Events a second of direct.c at N = 12000, summed over copies that run at once."""
    command = [str(compiled("direct", flags)), rule, "12000", str(MUTATION[rule]), "8000"]

    def once() -> float:
        began = time.perf_counter()
        jobs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(copies)]
        events = sum(int(job.communicate()[0].split()[0]) for job in jobs)
        return events / (time.perf_counter() - began)

    return max(once() for _ in range(REPEATS))


def show(title: str, rows: Iterable[Sequence[object]]) -> None:
    """Print a table, whose first row is its header, under a title that names the processor."""
    cells = [[f"{c:.3g}" if isinstance(c, float) else str(c) for c in row] for row in rows]
    print(f"\n{title}, on {cpu()}\n{columns(cells)}", flush=True)
