"""Values at the states of a finite population, painted on a triangle or a square."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from qcyc.arrays import Array
from qcyc.model.lattice import nearest_state
from qcyc.plots import simplex

if TYPE_CHECKING:
    from xarray import Dataset

Painter = Callable[..., AxesImage]
_PIXELS = 640  # along the side of a triangle


def states(data: Dataset) -> Dataset:
    """The case without the rows that pad `state` in a sweep, and with whole counts."""
    counts = np.nan_to_num(data["n"].values).astype(np.int64)
    real = counts.any(axis=1)
    return data.assign(n=(data["n"].dims, counts)).isel(state=slice(int(real.sum())))


def paint_triangle(axes: Axes, table: Array, **look: Any) -> AxesImage:
    """`table` (N + 1, N + 1) is indexed by the first two counts. Pixels take the nearest."""
    height = simplex.corners(3)[2, 1]
    x, y = np.meshgrid(*((np.arange(_PIXELS) + 0.5) / _PIXELS * side for side in (1, height)))
    shares = np.stack([1 - x - y / height / 2, x - y / height / 2, y / height], axis=-1)
    inside = shares.min(axis=-1) >= 0
    state = nearest_state(shares[inside], len(table) - 1)
    picture = np.full(inside.shape, np.nan)
    picture[inside] = table[state[:, 0], state[:, 1]]
    return _show(axes, picture, (0, 1, 0, height), look)


def paint_square(axes: Axes, table: Array, **look: Any) -> AxesImage:
    """`table` is indexed by the counts across and up. Call it after the frame, which it widens."""
    across, up = (0.5 / (size - 1) for size in table.shape)
    axes.set(xlim=(-across, 1 + across), ylim=(-up, 1 + up))
    return _show(axes, table.T, (-across, 1 + across, -up, 1 + up), look)


def _show(axes: Axes, picture: Array, extent: Any, look: dict[str, Any]) -> AxesImage:
    shown = np.ma.masked_invalid(picture)
    return axes.imshow(shown, origin="lower", extent=extent, interpolation="nearest", **look)
