"""The kinds of figure, a module each, whose file name is the value of `--kind`.

A module has:
- `COMMANDS`, the commands whose results it draws, alone or together;
- `rank(selection)`, which is 0 if it cannot draw this one, and highest for the default figure;
- `draw(selection, sheet)`, which asks the sheet for panels and fills them;
- `BY_STRATEGY = True`, if it heeds `--strategy`;
- `BY_SPECIES = True`, if it does so only for reactions, where they choose its axes;
- `IN_DEMES = True`, if it can draw the spectra or exact laws of demes;
- `BY_OBSERVABLE = True`, if `--strategy` may also name an observable;
- `PICKS`, which of `--at run=` and `--at time=` it heeds, for runs in demes;
- `OPTIONS`, those of `SPECIAL` that it heeds.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Sequence
from types import ModuleType

from qcyc.errors import InputError
from qcyc.plots.datasets import has_densities, variables
from qcyc.plots.options import Options
from qcyc.plots.origins import listed
from qcyc.plots.selection import Selection
from qcyc.results.result import Result

SPECIAL = ("y", "x", "curves", "contour", "centre")  # options that only some kinds take
_BY_WAVE = {"spectrum", "compare", "exact"}  # whose datasets have other dimensions with demes


def available_kinds(result: Result | Sequence[Result]) -> dict[str, ModuleType]:
    """The kinds of figure that a result can give.

    Args:
        result: A result, or a list of results that are to share a figure.

    Returns:
        A mapping whose keys are the values that `kind` can take in `draw`, the default first.

    Example:
        >>> result = qcyc.exact({"game": "ipd", "parameters": {"N": 6, "u": 0.05}})
        >>> next(iter(available_kinds(result)))
        'stationary'
    """
    return _ranked(Selection(listed(result), Options()))


def _ranked(selection: Selection) -> dict[str, ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    modules = {name: importlib.import_module(f"{__name__}.{name}") for name in names}
    suited = {n: m for n, m in modules.items() if selection.commands <= set(m.COMMANDS)}
    if selection.commands & _BY_WAVE and any("wave" in data.dims for data in selection.values()):
        suited = {n: module for n, module in suited.items() if hasattr(module, "IN_DEMES")}
    picks = selection.picks.keys()
    suited = {n: m for n, m in suited.items() if picks <= set(getattr(m, "PICKS", ()))}
    ranks = {name: module.rank(selection) for name, module in suited.items()}
    return {n: modules[n] for n in sorted(ranks, key=lambda n: -ranks[n]) if ranks[n] > 0}


def choose(selection: Selection, kind: str | None) -> ModuleType:
    """The kind of that name, or else the best one that heeds the options. Raises InputError."""
    possible, options = _ranked(selection), selection.options
    advice = "; to draw runs, keep some with `simulation.keep`" * (
        "simulate" in selection.commands and not selection.holds("n")
    )
    if not possible and len(selection.commands) > 1:
        commands = " and ".join(sorted(selection.commands))
        message = f"no figure shows these results of {commands} together; sweep both, or draw each"
        raise InputError(message)
    if not possible:
        raise InputError(f"holds nothing that can be drawn{advice or '; see its warnings'}")
    if selection.names_observables():
        possible = {n: m for n, m in possible.items() if getattr(m, "BY_OBSERVABLE", False)}
        advice = ", which can show an observable" + advice
        if not possible:
            raise InputError("no figure of this result shows an observable", "--observable")
    given = [option for option in SPECIAL if getattr(options, option) not in (None, ())]

    def unheeded(name: str) -> list[str]:
        return [option for option in given if option not in getattr(possible[name], "OPTIONS", ())]

    if kind is None:
        name = min(possible, key=lambda name: len(unheeded(name)))
    elif (name := kind.strip().lower().replace("-", "_")) not in possible:
        message = f"this result cannot be drawn as {kind!r}; use one of {', '.join(possible)}"
        raise InputError(message + advice, "--kind")
    for option in unheeded(name):
        remedy = "use --kind sweep" if "sweep" in possible else "it needs several swept values"
        raise InputError(f"the figure {name} does not take this; {remedy}", f"--{option}")
    heeded = getattr(possible[name], "BY_STRATEGY", False) or (
        getattr(possible[name], "BY_SPECIES", False)
        and all(has_densities(data) or variables(data) for data in selection.values())
    )
    named = any(selection.strategies(data) for data in selection.values())
    if options.strategies and named and not heeded:
        message = f"the figure {name} always shows every {selection.words.strategy}; leave this out"
        raise InputError(message, "--strategy")
    return possible[name]
