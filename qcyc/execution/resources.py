"""The disk and memory that this process may use, set against what a job needs."""

from __future__ import annotations

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qcyc.errors import InputError

_WORKER = 200 * 10**6  # bytes for Python, numpy and numba
_SMALLER = "ask for fewer runs, samples or cells"


def _amount(size: float) -> str:
    power = min(int(math.log10(max(size, 1))) // 3, 5)
    return f"{size / 1000**power:,.1f} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def check_disk(result: int, saved: int, target: Path) -> None:
    """The saved progress grows as large as the result, and stays until the result is whole."""
    needed, disk = result + max(result - saved, 0), shutil.disk_usage(target.parent)
    if disk.total and needed > disk.free:  # some network drives report no size
        message = (
            f"needs about {_amount(needed)} of disk for the result and its progress, and "
            f"{_amount(disk.free)} is free; free some, name another disk, or {_SMALLER}"
        )
        raise InputError(message, "-o", str(target))


def check_memory(needed: int, source: str) -> None:
    if needed > (free := free_memory()):
        amounts = f"about {_amount(needed)} of memory, and {_amount(free)} is free"
        raise InputError(f"needs {amounts}; {_SMALLER}, or a smaller N", place=source)


def workers_that_fit(memory: int, wanted: int) -> int:
    """Each worker has its arrays, and the parent holds about as much again for it."""
    return max(1, int(min(wanted, free_memory() / (2 * memory + _WORKER))))


def free_memory() -> float:
    """What the machine has free, within the limits that a container or a queue sets."""
    return min(_machine_memory(), *_group_memory(Path("/proc/self/cgroup")), math.inf)


def _machine_memory() -> float:
    with suppress(OSError):
        if found := re.search(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text()):
            return int(found[1]) * 1024
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _group_memory(membership: Path, root: Path = Path("/sys/fs/cgroup")) -> Iterator[int]:
    """The limit of each control group, of version 1 or 2, that holds this process."""
    with suppress(OSError):
        for kind, path in re.findall(r"(?m)^\d+:(memory|):/(.*)$", membership.read_text()):
            name = "memory.limit_in_bytes" if kind else "memory.max"
            for group in (Path(path), *Path(path).parents):
                with suppress(OSError, ValueError):  # absent, or "max"
                    yield int(Path(root, kind, group, name).read_text())
