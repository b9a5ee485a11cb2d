"""Each continuous variable of the environment against a share, in runs and under the flow."""

from __future__ import annotations

from qcyc.plots import simplex, trajectories
from qcyc.plots.datasets import words
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, colour
from qcyc.plots.trajectories import CURVE_COLOURS, CURVE_SAMPLES

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True


def rank(selection: Selection) -> int:
    return 4 * selection.holds("deterministic_environment")


def draw(selection: Selection, sheet: Sheet) -> None:
    plan = []
    for case in selection.snapshots("deterministic_environment"):
        names = simplex.telling(selection, case.data)
        plan += [(case, name, each) for each in case.data["variable"].values for name in names]
    titles = [trajectories.caption_of_curves(sheet, case) for case, _, _ in plan]
    for axes, (case, name, variable) in zip(sheet.panels(titles, aspect=0.9), plan, strict=True):
        data = case.data.isel(time=slice(CURVE_SAMPLES)).sel(strategy=name, variable=variable)
        for run, index in enumerate(
            CURVE_COLOURS[: data.sizes.get("run", 0) * sheet.shows("runs")]
        ):
            x = data["n"][run].values / trajectories.players(case.data).sel(strategy=name).item()
            look: Look = {"lw": 0.5, "alpha": 0.8, "color": colour(index)}
            axes.plot(x, data["environment"][run].values, label="simulated", **look)
        x, v = data["deterministic"].values, data["deterministic_environment"].values
        if sheet.shows("deterministic"):
            axes.plot(x, v, color="black", lw=0.8, label="deterministic")
        axes.plot(x[0], v[0], "o", color="black", mfc="white", label="start", zorder=4)
        xlabel = f"{words(case.data).share} of {sheet.text(name)}"
        axes.set(xlabel=xlabel, ylabel=sheet.text(str(variable)))
