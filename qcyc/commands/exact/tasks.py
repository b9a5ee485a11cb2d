"""What a worker does for `exact`, at one value of the followed parameter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.flow.equilibria.mixed import choose
from qcyc.master import reach, spectrum
from qcyc.master.fixation import invasions, rare_mutation, tabulate
from qcyc.master.generator import Chain
from qcyc.master.linalg.wide import Wide
from qcyc.master.stationary import unique_law
from qcyc.model import Model
from qcyc.noise import linear
from qcyc.noise.peaks import find_peaks

_VARIANCE_GAP = 0.05  # of the variance, that the frequencies may miss without a warning
NO_LAW = "so no unique stationary law exists, and neither it nor the spectrum is given"


@dataclass(frozen=True, eq=False)
class Setting:
    """A case, at one value of its followed parameter if it has one."""

    case: Case
    value: float | None = None

    @property
    def changes(self) -> dict[str, float]:
        follow = self.case.follow
        return {} if follow is None or self.value is None else {follow.name: self.value}

    @property
    def N(self) -> int:
        return int(self.changes.get("N") or self.case.N or 0)

    def model(self) -> Model:
        """The model, known to be sound among N players."""
        try:
            model = self.case.model(self.changes)
            model.kinetics(self.N)
        except InputError as error:
            where = "".join(f" (at {k} = {v:.10g} of `follow`)" for k, v in self.changes.items())
            raise InputError(error.message + where, error.key) from None
        return model


def invade(task: tuple[Setting, slice]) -> Arrays:
    setting, share = task
    pairs = list(setting.model().pairs(setting.N).values())[share]
    return {"pairs": np.array([invasions(pair, setting.N) for pair in pairs])}


def _with_logarithm(name: str, values: Wide, defined: Array | bool = True) -> Arrays:
    forms = {name: values.floats(), f"log10_{name}": values.log10()}
    return {key: np.where(defined, form, np.nan) for key, form in forms.items()}


def _noted(found: Arrays, notes: list[str]) -> Arrays:
    return {**found, "notes": np.array(notes, dtype=str)}


def settle(task: tuple[Setting, Array]) -> Arrays:
    """The pairwise tables, the rare-mutation limit and, where it can be had, the stationary law."""
    setting, pairs = task
    model, N = setting.model(), setting.N
    notes: list[str] = []
    found = _pairwise(model, N, pairs, notes)
    if not model.mutates:
        notes.append(f"without mutation every pure population is absorbing, {NO_LAW}; set u > 0")
    elif reach.law_fits(N, model.strategies):
        chain = Chain.of(model.kinetics(N))
        if (law := unique_law(chain)) is None:
            notes.append(f"the chain has several absorbing states or sets of states, {NO_LAW}")
        else:
            found |= _stationary(chain, law, notes)
            found |= _linear(model, setting.case.near, found["abundance"], notes)
    return _noted(found, notes)


def _pairwise(model: Model, N: int, pairs: Array, notes: list[str]) -> Arrays:
    M = model.strategies
    fixed = tabulate(pairs, M)
    limit = rare_mutation(model, N, fixed.probability)
    if limit is None:
        notes.append(
            "no unique rare-mutation limit exists: several pure populations, or sets of them, "
            "are never left, as no mutant arises there that can fix"
        )
    found = {
        **_with_logarithm("fixation", fixed.probability, ~np.eye(M, dtype=bool)),
        **_with_logarithm("fixation_time", fixed.time, fixed.probability.mantissa > 0),
        **_with_logarithm("rare_mutation", limit or Wide(np.ones(M)), limit is not None),
    }
    for name in ("fixation", "fixation_time", "rare_mutation"):
        size = np.abs(found[f"log10_{name}"])
        if (size[np.isfinite(size)] > -np.log10(np.finfo(float).tiny)).any():
            notes.append(
                "some results are too small or large for a float, and are stored as 0 or inf; "
                "the datasets whose names start with `log10_` hold them"
            )
    return found


def _stationary(chain: Chain, law: Wide, notes: list[str]) -> Arrays:
    found = _with_logarithm("probability", law)
    n, p = chain.states, found["probability"]
    found |= {"abundance": p @ n / chain.N, "variance": p @ spectrum.fluctuations(n, p) ** 2}
    if reach.spectrum_fits(chain.N, chain.strategies):
        if band := spectrum.frequency_range(chain, p):
            found["band"] = np.array(band)
        else:
            notes.append("the population stays in one state, so there is no spectrum")
    return found


def _linear(model: Model, near: Array | None, abundance: Array, notes: list[str]) -> Arrays:
    """The linear theory of the same model, to set beside the exact answer."""
    try:
        kinetics = model.kinetics()
    except InputError as error:
        notes.append(f"the linear theory is left out, since for N → ∞ {error}")
        return {}
    census = find_fixed_points(kinetics)
    point, ties = choose(census.points, near)
    stable = [other for other in census.points if other.stable]
    if point is None or not point.stable:
        advice = "; `near` can pick one that is" if stable else ""
        which = "mixed fixed point" if near is None else "fixed point nearest to `near`"
        notes.append(f"the linear theory is left out, as the {which} is not stable{advice}")
        return {}
    notes.extend(f"for the linear theory, {note}" for note in (*census.warnings, *ties))
    if np.linalg.norm(point.x - abundance) > 1e-6 + min(
        np.linalg.norm(p.x - abundance) for p in stable
    ):
        notes.append(
            "the population spends its time nearer to another stable point than the one that the "
            "linear theory describes; `near` can pick that one"
        )
    J, B = point.jacobian, linear.diffusion(kinetics.rates(point.x))
    peaks = find_peaks(J, B)
    return {
        "fixed_point": point.x,
        "theory_variance": linear.diagonal(linear.covariance(J, B)),
        "theory_peak_frequency": peaks.frequency,
        "theory_peak_height": peaks.height,
        "J": J,
        "B": B,
    }


def resonate(task: tuple[Setting, Arrays, Array]) -> Arrays:
    """The exact spectrum and that of the linear theory, from what `settle` found."""
    setting, known, omega = task
    chain = Chain.of(setting.model().kinetics(setting.N))
    P = spectrum.power(chain, known["probability"], omega)
    frequency, height = spectrum.peaks(omega, P)
    found = {"spectrum": P, "peak_frequency": frequency, "peak_height": height}
    if "J" in known:
        found["theory"] = linear.power(known["J"], known["B"], omega)
    notes = []
    if np.isnan(P).any():
        notes.append("`spectrum` is NaN at frequencies where round-off could swamp it")
    gap = np.abs(spectrum.variance_in_band(omega, np.nan_to_num(P)) - known["variance"])
    if (gap > _VARIANCE_GAP * known["variance"]).any():
        notes.append(
            f"the spectrum misses over {_VARIANCE_GAP:.0%} of a strategy's variance, which lies in "
            "changes too slow for its lowest frequency, such as rare switches between basins"
        )
    return _noted(found, notes)
