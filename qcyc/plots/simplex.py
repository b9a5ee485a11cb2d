"""The space of states on paper: a simplex or a square of shares, or axes of density."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from qcyc.arrays import Array
from qcyc.model.state_space import StateSpace, Variables
from qcyc.plots.datasets import has_densities, names, owners, variables, words
from qcyc.plots.selection import Selection
from qcyc.plots.style import COLUMN, Look

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.sheet import Sheet

CORNER_NAME = 18  # the most characters of a name at a corner
RADIAL = 8  # corners beyond which their names point outwards
_PLANES = 4  # panels of two species each, unless the user names more
_CORNERS = {
    2: [[0, 0], [1, 0]],
    3: [[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]],
    4: [[0, 0.2], [0.68, 0], [1, 0.34], [0.46, 0.95]],  # the edge from 0 to 2 is at the back
}


def corners(strategies: int) -> Array:
    """(M, 2): of a line, a triangle, a tetrahedron, or beyond that a polygon."""
    if strategies in _CORNERS:
        return np.array(_CORNERS[strategies], dtype=float)
    angles = 2 * np.pi * np.arange(strategies) / strategies
    return 0.5 + 0.5 * np.column_stack([np.sin(angles), np.cos(angles)])


def populations(data: Dataset) -> list[str]:
    """The name of each population, which is empty for a plain game."""
    return list(dict.fromkeys(owners(data)))


def space_of(data: Dataset) -> StateSpace:
    environment = Variables(continuous=tuple(variables(data)))
    species = data.sizes["strategy"] - len(environment.continuous)
    if not has_densities(data):
        blocks = tuple(len(list(block)) for _, block in groupby(owners(data)[:species]))
        return StateSpace(blocks, variables=environment)
    weights = data["conserved_weights"].values if "conserved_weights" in data else np.empty(0)
    conserved = tuple(tuple(row[:species]) for row in weights.astype(int).tolist())
    return StateSpace((), species, conserved, environment)


def axis_label(sheet: Sheet, data: Dataset, name: str) -> str:
    """That of a strategy's share, a species' density, or a variable."""
    return f"{words(data).share} of " * (name not in variables(data)) + sheet.text(name)


def telling(selection: Selection, data: Dataset) -> list[str]:
    """The strategies to show. Of a population's two shares, the second says nothing new."""
    space, found, seen = space_of(data), [], set()
    for name in selection.strategies(data):
        population = space.population[names(data).index(name)]
        is_paired = space.blocks[population : population + 1] == (2,)
        if not (is_paired and population in seen):
            found.append(name)
        seen.add(population)
    return found


def players(data: Dataset, counts: Array) -> Array:
    """(M,): the count that makes a share or density of 1, from the counts (M,) of any one state."""
    if has_densities(data):
        return np.full(len(counts), int(data.attrs["N"]) * data.attrs.get("summed_demes", 1))
    space = space_of(data)
    return space.totals(counts)[space.population]


@dataclass(frozen=True)
class Projection:
    """What one panel shows of a state: a simplex, or one or two strategies on axes of their own."""

    title: str  # the population, if there are several
    strategies: tuple[int, ...]  # their places on the strategy axis
    square: bool = False  # whether two strategies have an axis each
    densities: bool = False  # whose axes have no natural end

    @property
    def is_line(self) -> bool:
        return len(self.strategies) <= 2 and not self.square

    def matrix(self, M: int) -> Array:
        """(M, 2): takes shares, or their changes, to the page. A line runs with its first share."""
        full = np.zeros((M, 2))
        if self.is_line:
            full[self.strategies[0], 0] = 1
        else:
            full[list(self.strategies)] = (
                np.eye(2) if self.square else corners(len(self.strategies))
            )
        return full

    def __call__(self, shares: Array) -> tuple[Array, Array]:
        """The horizontal and vertical positions of shares (..., M)."""
        points = np.asarray(shares) @ self.matrix(np.shape(shares)[-1])
        return points[..., 0], points[..., 1]

    def frame(self, sheet: Sheet, axes: Axes, data: Dataset) -> None:
        """Draw the outline, and name the corners or the axes."""
        own = [names(data)[k] for k in self.strategies]
        if self.densities:
            for axis, name in zip((axes.xaxis, axes.yaxis), own, strict=False):
                axis.set_label_text(axis_label(sheet, data, name))
        elif self.square:
            across, up = (f"share of {sheet.text(name)}" for name in own)
            axes.set(xlabel=across, ylabel=up, xlim=(0, 1), ylim=(0, 1), aspect="equal")
        elif self.is_line:
            axes.set(xlabel=f"share of {sheet.text(own[0])}", xlim=(-0.02, 1.02))
        else:
            frame(axes, [corner_name(sheet, name, self.title) for name in own])


