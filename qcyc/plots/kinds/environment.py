"""Each continuous variable of the environment against a share, in runs and under the flow."""

from __future__ import annotations

from qcyc.plots import trajectories
from qcyc.plots.datasets import has_densities, words
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, colour

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True
_RUNS, _SAMPLES = 3, 200_000


def rank(selection: Selection) -> int:
    return 4 * selection.holds("deterministic_environment")


def draw(selection: Selection, sheet: Sheet) -> None:
    plan = []
    for case in selection.snapshots("deterministic_environment"):
        names = selection.strategies(case.data)
        if len(names) == case.data.sizes["strategy"] == 2 and not has_densities(case.data):
            names = names[:1]  # the other share is the rest
        plan += [(case, name, each) for each in case.data["variable"].values for name in names]
    titles = [
        trajectories.caption(sheet, case, _RUNS) if "n" in case.data else sheet.title(case)
        for case, _, _ in plan
    ]
    for axes, (case, name, variable) in zip(sheet.panels(titles, aspect=0.9), plan, strict=True):
        data = case.data.isel(time=slice(_SAMPLES)).sel(strategy=name, variable=variable)
        for run in range(min(data.sizes.get("run", 0), _RUNS) * sheet.shows("runs")):
            x = data["n"][run].values / trajectories.players(case.data).sel(strategy=name).item()
            look: Look = {"lw": 0.5, "alpha": 0.8, "color": colour((0, 1, 3)[run])}
            axes.plot(x, data["environment"][run].values, label="simulated", **look)
        x, v = data["deterministic"].values, data["deterministic_environment"].values
        if sheet.shows("deterministic"):
            axes.plot(x, v, color="black", lw=0.8, label="deterministic")
        axes.plot(x[0], v[0], "o", color="black", mfc="white", label="start", zorder=4)
        xlabel = f"{words(case.data).share} of {sheet.text(name)}"
        axes.set(xlabel=xlabel, ylabel=sheet.text(str(variable)))
