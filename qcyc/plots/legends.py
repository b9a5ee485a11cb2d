"""A figure's legend: in a free corner of a lone panel, or else below, with any remarks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Final

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, offset_copy

from qcyc.plots.crowding import covers_data, is_map
from qcyc.plots.lettering import wrap

_MOST_INSIDE = 7  # entries
_CORNERS: Final = (
    "upper right",
    "upper left",
    "lower right",
    "lower left",
    "center right",
    "center left",
)


def add(
    panels: Sequence[Axes],
    entries: Mapping[str, Artist],
    remarks: Sequence[str],
    *,
    inside: bool,
    own_figure: bool,
    grow: bool,
) -> None:
    """`inside` allows it in the first panel; `grow` lets the figure become taller to hold it."""
    figure = panels[0].get_figure(root=True)
    assert isinstance(figure, Figure)
    short = 0 < len(entries) <= _MOST_INSIDE and (own_figure or not remarks)
    if inside and short and panels[0].axison and _in_a_corner(figure, panels[0], entries):
        entries = {}
    if not entries and not remarks:
        return
    width = figure.get_figwidth() - 0.1
    if not own_figure:
        width = Bbox.union([axes.bbox for axes in panels]).width / figure.dpi + 0.5
    size = FontProperties(size=rcParams["legend.fontsize"]).get_size_in_points()
    handles, labels = list(entries.values()), [wrap(label, width - 0.5, size) for label in entries]
    trial = Legend(figure, handles, labels)
    look = {
        "ncols": _columns(trial, width * figure.dpi, size * figure.dpi / 72),
        "title": wrap("\n".join(remarks), width - 0.2, size) or None,
        "title_fontsize": size,
    }
    if own_figure:
        legend = figure.legend(handles, labels, loc="outside lower center", **look)
        if grow:
            extra = legend.get_window_extent().height / figure.dpi
            figure.set_figheight(figure.get_figheight() + extra)
        return
    lowest = min(panels, key=lambda axes: axes.bbox.y0)
    middle = Bbox.union([axes.bbox for axes in panels]).intervalx.mean()
    drop = lowest.bbox.y0 - (lowest.get_tightbbox() or lowest.bbox).y0
    below = offset_copy(lowest.transAxes, figure, y=-drop / figure.dpi)
    anchor = ((middle - lowest.bbox.x0) / lowest.bbox.width, 0)
    lowest.legend(
        handles, labels, loc="upper center", bbox_to_anchor=anchor, bbox_transform=below, **look
    )


def _in_a_corner(figure: Figure, axes: Axes, entries: Mapping[str, Artist]) -> bool:
    """Put the legend where it covers nothing, and say whether there was such a place."""
    if is_map(axes):
        return False
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    axes.get_xlim(), axes.get_ylim()  # settles the automatic limits
    # Among the data, a bare symbol of the legend could pass for a point.
    bare = any(isinstance(e, Line2D) and e.get_linestyle() == "None" for e in entries.values())
    legend = axes.legend(entries.values(), entries, loc="upper right", frameon=bare or None)
    legend.get_frame().set_linewidth(0.4)
    for corner in _CORNERS:
        legend.set_loc(corner)
        box = legend.get_window_extent()
        if axes.bbox.count_contains(box.corners()) == 4 and not covers_data(axes, box.padded(2)):
            return True
    legend.remove()
    return False


def _columns(legend: Legend, room: float, em: float) -> int:
    """The fewest columns that give the fewest rows within `room`. Lengths are in pixels."""
    handle = (legend.handlelength + legend.handletextpad + legend.columnspacing) * em
    widths = np.array([text.get_window_extent().width + handle for text in legend.texts])
    for rows in range(1, len(widths)):
        columns = np.array_split(widths, math.ceil(len(widths) / rows))
        if sum(column.max() for column in columns) <= room + 0.5 * em:
            return len(columns)
    return 1
