"""The look that all figures share: sized for a journal, and legible in grey and to every eye."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager, rcParams, rcParamsDefault
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler

from qcyc.errors import InputError

Look = dict[str, Any]  # keyword arguments of a matplotlib artist
Settings = dict[Any, Any]  # entries of rcParams

COLUMN, PAGE = 3.4, 7.0  # inches

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness.
PALETTE = ("#0072B2", "#E69F00", "#000000", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#888888")
BLUE, ORANGE, _, GREEN, VERMILION, SKY, PURPLE, _ = PALETTE
GUIDE: Look = {"color": "0.7", "lw": 0.5, "zorder": 0.5}  # a line to read values against
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES = ("-", (0, (5, 1.6)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.2)), (0, (4, 1, 1, 1, 1, 1)))

# How data are drawn, on any axes.
_MARKS: Settings = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "legend.fontsize": "small",
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
}
# The frame round them, on a figure of our own.
_FRAME: Settings = {
    "font.size": 8.5,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.7,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 300,
    "savefig.bbox": "tight",
    "savefig.pad_inches": 0.04,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "agg.path.chunksize": 20000,
}
# LaTeX would run a strategy's name as code, and the labels need matplotlib's own mathematics.
_FIXED: Settings = {"text.usetex": False, "text.parse_math": True}


def settings(style: str | None, own_figure: bool) -> Settings:
    """Our rcParams, less those that the user has changed, under those of a style file or name."""
    ours = _MARKS | (_FRAME if own_figure else {})
    kept = {key: value for key, value in ours.items() if not is_changed(key)}
    merged = kept | (_read(style) if style else {})
    if merged.get("text.usetex", rcParams["text.usetex"]):
        logging.getLogger("qcyc").warning("the style's text.usetex is not used; all else is")
    if families := merged.get("font.family"):
        merged["font.family"] = [name for name in families if _is_installed(name)] or ["sans-serif"]
    return merged | _FIXED


def _is_installed(family: str) -> bool:
    """Warns once if it is not, where matplotlib would for every label."""
    try:
        font_manager.findfont(font_manager.FontProperties([family]), fallback_to_default=False)
    except ValueError:
        logging.getLogger("qcyc").warning("the style's font %s is not installed", family)
        return False
    return True


def is_changed(key: Any) -> bool:
    """Whether an entry of rcParams differs from matplotlib's default."""
    return bool(rcParams[key] != rcParamsDefault[key])


class _Refuse(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        raise ValueError(record.getMessage().strip().splitlines()[0])


def _read(style: str) -> Settings:
    path = Path(style).expanduser()
    if not path.is_file():
        if style == "default":
            return {key: rcParamsDefault[key] for key in _MARKS | _FRAME}
        if style in matplotlib.style.library:
            return dict(matplotlib.style.library[style])
        message = "is neither a file nor one of matplotlib's styles, such as grayscale"
        raise InputError(f"{style!r} {message}", "--style")
    # matplotlib only logs a line that it cannot use.
    logger, handler = logging.getLogger("matplotlib"), _Refuse(logging.WARNING)
    logger.addHandler(handler)
    try:
        found = matplotlib.rc_params_from_file(path, use_default_template=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be used as a style: {error}", "--style", str(path)) from None
    finally:
        logger.removeHandler(handler)
    return {key: value for key, value in found.items() if key not in ("backend", "interactive")}


def colour(index: int) -> Any:
    colours = rcParams["axes.prop_cycle"].by_key().get("color", PALETTE)
    return colours[index % len(colours)]


def line(index: int) -> Look:
    """The colour and dashes of a series."""
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)]}


def symbol(index: int) -> Look:
    """The open markers of a series."""
    marker = _MARKERS[index % len(_MARKERS)]
    return {"color": colour(index), "marker": marker, "mfc": "none", "mew": 0.6, "ls": "none"}


def both(index: int) -> Look:
    """A series' line through its markers."""
    return {key: value for key, value in symbol(index).items() if key != "ls"} | line(index)


def graded(index: int, count: int) -> Look:
    """A colour that runs from dark to light along `count` ordered series."""
    return {"color": to_hex(matplotlib.colormaps["viridis"](0.85 * index / max(count - 1, 1)))}
