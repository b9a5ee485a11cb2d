"""How a result was made, and whether this machine would make the same."""

from __future__ import annotations

import platform
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import h5py

from qcyc import identity
from qcyc.version import __version__


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def begin() -> dict[str, Any]:
    versions = {
        "qcyc": __version__,
        "python": platform.python_version(),
        **identity.library_versions(),
        "h5py": h5py.__version__,
    }
    return {
        "versions": versions,
        "engine": identity.engine(),
        "platform": platform.platform(),
        "cpu": identity.cpu(),
        "command_line": list(sys.argv),
        "started": _now(),
    }


def end(record: Mapping[str, Any]) -> dict[str, Any]:
    finished = _now()
    taken = datetime.fromisoformat(finished) - datetime.fromisoformat(record["started"])
    return {**record, "finished": finished, "seconds": taken.total_seconds()}


def differences(record: Mapping[str, Any]) -> list[str]:
    """A warning, if a replay of the result with this record may not give identical numbers."""
    reasons = []
    if record.get("engine") != identity.engine():
        now, then = begin()["versions"], record.get("versions", {})
        names = ("qcyc", *identity.library_versions())
        changes = [f"{n} {then.get(n)}, now {now[n]}" for n in names if then.get(n) != now[n]]
        reasons.append(f"by another engine ({'; '.join(changes) or 'the code has changed'})")
    if others := {record.get("cpu"), *record.get("worker_cpus", ())} - {identity.cpu()}:
        reasons.append(f"on another kind of CPU ({', '.join(sorted(map(str, others)))})")
    if not reasons:
        return []
    made = " and ".join(reasons)
    return [f"the result that is replayed was made {made}, so the two agree only statistically"]


def mixture(cpus: Sequence[str]) -> list[str]:
    """A warning, if some of the work was done on a kind of CPU that is not this machine's."""
    if others := [cpu for cpu in cpus if cpu != identity.cpu()]:
        return [
            f"work was done on another kind of CPU ({', '.join(others)}), so the numbers may "
            "agree only statistically with those of a run on this machine alone"
        ]
    return []
