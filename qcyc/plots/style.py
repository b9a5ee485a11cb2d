"""The look that all figures share: sized for a journal, and legible in grey and to every eye."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN, PAGE = 3.4, 7.0  # inches

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness.
COLOURS = ("#0072B2", "#E69F00", "#000000", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", (0, (5, 1.6)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.2)), (0, (4, 1, 1, 1, 1, 1)))

SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.7,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "image.cmap": "cividis",
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "agg.path.chunksize": 20000,
}

_SYMBOLS = {"epsilon": r"$\varepsilon$", "mu": r"$\mu$"}


def literal(text: object) -> str:
    """A user's text as a label: no mathtext, and no leading `_` to drop it from a legend."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def parameter(name: str) -> str:
    """A parameter's name as an axis label."""
    if len(name) == 1 and name.isascii() and name.isalpha():
        return f"${name}$"
    return _SYMBOLS.get(name, literal(name))


def population(name: str, case: Any) -> str:
    """A simulated case's name and size, and whether its runs are approximate."""
    digits = str(case.attrs["N"])
    size = f"10^{{{len(digits) - 1}}}" if digits.rstrip("0") == "1" and len(digits) > 4 else digits
    return f"{literal(name)}, $N = {size}$" + (", leap" if case.attrs["approximate"] else "")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line(index: int) -> dict[str, Any]:
    """The colour and dashes of a series."""
    return {"color": colour(index), "linestyle": DASHES[index % len(DASHES)]}


def symbol(index: int) -> dict[str, Any]:
    """The open markers of a series."""
    marker = MARKERS[index % len(MARKERS)]
    return {"color": colour(index), "marker": marker, "mfc": "none", "mew": 0.6, "ls": "none"}


def panels(
    titles: Sequence[str],
    *,
    columns: int | None = None,
    width: float = COLUMN,
    aspect: float = 0.76,
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """A grid of panels `width` inches wide, lettered if there are several.

    The titles are shown as they are, so pass a user's text through `literal`. Further options,
    such as `sharex` and `subplot_kw`, go to `Figure.subplots`.
    """
    count = len(titles)
    columns = min(count, columns or (2 if count <= 6 else math.ceil(math.sqrt(count))))
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width * columns, width * aspect * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in axes[count:]:
        spare.remove()
    for index, (panel, title) in enumerate(zip(axes, titles, strict=False)):
        letter = f"({chr(ord('a') + index)}) " if 1 < count <= 26 else ""
        if "$" not in title:
            title = textwrap.fill(title, int(14 * width))
        panel.set_title(letter + title, loc="left")
    return figure, axes[:count]


def case_titles(names: Sequence[str]) -> list[str]:
    """Panel titles for a result's cases. A lone case needs none."""
    return [literal(name) if len(names) > 1 else "" for name in names]


def legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    """Inside the panel while it is short, and beside it otherwise."""
    if len(labels) > 5:
        columns = math.ceil(len(labels) / 12)
        options = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": columns}
    axes.legend(handles, labels, **options).set_in_layout(len(labels) <= 5)
