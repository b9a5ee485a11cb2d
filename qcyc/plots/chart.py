"""A figure that keeps its style: it saves as `qcyc plot` does, and shows itself in Jupyter."""

from __future__ import annotations

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from qcyc.plots.style import Settings, is_changed

_SCREEN_DPI = 130  # of the picture in a notebook, which is sent at twice that
_SESSION = ("backend", "backend_fallback", "interactive")


class Chart(Figure):
    """matplotlib reads fonts, resolution and margins when it saves, so they are kept until then."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        keys = (key for key in matplotlib.rcParams if key not in _SESSION)
        self.settings: Settings = {key: matplotlib.rcParams[key] for key in keys if is_changed(key)}
        self.settings["text.usetex"] = False

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        dpi = min(2 * _SCREEN_DPI, 4000 / max(self.get_size_inches()))
        self.savefig(picture, format="png", dpi=dpi)
        return picture.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_DPI)}
