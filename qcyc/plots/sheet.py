"""The panels of one figure, with the user's size, limits, scales and labels applied to them."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text

from qcyc.errors import InputError
from qcyc.plots import axis_options, legends, ticks
from qcyc.plots.chart import Chart
from qcyc.plots.lettering import Lettering, wrap
from qcyc.plots.options import Options, check_limits
from qcyc.plots.selection import Snapshot
from qcyc.plots.style import COLUMN, Look, is_changed

_MOST_PIXELS = 8000  # along a side, unless `--dpi` asks for more
_PIXEL_LIMIT = 3e8  # in all, which takes over a gigabyte to draw
_MARGIN = 0.65  # inches of a panel's width or height that its ticks and labels take
_DRAWN_IN: WeakSet[Axes] = WeakSet()
log = logging.getLogger("qcyc")


class Sheet:
    """A kind asks once for `panels`, draws in them, and labels artists or adds to `entries`."""

    figure: Figure

    def __init__(self, options: Options, ax: Axes | Sequence[Axes] | None = None) -> None:
        self.options = options
        self._given: list[Axes] | None = (
            None if ax is None else list(np.ravel(np.array(ax, object)))
        )
        if self._given is not None and not all(isinstance(one, Axes) for one in self._given):
            raise InputError("must be matplotlib axes, or a list of them", "ax")
        if self._given is not None and (options.size or options.dpi):
            raise InputError("belongs to your own figure, so leave out `size` and `dpi`", "ax")
        self._lettering = Lettering(options.rename)
        self.text, self.parameter = self._lettering.text, self._lettering.parameter
        self.values = self._lettering.values
        self.entries: dict[str, Artist] = {}  # of the legend, ahead of the labelled artists
        self.remarks: list[str] = []  # lines of explanation, above the legend
        self._panels: list[Axes] = []
        self._strips: dict[Axes, Axes] = {}
        self._bars: list[Colorbar] = []
        self._series: dict[object, int] = {}
        self._layers: set[str] = set()

    def title(self, snapshot: Snapshot, *more: str, named: bool = False) -> str:
        """The case, unless it is alone and not to be `named`, its swept values, and `more`."""
        case = self.text(snapshot.case) if named or not snapshot.alone else ""
        return ", ".join(filter(None, [case, self.values(snapshot.values), *more]))

    def index(self, series: object) -> int:
        """A number for the look of a series, which is the same in every panel."""
        return self._series.setdefault(series, len(self._series))

    def add_entry(self, label: str, look: Look) -> None:
        """A series' entry in the legend, which gathers the lines and symbols of its curves."""
        entry = self.entries.setdefault(label, Line2D([], [], ls="none"))
        entry.set(**{key: value for key, value in look.items() if (key, value) != ("ls", "none")})

    def panels(
        self,
        titles: Sequence[str],
        *,
        columns: int | None = None,
        width: float = COLUMN,
        aspect: float = 0.76,
        sharey: bool = False,
    ) -> list[Axes]:
        """A grid of panels, by default `width` inches wide each, lettered if there are several."""
        count = len(titles)
        if not count:
            raise InputError("holds nothing to draw at these cases and values")
        if self._given is None:
            columns = min(count, columns or self._usual_columns(count))
            self._panels = self._grid(count, columns, width, aspect, sharey)
        elif len(self._given) == count:
            self._panels, self.figure = self._given, self._given[0].get_figure(root=True)  # type: ignore[assignment]
        else:
            message = f"this figure needs {count} axes, one for each panel"
            raise InputError(f"{message}; or choose fewer cases, strategies or values", "ax")
        if any(axes in _DRAWN_IN and axes.has_data() for axes in self._panels):
            log.warning(
                "these axes hold a figure already, whose title and legend are replaced and whose "
                "colours come again; to set cases side by side, draw them in one call"
            )
        _DRAWN_IN.update(self._panels)
        asked = self.options.title
        for index, (axes, title) in enumerate(zip(self._panels, titles, strict=True)):
            if asked is not None and (count == 1 or not asked):
                title = asked
            elif index and title == titles[index - 1]:  # it has just been said
                title = ""
            letter = f"({chr(ord('a') + index)}) " if 1 < count <= 26 else ""
            axes.set_title(letter + title, loc="left")
        return self._panels

    def _usual_columns(self, count: int) -> int:
        """Three panels stand in a row, unless the size that was asked for is too tall for that."""
        size = self.options.size
        if count == 3 and (size is None or size[0] > 2 * size[1]):
            return 3
        return 2 if count <= 6 else math.ceil(math.sqrt(count))

    def _grid(
        self, count: int, columns: int, width: float, aspect: float, sharey: bool
    ) -> list[Axes]:
        rows, size = math.ceil(count / columns), self.options.size
        if size is None and count == 1 and is_changed("figure.figsize"):
            size = tuple(rcParams["figure.figsize"])
        self._sized = size is not None
        width *= max(rcParams["font.size"] / 10, 1)
        chart = Chart(size or (width * columns, width * aspect * rows), layout="constrained")
        if self._sized:
            chart.settings["savefig.bbox"] = None  # cropping would change the size
        usual = chart.dpi if rcParams["savefig.dpi"] == "figure" else rcParams["savefig.dpi"]
        dpi = self.options.dpi or min(usual, _MOST_PIXELS / max(chart.get_size_inches()))
        if chart.get_size_inches().prod() * dpi**2 > _PIXEL_LIMIT:
            raise InputError(f"gives over {_PIXEL_LIMIT:,.0f} pixels at this size", "--dpi")
        chart.settings["savefig.dpi"], self.figure = dpi, chart
        grid = chart.add_gridspec(rows, columns)
        panels = [chart.add_subplot(grid[0])]
        shared = panels[0] if sharey else None
        return panels + [chart.add_subplot(grid[k], sharey=shared) for k in range(1, count)]

    def strip(self, axes: Axes) -> Axes:
        """Lower axes, cut from the foot of a panel, that share its horizontal axis."""
        assert axes.figure is not None
        if (place := axes.get_subplotspec()) is not None:
            rows = place.subgridspec(2, 1, height_ratios=(5, 2), hspace=0.04)
            axes.set_subplotspec(rows[0])
            strip = axes.figure.add_subplot(rows[1], sharex=axes)
        else:
            left, foot, width, height = axes.get_position().bounds
            axes.set_position((left, foot + 0.3 * height, width, 0.7 * height))
            strip = axes.figure.add_axes((left, foot, width, 0.28 * height), sharex=axes)
        axes.tick_params(which="both", labelbottom=False)
        self._strips[axes] = strip
        return strip

    def span(self, axes: Axes, low: float, high: float, scale: str = "linear") -> None:
        """Set the horizontal axis ahead of drawing, with the user's choices over these."""
        scale, asked = self.options.xscale or scale, self.options.xlim or (None, None)
        check_limits("x", asked, scale)
        high = high if asked[1] is None else asked[1]
        if asked[0] is not None:
            low = asked[0]
        elif scale == "log" and low <= 0:
            low = high / 100
        if low >= high:
            raise InputError("leaves nothing to show; give both ends", "--xlim")
        axes.set(xscale=scale, xlim=(low, high))

    def norm(self, own: Normalize) -> Normalize:
        """A colour scale, with the user's limits and scale over its own."""
        return axis_options.colour_scale(own, self.options)

    def shows(self, layer: str) -> bool:
        """Whether to draw a layer that the figure has, which `--hide` may name."""
        self._layers.add(layer)
        return layer not in self.options.hide

    def colourbar(self, shades: ScalarMappable, axes: Axes, label: str, **look: Any) -> Colorbar:
        assert axes.figure is not None
        label = label if self.options.clabel is None else self.options.clabel
        self._bars.append(axes.figure.colorbar(shades, ax=axes, label=label, **look))
        return self._bars[-1]

    def finish(self) -> Figure:
        """Apply the options, fit the labels, and add the legend."""
        self._check_options()
        self._add_fonts()
        for axes in self._panels:
            if axes.axison:
                self._apply_options(axes)
            self._fit_labels(axes)
        self._add_heading()
        entries = dict(self.entries)
        for axes in [*self._panels, *self._strips.values()]:
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
                entries.setdefault(label, handle)
        if self.options.legend == "none":
            entries, self.remarks = {}, []
        remarks = [*dict.fromkeys(self.remarks), *self._lettering.footnotes()]
        self._add_fonts()
        legends.add(
            [*self._panels, *self._strips.values()],
            {self._lettering.settable(label): handle for label, handle in entries.items()},
            [self._lettering.settable(remark) for remark in remarks],
            inside=self.options.legend == "auto" and len(self._panels) == 1,
            own_figure=self._given is None,
            grow=self._given is None and not self._sized,
        )
        self._lettering.report()
        return self.figure

    def _check_options(self) -> None:
        for layer in set(self.options.hide) - self._layers:
            remedy = (
                f"use {' or '.join(sorted(self._layers))}" if self._layers else "leave this out"
            )
            raise InputError(f"this figure has no layer {layer!r}; {remedy}", "--hide")
        if self.options.hide and not any(axes.has_data() for axes in self._panels):
            raise InputError("leaves nothing to show; hide less", "--hide")
        framed = any(axes.axison for axes in self._panels)
        for axis, there in {"x": framed, "y": framed, "c": bool(self._bars)}.items():
            for name in (f"{axis}lim", f"{axis}scale", f"{axis}label"):
                if not there and getattr(self.options, name) is not None:
                    what = "colour bar" if axis == "c" else "axes, only a simplex or a graph"
                    raise InputError(f"this figure has no {what}; leave this out", f"--{name}")

    def _apply_options(self, axes: Axes) -> None:
        for name in "xy":
            scale, limits, label = (
                getattr(self.options, name + part) for part in ("scale", "lim", "label")
            )
            if scale:
                axis_options.set_scale(axes, name, scale)
            if limits:
                axis_options.set_limits(axes, name, limits)
            if label is not None:
                owner = self._strips.get(axes, axes) if name == "x" else axes
                owner.set(**{f"{name}label": label})

    def _fit_labels(self, axes: Axes) -> None:
        """Break long titles and labels into lines, and thin the ticks, for the panel's size."""
        place = axes.get_subplotspec()
        width, height = axes.get_position().size * self.figure.get_size_inches()
        bars = [bar for bar in self._bars if bar.mappable.axes is axes]  # type: ignore[attr-defined]
        if self._given is None and place is not None:
            rows, columns = place.get_topmost_subplotspec().get_gridspec().get_geometry()
            width, height = self.figure.get_size_inches() / (columns, rows) - (_MARGIN, 0.4)
        size = rcParams["font.size"]
        title = wrap(axes.get_title("left"), width, size)
        axes.set_title(title, loc="left", pad=rcParams["axes.titlepad"] + _overhang(axes))
        width -= _MARGIN * len(bars)
        parts = [(axes, height)]
        if axes in self._strips:
            parts = [(axes, 0.7 * height), (self._strips[axes], 0.35 * height)]
        for part, tall in parts:
            part.set_xlabel(wrap(part.get_xlabel(), width, size))
            part.set_ylabel(wrap(part.get_ylabel(), tall, size))
            ticks.thin(part.xaxis, width)
            ticks.thin(part.yaxis, 1.5 * tall)
        for bar in bars:
            bar.ax.set_ylabel(wrap(bar.ax.get_ylabel(), height, size))
            ticks.thin(bar.ax.yaxis, height)

    def _add_heading(self) -> None:
        """The note, and the title of several panels."""
        note = self.text(self.options.note, math.inf) if self.options.note else ""
        title = self.options.title if len(self._panels) > 1 else ""
        if heading := "\n".join(filter(None, [note, title])):
            heading = wrap(heading, 0.85 * self.figure.get_figwidth(), rcParams["font.size"])
            stamp = {"color": "#B22222", "fontweight": "bold"} if note else {}
            self.figure.suptitle(heading, fontsize="medium", **stamp)

    def _add_fonts(self) -> None:
        """Let every label fall back on the fonts that its characters need."""
        if extra := list(dict.fromkeys(self._lettering.fonts.values())):
            rcParams["font.family"] = families = [*rcParams["font.family"], *extra]
            for text in self.figure.findobj(Text):
                if not self._lettering.fonts.keys().isdisjoint(text.get_text()):
                    text.set(text=self._lettering.settable(text.get_text()), fontfamily=families)


def _overhang(axes: Axes) -> float:
    """How far, in points, the names round a simplex or a graph reach above the highest corner."""
    names = [text for text in axes.texts if isinstance(text, Annotation) and text.get_text()]
    if axes.axison or not names:
        return 0.0
    corner = max(axes.transData.transform(name.xy)[1] for name in names)
    top = max(name.get_window_extent().y1 for name in names)
    return max(top - corner, 0) * 72 / axes.figure.dpi
