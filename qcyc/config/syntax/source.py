"""The text of a config file, however it was saved."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from qcyc.config import limits
from qcyc.config.syntax.spelling import nearest
from qcyc.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Text(NamedTuple):
    """A config as YAML text, with the name that messages give it."""

    text: str
    source: str


Source = str | os.PathLike[str] | Mapping[str, object] | Text  # what a config may be given as


def read_text(path: str | os.PathLike[str]) -> Text:
    source = os.fspath(path)
    try:
        with open(os.path.expanduser(source), "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        close = similar_file(Path(source))
        hint = f"did you mean {close}?" if close else "`qcyc init` prints a starter"
        raise InputError(f"no such file; {hint}", place=source) from None
    except IsADirectoryError:
        raise InputError("is a folder; name a config file in it", place=source) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {reason}", place=source) from None
    if len(data) > limits.FILE_BYTES:
        message = f"is over the limit of {limits.FILE_BYTES:,} bytes; check that it is a config"
        raise InputError(message, place=source)
    return Text(_decode(data, source), source)


def similar_file(path: Path) -> Path | None:
    try:
        close = nearest(path.name, os.listdir(path.parent))
    except OSError:
        close = None
    return path.with_name(close) if close else None


def encoding_of(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def _decode(data: bytes, source: str) -> str:
    encoding = encoding_of(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in data:
            raise InputError("is not a text file; give a YAML config", place=source) from None
    # The code page is unknown. That does no harm in a comment, and would be a guess elsewhere.
    text = data.decode("utf-8", errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        if "\ufffd" in re.split(r"(?:^|\s)#(?=[^\"']*$)|^\s*#", line)[0]:
            message = "holds a character that is not UTF-8; save the file as UTF-8"
            raise InputError(message, place=f"{source}, line {number}")
    return text
