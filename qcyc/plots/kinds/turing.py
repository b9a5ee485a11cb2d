"""Along `follow`: the growth rate of the uniform wave, and that of the leading other wave."""

from __future__ import annotations

from qcyc.plots import followed
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, line

COMMANDS = followed.COMMANDS


def _cases(selection: Selection) -> list[Snapshot]:
    return [
        case
        for case in followed.cases(selection)
        if has(case.data, "pattern_growth_rate") and case.data["mixed"].values.any()
    ]


def rank(selection: Selection) -> int:
    return 8 * bool(_cases(selection))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = _cases(selection)
    for axes, case in zip(sheet.panels([sheet.title(case) for case in cases]), cases, strict=True):
        rows = case.data.isel(point=case.data["mixed"].values > 0)
        rows = rows.sortby(case.data.attrs["follow"])
        growth = {
            r"uniform, $\kappa = 0$": rows["eigenvalue_real"].values[:, 0],
            r"leading wave with $\kappa > 0$": rows["pattern_growth_rate"].values,
        }
        axes.axhline(0, color="0.6", lw=0.6)
        for index, (label, rates) in enumerate(growth.items()):
            for branch in set(rows["branch"].values.tolist()):
                own = rows["branch"].values == branch
                look: Look = line(index) | {"marker": ".", "ms": 2.5, "label": label}
                axes.plot(followed.values(rows)[own], rates[own], **look)
        followed.frame(sheet, axes, case.data)
        axes.set_ylabel(r"growth rate Re $\lambda$")
