"""The linear theory's part of a spectrum's result. With no theory, its numbers are NaN."""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import add_facts, by_name
from qcyc.commands.spectrum.observables import add_no_observed_theory
from qcyc.commands.spectrum.observed_theory import add_observed_at_point
from qcyc.commands.spectrum.spectral_tables import (
    PAIR,
    Grids,
    add_by_strategy,
    add_correlations,
    add_multipliers,
    add_power,
    add_spectra,
)
from qcyc.config import Case
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.kinds import coherence, multipliers
from qcyc.model import Model
from qcyc.noise.linear_noise import LinearNoise, diagonal
from qcyc.noise.peaks import Peaks, frequencies
from qcyc.noise.phase_order import phase_order
from qcyc.noise.prediction import Prediction
from qcyc.noise.rounds import frequencies_in_rounds
from qcyc.noise.window import Window, choose_rounds, choose_window
from qcyc.results.table import Table


def add_point(table: Table, case: Case, model: Model, point: FixedPoint | None) -> None:
    x = point.x if point else np.full(len(case.columns), np.nan)
    modes = np.full(len(x) - len(model.space.weights), complex(np.nan, np.nan))
    if point and point.smooth:
        modes = point.eigenvalues
    table.add("other_strategy", "other_strategy", list(case.columns))
    table.add("x", "strategy", x, long_name="the fixed point")
    table.add("eigenvalue_real", "mode", modes.real)
    table.add("eigenvalue_imag", "mode", modes.imag)
    add_facts(
        table,
        rule=case.rule,
        kind=point.kind if point else "none",
        coherence=float(coherence(point.modes)) if point and point.stable else math.nan,
        regime="none",
    )
    table.attrs |= {"N": case.N} if case.N else {}
    table.summary |= {
        "N": case.N,
        "x": by_name(case.columns, x),
        "eigenvalue_real": modes.real.tolist(),
        "eigenvalue_imag": modes.imag.tolist(),
        "noun": model.space.words.strategy,
        "strategies": {name: {} for name in case.columns},
    }
    if case.is_synchronous:
        add_multipliers(table, "mode", multipliers(modes))


def grids_for_modes(case: Case, modes: Array, fine: Array | None, window: Window | None) -> Grids:
    """Grids that suit these eigenvalues. `fine` stands in for the usual fine frequencies."""
    modes = modes if modes.any() else np.array([-1.0 + 0j])
    if case.is_synchronous:
        fine = frequencies_in_rounds(modes, bool(case.point)) if fine is None else fine
        return Grids.of(case, fine, choose_rounds(modes, None, None), window)
    usual = choose_window(modes, None, None)
    fine = frequencies(modes, bool(case.point)) if fine is None else fine
    return Grids.of(case, fine, Window(4 * usual.samples, usual.dt / 4), window)


def add_prediction(table: Table, case: Case, prediction: Prediction, window: Window | None) -> None:
    """`window` is the ensemble's, whose frequencies and lags are then the result's."""
    theory = prediction.linear
    fine = prediction.omega if case.point else prediction.frequencies(coarse=False)
    grids = grids_for_modes(case, prediction.point.modes, fine, window)
    cross = theory.cross_power(grids.omega)
    P = diagonal(cross)
    fine_P = P if grids.omega is fine else theory.power(fine)
    correlation = theory.correlation(grids.sampling.dt, grids.lags_needed)
    add_linear(table, case, grids, cross, fine_P, correlation, theory.peaks)
    if case.N:
        next_order = P + prediction.P1(grids.omega) / case.N
        fine_next = next_order if grids.omega is fine else fine_P + prediction.P1(fine) / case.N
        add_power(table, "next_order", next_order)
        add_power(table, "fine_next_order", fine_next, "fine_omega")
    if case.N and window:
        change = np.full((window.samples, len(theory.x)), np.nan if prediction.fluctuates else 0.0)
        if prediction.next_order is not None and prediction.next_order.affordable:
            change = prediction.next_order.autocovariance(window.dt, window.samples)
        expected = window.expected(diagonal(correlation) + change / case.N)
        add_power(table, "expected_next_order", expected)
    if case.observe:
        add_observed_at_point(table, case, theory, grids, correlation)
    cycles = bool((theory.peaks.frequency > 0).any())
    table.summary["cycle"] = _order_round_cycle(case, theory) if cycles else None
    add_facts(table, regime="quasi-cycle" if cycles else "fixed point")


def add_no_prediction(table: Table, case: Case, grids: Grids) -> None:
    M = len(case.columns)
    cross = np.full((len(grids.omega), M, M), complex(np.nan, np.nan))
    fine = np.full((len(grids.fine), M), np.nan)
    correlation = np.full((grids.lags_needed, M, M), np.nan)
    add_linear(table, case, grids, cross, fine, correlation, Peaks.none(np.full(M, np.nan)))
    if case.N:
        add_power(table, "next_order", diagonal(cross))
        add_power(table, "fine_next_order", fine, "fine_omega")
    if grids.simulated:
        add_power(table, "expected_next_order", diagonal(cross))
    if case.observe:
        add_no_observed_theory(table, case, grids)
    table.summary["cycle"] = None


def add_linear(
    table: Table,
    case: Case,
    grids: Grids,
    cross: Array,
    fine: Array,
    correlation: Array,
    peaks: Peaks,
) -> None:
    """Store a linear theory: its `cross` power, its `fine` spectra, its correlation and peaks."""
    grids.add_to(table)
    add_spectra(table, "theory", cross, phase="phase_lag")
    add_power(table, "fine_theory", fine, "fine_omega")
    table.add("covariance", PAIR, correlation[0])
    add_correlations(table, "", correlation[: grids.sampling.lags])
    if grids.simulated:
        add_spectra(table, "expected", grids.sampling.expected(correlation))
    variance = np.maximum(correlation[0].diagonal(), 0)
    add_by_strategy(
        table,
        peak_frequency=peaks.frequency,
        peak_height=peaks.height,
        power_at_zero=peaks.at_zero,
        variance=variance,
        amplitude=np.sqrt(variance / (case.N or np.nan)),
        second_peak_frequency=peaks.second_frequency,
        second_peak_height=peaks.second_height,
    )


def _order_round_cycle(case: Case, theory: LinearNoise) -> dict[str, object] | None:
    """For the summary. Strategies that are in phase stand side by side, with one lag."""
    if (found := phase_order(theory)) is None:
        return None
    groups = [[case.columns[i] for i in group] for group in found.groups]
    lags = {name: lag for group, lag in zip(groups, found.lags, strict=True) for name in group}
    return {
        "frequency": found.frequency,
        "order": list(lags),
        "in_phase": [group for group in groups if len(group) > 1],
        "phase_lag": lags,
    }
