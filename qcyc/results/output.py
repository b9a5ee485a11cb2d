"""Where a result goes, and whether it can go there."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

import h5py

from qcyc.errors import InputError
from qcyc.results.layout import SIGNATURE

_NAME_BYTES = 100  # of the stem, and of the overrides; most file systems allow 255 in all
_HEAD_BYTES = 2**16  # of a result, which hold the names of its root's attributes


def default_output(
    command: str, config: str | os.PathLike[str], overrides: Sequence[str] = ()
) -> Path:
    """results/STEM.COMMAND.h5, with any overrides after the command."""
    from qcyc.config import parse_overrides  # slow, and not needed to read a result

    pairs = parse_overrides(overrides)
    parts = [Path(config).stem, command]
    if len(os.fsencode(parts[0])) > _NAME_BYTES:
        parts[0] = file_name(parts[0])
    if pairs:
        parts.append(file_name(",".join(f"{key}={value}" for key, value in pairs)))
    return Path("results", ".".join([*parts, "h5"]))


def file_name(text: str) -> str:
    """Text that is safe in a file name and in a shell. A digest stands for whatever is lost."""
    safe = re.sub(r"[^\w.,=+-]+", "_", text).encode()[:_NAME_BYTES].decode(errors="ignore")
    if safe == text:
        return safe
    return f"{safe.strip('_')}-{hashlib.sha256(os.fsencode(text)).hexdigest()[:8]}"


def checked_output(output: str | os.PathLike[str], config: object = None) -> Path:
    """The file that `output` leads to, with its folder made. Only a result is ever replaced."""
    name = os.fspath(output)
    try:
        target = Path(os.path.realpath(os.path.expanduser(name)))
        if target.is_dir() or name.endswith(("/", os.sep)):
            problem = f"is a folder; name a file, such as {Path(name, 'result.h5')}"
        elif not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            return target
        elif not target.is_file():
            problem = "is not an ordinary file; name another"
        elif isinstance(config, str | os.PathLike) and target.samefile(os.path.expanduser(config)):
            problem = "is the config itself; name another file"
        elif not os.access(target, os.W_OK):
            problem = "is read-only; name another file, or make it writable"
        elif not _is_replaceable(target):
            problem = "exists, and is not a result of qcyc; name another file, or delete this one"
        else:
            return target
    except (OSError, ValueError) as error:
        raise unwritable(name, error) from None
    raise InputError(problem, "-o", name)


def _is_replaceable(path: Path) -> bool:
    """Whether the file is empty, or a result of qcyc, if perhaps a damaged one."""
    with open(path, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
        if not head.startswith(SIGNATURE):
            return SIGNATURE.startswith(head)
        try:
            with h5py.File(stream, "r") as file:
                return {"format_version", "command", "provenance"} <= set(file.attrs)
        except (OSError, RuntimeError, KeyError, ValueError):
            return b"format_version" in head


def unwritable(path: str | os.PathLike[str], error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    if isinstance(error, FileExistsError):
        reason = f"{error.filename} is not a folder"
    return InputError(f"cannot be written ({reason}); name another place", "-o", os.fspath(path))
