"""Fingerprints of the code and the machine, which say when two runs must give equal numbers."""

from __future__ import annotations

import hashlib
import platform
import re
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_ROOT = Path(__file__).parent
# Every other file counts as numerical, so that a new or moved one can never be overlooked.
_PRESENTATION = ("cli", "plots", "report.py")
_LIBRARIES = ("numpy", "scipy", "numba")
_IMPORT = re.compile(r"^ *(?:from|import) qcyc\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    """The files of qcyc that this one imports directly, inside its functions too."""
    found = set()
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        stem = _ROOT.joinpath(*module.split("."))
        members = [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
        found |= {stem.with_suffix(".py"), stem / "__init__.py", *members}
    return frozenset(file for file in found if file.is_file())


def dependencies(path: Path) -> set[Path]:
    """A source file, and every file of qcyc that it imports, directly or through others."""
    found, fresh = set[Path](), {path}
    while fresh:
        found |= fresh
        fresh = {file for importer in fresh for file in _imported_files(importer)} - found
    return found


@cache
def source_digest(path: Path) -> str:
    """Changes whenever this source file, or any of its `dependencies`, does."""
    return _digest(dependencies(path))


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@cache
def engine() -> str:
    """Changes whenever the code that computes a result does."""
    files = _ROOT.rglob("*.py")
    numerical = (f for f in files if set(f.relative_to(_ROOT).parts).isdisjoint(_PRESENTATION))
    text = f"{_digest(numerical)}{library_versions()}"
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def cpu() -> str:
    """The processor's name, and the widest vector instructions that it has."""
    facts: dict[str, str] = {}
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        for line in iter(lambda: lines.readline().strip(), ""):
            key, _, value = line.partition(":")
            facts[key.strip()] = value.strip()
    if sys.platform == "darwin":  # where `platform` says only "arm" or "i386"
        with suppress(OSError):
            query = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            facts["model name"] = subprocess.run(query, capture_output=True).stdout.decode().strip()
    name = facts.get("model name") or platform.processor() or platform.machine()
    widest = [flag for flag in ("avx512f", "avx2") if flag in facts.get("flags", "").split()]
    return f"{name} ({widest[0]})" if widest else name
