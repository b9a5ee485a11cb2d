"""The text of a file, however it was saved."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import chardet

from qcyc.config import limits
from qcyc.config.syntax.spelling import nearest
from qcyc.errors import InputError

_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# One for each script: Latin, Cyrillic, Greek, Hebrew, Arabic, Japanese, Chinese and Korean. A few
# names are too little to tell two code pages of one script apart.
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]


class Text(NamedTuple):
    """A config as YAML text, with the name that messages give it."""

    text: str
    source: str


Source = str | os.PathLike[str] | Mapping[str, object] | Text  # what a config may be given as


def read_text(path: str | os.PathLike[str]) -> Text:
    """A config's text. An SBML file stands for the config that only names it."""
    source = os.fspath(path)
    if source.lower().endswith((".xml", ".sbml")):
        name = json.dumps(os.path.basename(source), ensure_ascii=False)
        return Text(f"game: {{sbml: {name}}}", source)
    try:
        with open(os.path.expanduser(source), "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        close = _similar_file(Path(source))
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
    return Text(decoded(data, source), source)


def read_bytes(path: Path, source: str, limit: int) -> bytes:
    """A file that a config names as `source`. Refuses one of more than `limit` bytes."""
    try:
        if not path.is_file():
            close = _similar_file(path)
            advice = f"did you mean {close.name}?" if close else "put it beside the config"
            raise InputError(f"there is no file {path}; {advice}")
        if path.stat().st_size > limit:
            raise InputError(f"{source} is over the limit of {limit:,} bytes; use a smaller file")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}") from None


def _similar_file(path: Path) -> Path | None:
    try:
        close = nearest(path.name, os.listdir(path.parent))
    except OSError:
        close = None
    return path.with_name(close) if close else None


def decoded(data: bytes, source: str) -> str:
    """The text of a file in Unicode or in a code page, with a plain newline after each line."""
    encoding = chardet.detect(
        data,
        include_encodings=_UNICODE + _CODE_PAGES,
        max_bytes=len(data) + 1,
        no_match_encoding=None,
    )["encoding"]
    if encoding is None:
        raise InputError(f"{source} is not a text file; save it as plain text or CSV, in UTF-8")
    try:
        return re.sub(r"\r+\n?", "\n", data.decode(encoding))
    except UnicodeDecodeError as error:
        raise InputError(f"{source} is damaged at byte {error.start:,}; save it again") from None
