"""Figures: a result in, a file out. Nothing here recomputes what a result holds."""

from __future__ import annotations

import importlib
import logging
import os
import pkgutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import matplotlib.style
from matplotlib.figure import Figure

from qcyc.errors import InputError, JobError
from qcyc.plots import kinds as _kinds
from qcyc.plots.choice import check_names
from qcyc.plots.style import SETTINGS, literal

if TYPE_CHECKING:
    from qcyc.results.result import Result

_FORMATS = ("png", "pdf", "svg")


def kinds(result: Result) -> dict[str, ModuleType]:
    """The kinds of figure that this result can give, the default first."""
    names = (module.name for module in pkgutil.iter_modules(_kinds.__path__))
    modules = {name: importlib.import_module(f"{_kinds.__name__}.{name}") for name in names}
    ranks = {n: m.rank(result) for n, m in modules.items() if result.command in m.COMMANDS}
    return {n: modules[n] for n in sorted(ranks, key=lambda n: -ranks[n]) if ranks[n] > 0}


def draw(
    result: Result,
    kind: str | None = None,
    note: str | None = None,
    strategies: Sequence[str] = (),
) -> Figure:
    """The figure of that kind, of these strategies or of all, with `note` stamped above it."""
    possible = kinds(result)
    if not possible:
        raise InputError(
            "holds nothing that can be drawn; see its warnings", place=str(result.path)
        )
    name = next(iter(possible)) if kind is None else kind.strip().lower().replace("-", "_")
    if name not in possible:
        message = f"this result cannot be drawn as {kind!r}; use one of {', '.join(possible)}"
        raise InputError(message, "--kind", str(result.path))
    if strategies and not getattr(possible[name], "BY_STRATEGY", False):
        message = f"the figure {name} always shows every strategy; leave this out"
        raise InputError(message, "--strategy", str(result.path))
    chosen = [check_names(result, strategies)] if strategies else []
    with matplotlib.style.context(["default", SETTINGS]):
        figure: Figure = possible[name].draw(result, *chosen)
        if note:
            above = "\n".join(filter(None, [literal(note), figure.get_suptitle()]))
            figure.suptitle(above, color="#B22222", fontweight="bold", fontsize=8.5, wrap=True)
    return figure


def plot(
    result: Result,
    output: str | os.PathLike[str] | None = None,
    kind: str | None = None,
    note: str | None = None,
    strategies: Sequence[str] = (),
) -> Path:
    """Draw the result into a PNG, PDF or SVG file, by default beside it."""
    target = Path(result.path).with_suffix(".png") if output is None else Path(output)
    extension = target.suffix[1:].lower()
    if extension not in _FORMATS or target.is_dir():
        raise InputError("name a file that ends in .png, .pdf or .svg", "-o", str(target))
    if target.exists() and target.samefile(result.path):
        raise InputError("is the result itself; name another file", "-o", str(target))
    draft = target.with_name(f".{os.getpid()}.draft.{extension}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        message = f"cannot be written ({error.strerror}); name another file"
        raise InputError(message, "-o", str(target)) from None
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            figure = draw(result, kind, note, strategies)
            with matplotlib.style.context(["default", SETTINGS]):
                figure.savefig(draft, bbox_inches="tight", pad_inches=0.04)
        draft.replace(target)
    except OSError as error:
        raise JobError(f"{target}: could not be written ({error.strerror or error})") from None
    finally:
        draft.unlink(missing_ok=True)
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning):
        logging.getLogger("qcyc").warning(message)
    for case, summary in result.summary.items():
        for warning in summary["warnings"]:
            logging.getLogger("qcyc").warning("%s: %s", case, warning)
    return target
