"""`qcyc exact`: what the master equation gives for a small population."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.exact.tasks import Setting, invade, resonate, settle
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.master import reach, spectrum
from qcyc.master.stationary import memory_needed
from qcyc.model.lattice import count_states, states
from qcyc.results.table import Table

_CHECKED = 17  # values of a sweep that are tried before the work starts, its ends among them
_TASK_STATES = 4_000_000  # of pairs, in one task
_PAIR, _EACH = ("resident", "invader"), ("strategy",)
_SPECTRUM = "two-sided power of ξ = √N (n/N - mean)"

# Dimensions and meaning. A dataset is stored if any value of the sweep gives it.
DATASETS = {
    "fixation": (_PAIR, "chance that one invader replaces N - 1 residents, without mutation"),
    "fixation_time": (_PAIR, "mean time of the invasions that succeed"),
    "rare_mutation": (_EACH, "share of time in each pure population as mutation vanishes"),
    "probability": (("state",), "share of time in each state"),
    "abundance": (_EACH, "stationary mean of n/N"),
    "variance": (_EACH, "stationary variance of ξ"),
    "spectrum": (("omega", "strategy"), f"exact {_SPECTRUM}"),
    "peak_frequency": (_EACH, "angular frequency at which the exact spectrum peaks"),
    "peak_height": (_EACH, "height of that peak"),
    "fixed_point": (_EACH, "shares about which the linear theory expands"),
    "theory": (("omega", "strategy"), f"{_SPECTRUM} in the linear theory"),
    "theory_variance": (_EACH, "variance of ξ in the linear theory"),
    "theory_peak_frequency": (_EACH, "angular frequency at which the linear theory peaks"),
    "theory_peak_height": (_EACH, "height of that peak"),
}
DATASETS |= {
    f"log10_{name}": (DATASETS[name][0], f"log10 of the {DATASETS[name][1]}")
    for name in ("fixation", "fixation_time", "rare_mutation", "probability")
}


def prepare(case: Case) -> Plan:
    follow, M = case.follow, len(case.strategies)
    settings = [Setting(case, value) for value in (follow.values.tolist() if follow else [None])]
    sizes = [setting.N for setting in settings]
    if max(sizes) > reach.FIXATION_PLAYERS:
        raise InputError(
            f"is {max(sizes):,}, and `exact` takes at most {reach.FIXATION_PLAYERS:,} players; "
            "use fewer, or `qcyc spectrum` for the theory of large populations",
            "follow.N" if follow and follow.name == "N" else "parameters.N",
        )
    tried = np.unique(np.linspace(0, len(settings) - 1, _CHECKED).astype(int))
    mutates = sum(settings[k].model().mutates for k in tried) > 0

    table = Table.of(case.strategies)
    for name in _PAIR:
        table.add(name, name, list(case.strategies))
    table.attrs["rule"] = case.rule
    if follow:
        table.add(follow.name, follow.name, sizes if follow.name == "N" else follow.values)
        table.attrs |= {"follow": follow.name, "scale": "log" if follow.log else "linear"}
    if not follow or follow.name != "N":
        table.attrs["N"] = sizes[0]
    if mutates:
        table.warnings += _left_out(settings, M)

    solved = max((N for N in sizes if mutates and reach.law_fits(N, M)), default=0)
    per_state = 2 * len(sizes) + M * (len(sizes) if len(set(sizes)) > 1 else 1)
    disk = 8 * (count_states(solved, M) * per_state + 4 * M * M * len(sizes))
    memory = max(150 * max(sizes), memory_needed(solved, M)) + 2 * disk
    return Plan(table, partial(_work, table, settings), disk, memory)


def _left_out(settings: Sequence[Setting], M: int) -> list[str]:
    """Say what the number of states rules out."""

    def reason(N: int, fits: Callable[[int, int], bool]) -> str:
        count = count_states(N, M)
        shown = f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"
        limit = f"with {M} strategies the limit is N = {reach.largest(fits, M):,}"
        return f"N = {N:,} gives {shown} states, and {limit}"

    sizes, notes = sorted({setting.N for setting in settings}), []
    onward = " from there on" if len(sizes) > 1 else ""
    for N in [N for N in sizes if reach.law_fits(N, M) and not reach.spectrum_fits(N, M)][:1]:
        notes.append(f"{reason(N, reach.spectrum_fits)}, so the exact spectrum is left out{onward}")
    for N in [N for N in sizes if not reach.law_fits(N, M)][:1]:
        notes.append(
            f"{reason(N, reach.law_fits)}, so the stationary law and the spectrum are left "
            f"out{onward}; fixation and the rare-mutation limit are still exact"
        )
    return notes


def _work(table: Table, settings: list[Setting], runner: Runner) -> None:
    tasks = list(zip(settings, _invasions(settings, runner), strict=True))
    found = runner.map("long run", settle, tasks, unit="value")
    notes = [known.pop("notes").tolist() for known in found]
    if moving := [k for k, known in enumerate(found) if "band" in known]:
        bands = np.array([found[k]["band"] for k in moving])
        omega = spectrum.frequencies(bands.min(), bands.max())
        table.add("omega", "omega", omega, long_name="angular frequency")
        spectra = [(settings[k], found[k], omega) for k in moving]
        for k, more in zip(
            moving, runner.map("spectrum", resonate, spectra, unit="value"), strict=True
        ):
            notes[k] += more.pop("notes").tolist()
            found[k] |= more
    _store(table, settings, found)
    table.warnings += _gathered(settings, notes)


def _invasions(settings: Sequence[Setting], runner: Runner) -> list[Array]:
    """For each setting, the `invasions` of all its pairs."""
    pairs, tasks = math.comb(len(settings[0].case.strategies), 2), []
    for setting in settings:
        step = max(_TASK_STATES // setting.N, 1)
        tasks += [(setting, slice(first, first + step)) for first in range(0, pairs, step)]
    parts = runner.map("fixation", invade, tasks, total=pairs * len(settings), unit="pair")
    return np.split(np.concatenate([part["pairs"] for part in parts]), len(settings))


def _stacked(rows: Sequence[Array | None], absent: float, padding: float) -> Array:
    """One array, with `absent` for a missing row and `padding` after the end of a short one."""
    longest = max((row for row in rows if row is not None), key=len)
    stack = np.full((len(rows), *longest.shape), absent, dtype=longest.dtype)
    for target, row in zip(stack, rows, strict=True):
        if row is not None:
            target[: len(row)], target[len(row) :] = row, padding
    return stack


def _store(table: Table, settings: Sequence[Setting], found: Sequence[Arrays]) -> None:
    case = settings[0].case
    lead = (case.follow.name,) if case.follow else ()
    table.summary |= {"strategies": list(case.strategies), **table.attrs}
    if case.follow:
        table.summary["values"] = table.variables[case.follow.name].data.tolist()

    sizes = [s.N * ("probability" in known) for s, known in zip(settings, found, strict=True)]
    if any(sizes) and lead == ("N",):
        lattices = [states(N, len(case.strategies)) if N else None for N in sizes]
        meaning = "players of each strategy; rows of zeros pad the smaller populations"
        table.add("n", ("N", "state", "strategy"), _stacked(lattices, 0, 0), long_name=meaning)
    elif any(sizes):
        n = states(max(sizes), len(case.strategies))
        table.add("n", ("state", "strategy"), n, long_name="players of each strategy")
        table.summary["states"] = len(n)

    for name, (dims, meaning) in DATASETS.items():
        if any(name in known for known in found):
            rows = [known.pop(name, None) for known in found]
            data = _stacked(rows, np.nan, -np.inf if name.startswith("log10") else 0.0)
            data = data if lead else data[0]
            table.add(name, (*lead, *dims), data, long_name=meaning)
            if dims == _EACH or (dims == _PAIR and not lead):
                table.summary[name] = np.where(np.isinf(data), np.nan, data).tolist()


def _gathered(settings: Sequence[Setting], notes: Sequence[Sequence[str]]) -> list[str]:
    """Each note once, with the values of the sweep at which it holds."""
    holders: dict[str, list[Setting]] = {}
    for setting, own in zip(settings, notes, strict=True):
        for note in dict.fromkeys(own):
            holders.setdefault(note, []).append(setting)

    def where(some: Sequence[Setting]) -> str:
        if len(some) == len(settings):
            return ""
        (name,), values = some[0].changes, [f"{setting.value:.6g}" for setting in some]
        if len(values) <= 4:
            return f"at {name} = {', '.join(values)}: "
        return f"at {len(values)} values of {name} from {values[0]} to {values[-1]}: "

    return [where(some) + note for note, some in holders.items()]