def projections(data: Dataset, lines: bool = False, chosen: Sequence[str] = ()) -> list[Projection]:
    """One for each population, but a single square for two populations of two strategies.

    A path on a line would hide itself, so unless `lines` are allowed, a population of two
    strategies is set against the first share of the next. Species are shown in pairs: the `chosen`
    ones, or else those that the conserved totals leave free.
    """
    if has_densities(data) or variables(data):
        return _of_species(data, chosen)
    space, found = space_of(data), []
    starts = [block.start for block in space.slices]
    if space.blocks == (2, 2):
        return [Projection("", (0, 2), square=True)]
    for p, (name, block) in enumerate(zip(populations(data), space.slices, strict=True)):
        title = name if len(starts) > 1 else ""
        if space.blocks[p] == 2 and len(starts) > 1 and not lines:
            found.append(Projection(title, (starts[p], starts[(p + 1) % len(starts)]), True))
        elif space.blocks[p] > 1:
            found.append(Projection(title, tuple(range(block.start, block.stop))))
    return found


def _of_species(data: Dataset, chosen: Sequence[str]) -> list[Projection]:
    free = space_of(data).free.tolist() or [0]
    shown = [names(data).index(name) for name in chosen] or free[: 2 * _PLANES]
    if not chosen and len(free) > len(shown):
        message = "showing %d of the %d species; choose others with --species"
        logging.getLogger("qcyc").info(message, len(shown), data.sizes["strategy"])
    if len(shown) == 1 and len(free) == 1:
        return [Projection("", (shown[0],), densities=True)]
    if len(shown) == 1:
        shown.append(next(species for species in free if species not in shown))
    pairs = [*zip(shown[::2], shown[1::2], strict=False)]
    pairs += [(shown[0], shown[-1])] * (len(shown) % 2)
    return [Projection("", pair, square=True, densities=True) for pair in pairs]


def panel_width(views: Iterable[Projection]) -> float:
    """In inches. The names round a polygon need more room than those of a triangle."""
    return COLUMN * (1.4 if any(len(view.strategies) > 4 for view in views) else 1)


def corner_name(sheet: Sheet, name: str, population: str) -> str:
    """A strategy's label in a panel whose title gives its population."""
    bare = name if name in sheet.options.rename else name.removeprefix(f"{population}.")
    return sheet.text(bare if population else name, CORNER_NAME)


def frame(axes: Axes, labels: Sequence[str]) -> None:
    """Draw the edges of a simplex, label its corners and hide the axes."""
    M = len(labels)
    points = corners(M)
    edges = combinations(range(M), 2) if M <= 4 else ((i, (i + 1) % M) for i in range(M))
    for edge in edges:
        dashes = (0, (3, 3)) if M == 4 and edge == (0, 2) else "-"
        axes.plot(*points[list(edge)].T, color="black", lw=0.7, ls=dashes, zorder=3)
    outwards = points - points.mean(axis=0)
    if M == 3:
        outwards[:, 0] = 0
    for k, (label, point) in enumerate(zip(labels, points, strict=True)):
        # Under a triangle, long names would reach far out or meet, so they start at its corners.
        inward = ("left", "right")[k] if M == 3 and k < 2 and len(label) > 9 else None
        label_outside(axes, label, point, outwards[k], M, inward)
    axes.set(xlim=(-0.06, 1.06), ylim=(-0.1, points[:, 1].max() + 0.03), aspect="equal")
    axes.set_axis_off()


def label_outside(
    axes: Axes, label: str, point: Array, outward: Array, count: int, ha: str | None = None
) -> None:
    """Label one of `count` points on a ring, on the side `outward`."""
    outward = outward / np.linalg.norm(outward)
    across, up = (int(np.sign(round(part * 1.6))) + 1 for part in outward)
    look: Look = {
        "ha": ha or ("right", "center", "left")[across],
        "va": ("top", "center", "bottom")[up],
    }
    if count > RADIAL:
        angle, leftward = np.degrees(np.arctan2(outward[1], outward[0])), outward[0] < -1e-9
        look = {"ha": "right" if leftward else "left", "va": "center"}
        look |= {"rotation": angle + 180 * leftward, "rotation_mode": "anchor"}
    size = "medium" if count <= 20 else "x-small" if count <= 40 else "xx-small"
    if ha:
        point = point + np.array([-0.05 if ha == "left" else 0.05, 0])
    axes.annotate(
        label,
        tuple(point),
        xytext=tuple(7 * outward),
        textcoords="offset points",
        annotation_clip=False,
        fontsize=size,
        **look,
    )
