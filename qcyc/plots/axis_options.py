"""The user's scale and limits for one axis of a finished panel."""

from __future__ import annotations

import logging

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from qcyc.errors import InputError
from qcyc.plots.options import Limits, check_limits

log = logging.getLogger("qcyc")


def _holds_names(axes: Axes, name: str) -> bool:
    axis = getattr(axes, f"{name}axis")
    labels = [label.get_text() for label in axis.get_ticklabels()]
    listed = isinstance(axis.get_major_locator(), FixedLocator)
    return listed and any(text[:1].isalpha() for text in labels)


def _negative_values(axes: Axes, name: str) -> int:
    """How many points of the panel's data, guides aside, lie below 0 along that axis."""
    lines = (line for line in axes.lines if line.get_transform() is axes.transData)
    points = (np.asarray(line.get_xydata())[:, "xy".index(name)] for line in lines)
    return sum(int((values < 0).sum()) for values in points)


def set_scale(axes: Axes, name: str, scale: str) -> None:
    """`name` is "x" or "y"."""
    axis = getattr(axes, f"{name}axis")
    if scale == axis.get_scale():
        return
    if _holds_names(axes, name):
        raise InputError("this axis holds names, and no numbers; leave this out", f"--{name}scale")
    if scale == "log" and (hidden := _negative_values(axes, name)):
        log.warning("the logarithmic %s axis hides %d negative values", name, hidden)
    reaches_zero = min(axis.get_view_interval()) <= 0
    axes.set(**{f"{name}scale": scale})
    if scale == "log" and reaches_zero:
        axes.autoscale(axis=name)  # type: ignore[arg-type]


def set_limits(axes: Axes, name: str, limits: Limits) -> None:
    """An end that is None stays where the data put it."""
    axis = getattr(axes, f"{name}axis")
    check_limits(name, limits, axis.get_scale())
    rising = np.diff(axis.get_view_interval())[0] > 0
    axes.set(**{f"{name}lim": limits})
    if None in limits and rising != (np.diff(axis.get_view_interval())[0] > 0):
        raise InputError("leaves nothing to show; give both ends", f"--{name}lim")
