"""Finds labels and legends that are cut off, or that cover one another or the data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh, TriMesh
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, BboxBase

_SLACK = 1.2  # points: the box of a text is a little larger than its ink
_DESCENT = 0.2  # of the font's size: room below the line, which a number leaves blank


class _Label(NamedTuple):
    name: str
    outline: Path  # in pixels


def is_map(axes: Axes) -> bool:
    """Whether colour fills the panel."""
    return bool(axes.images) or any(isinstance(c, QuadMesh | TriMesh) for c in axes.collections)


def covers_data(axes: Axes, box: Bbox) -> bool:
    """Whether anything that is drawn in the panel lies in the box, which is in pixels."""
    if is_map(axes):
        return bool(box.overlaps(axes.bbox))
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_zorder() < 1:  # a guide
            continue
        if box.count_contains(path.vertices) or (
            line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False)
        ):
            return True
    shapes = [(patch.get_transform(), patch.get_path(), patch.get_fill()) for patch in axes.patches]
    for group in axes.collections:
        filled = bool(np.size(group.get_facecolor()))
        shapes += [(group.get_transform(), path, filled) for path in group.get_paths()]
    return any(
        len(path.vertices) > 1 and transform.transform_path(path).intersects_bbox(box, filled)  # type: ignore[arg-type]
        for transform, path, filled in shapes
    )


def crowding(figure: Figure) -> list[str]:
    """What is wrong with the labels of a figure that has been drawn, a phrase for each fault."""
    with matplotlib.rc_context(getattr(figure, "settings", {})):
        page: BboxBase = figure.get_tightbbox()  # which places every label
        page = page.transformed(figure.dpi_scale_trans)
        slack = _SLACK * figure.dpi / 72
        labels = [
            _Label(repr(_plain(text)), _outline(text, slack))
            for text in _texts(figure)
            if text.get_visible() and text.get_text().strip()
        ]
        faults = []
        for legend in [*figure.legends, *filter(None, (a.get_legend() for a in figure.axes))]:
            box = legend.get_window_extent().padded(-slack)
            labels.append(_Label("the legend", _rectangle(box)))
            if any(box.overlaps(axes.bbox) and covers_data(axes, box) for axes in figure.axes):
                faults.append("the legend covers the data")
        if matplotlib.rcParams["savefig.bbox"] != "tight":
            page = figure.bbox
    boxes = np.array([label.outline.get_extents().extents for label in labels]).reshape(-1, 4)
    low, high = boxes[:, :2], boxes[:, 2:]
    outside = ((low + slack < page.min) | (high - slack > page.max)).any(axis=1)
    faults += [f"{labels[k].name} is cut off" for k in np.flatnonzero(outside)]
    for k, label in enumerate(labels):
        near = ((low[:k] < high[k]) & (low[k] < high[:k])).all(axis=1)
        faults += [
            f"{label.name} covers {labels[other].name}"
            for other in np.flatnonzero(near)
            if label.outline.intersects_path(labels[other].outline)
        ]
    return faults


def _texts(figure: Figure) -> Iterator[Text]:
    yield from figure.texts
    for axes in figure.axes:
        yield from (child for child in axes.get_children() if isinstance(child, Text))
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            yield from (axis.label, axis.get_offset_text())
            low, high = sorted(axis.get_transform().transform(axis.get_view_interval()))
            for tick in (*axis.get_major_ticks(), *axis.get_minor_ticks()):
                place = axis.get_transform().transform([tick.get_loc()])[0]
                if low - 1e-9 * (high - low) <= place <= high + 1e-9 * (high - low):
                    yield from (tick.label1, tick.label2)


def _plain(text: Text) -> str:
    """The text without the markup of a tick's number, as in 10^-5."""
    number = re.fullmatch(r"\$\\mathdefault(.*)\$", text.get_text())
    return re.sub("[{}]", "", number[1]).replace(r"\times", "×") if number else text.get_text()


def _rectangle(box: Bbox) -> Path:
    return Path(box.corners()[[0, 1, 3, 2, 0]], closed=True)


def _outline(text: Text, slack: float) -> Path:
    """The rectangle round a text, turned as the text is."""
    box, angle = Text.get_window_extent(text), text.get_rotation()
    if angle == 0 and re.fullmatch(r"[\d.^×−-]+", _plain(text)):
        blank = _DESCENT * text.get_fontproperties().get_size_in_points() * slack / _SLACK
        box = Bbox.from_extents(box.x0, box.y0 + blank, box.x1, box.y1)
    if angle % 90 == 0:
        return _rectangle(box.padded(-slack))
    text.set_rotation(0)
    level = Text.get_window_extent(text).padded(-slack)
    text.set_rotation(angle)
    turn = Affine2D().translate(*-level.get_points().mean(axis=0)).rotate_deg(angle)
    return turn.translate(*box.get_points().mean(axis=0)).transform_path(_rectangle(level))
