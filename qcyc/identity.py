"""Fingerprints of the code and the machine, which say when two runs must give equal numbers."""

from __future__ import annotations

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_NUMERICAL = ("config", "model", "native", "flow", "noise", "simulation", "master", "experiments")
_LIBRARIES = ("numpy", "scipy", "numba")


@cache
def source_digest(*packages: str) -> str:
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted((Path(__file__).parent / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@cache
def engine() -> str:
    """Changes whenever the code that computes a result does."""
    text = f"{source_digest(*_NUMERICAL)}{library_versions()}"
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def cpu() -> str:
    """The processor's name, and the widest vector instructions that it has."""
    facts: dict[str, str] = {}
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        for line in iter(lambda: lines.readline().strip(), ""):
            key, _, value = line.partition(":")
            facts[key.strip()] = value.strip()
    name = facts.get("model name") or platform.processor() or platform.machine()
    widest = [flag for flag in ("avx512f", "avx2") if flag in facts.get("flags", "").split()]
    return f"{name} ({widest[0]})" if widest else name
