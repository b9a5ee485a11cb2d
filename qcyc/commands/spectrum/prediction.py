"""The linear theory's part of a spectrum's result. With no theory, its numbers are NaN."""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.reference_point import by_name
from qcyc.commands.spectrum.spectral_tables import (
    CONVENTION,
    PAIR,
    add_correlations,
    add_spectra,
    phase_lag,
)
from qcyc.config import Case
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.stability import coherence
from qcyc.noise.linear import diagonal
from qcyc.noise.peaks import frequencies
from qcyc.noise.theory import LinearNoise
from qcyc.noise.window import Window, choose_window
from qcyc.results.table import Table


def add_point(table: Table, case: Case, point: FixedPoint | None) -> None:
    M = len(case.strategies)
    x = point.x if point else np.full(M, np.nan)
    modes = point.eigenvalues if point else np.full(M - 1, complex(np.nan, np.nan))
    table.add("other_strategy", "other_strategy", list(case.strategies))
    table.add("x", "strategy", x, long_name="the fixed point")
    table.add("eigenvalue_real", "mode", modes.real)
    table.add("eigenvalue_imag", "mode", modes.imag)
    facts = {
        "rule": case.rule,
        "kind": point.kind if point else "none",
        "coherence": float(coherence(modes)) if point and point.stable else math.nan,
    }
    table.attrs |= facts | ({"N": case.N} if case.N else {})
    table.summary |= facts | {
        "N": case.N,
        "x": by_name(case.strategies, x),
        "eigenvalue_real": modes.real.tolist(),
        "eigenvalue_imag": modes.imag.tolist(),
        "strategies": {name: {} for name in case.strategies},
    }


def add_by_strategy(table: Table, **columns: Array) -> None:
    for key, values in columns.items():
        table.add(key, "strategy", values)
        for row, value in zip(table.summary["strategies"].values(), values.tolist(), strict=True):
            row[key] = value


def count_lags(window: Window) -> int:
    """Beyond a quarter of the window, too few pairs of samples remain to be worth keeping."""
    return window.samples // 4 + 1


def add_theory(
    table: Table,
    case: Case,
    point: FixedPoint | None,
    theory: LinearNoise | None,
    window: Window | None,
) -> None:
    """`window` is the ensemble's, whose frequencies and lags are then the result's."""
    M = len(case.strategies)

    def blank(*rows: int) -> Array:
        return np.full((*rows, M, M), complex(np.nan, np.nan))

    def cross(omega: Array) -> Array:
        return theory.cross_power(omega) if theory else blank(len(omega))

    modes = point.eigenvalues if point and point.eigenvalues.any() else np.array([-1.0 + 0j])
    peaks = theory.peaks if theory else np.full((3, M), np.nan)
    fine = np.union1d(frequencies(modes), peaks[0][peaks[0] > 0])
    omega = window.omega if window else fine
    table.add("omega", "omega", omega, long_name="angular frequency")
    add_spectra(table, "theory", cross(omega), phase="phase_lag")
    table.add("fine_omega", "fine_omega", fine, long_name="frequencies that resolve every peak")
    table.add(
        "fine_theory", ("fine_omega", "strategy"), diagonal(cross(fine)), convention=CONVENTION
    )

    C = theory.covariance if theory else blank().real
    table.add("covariance", PAIR, C)
    sampled = window or _lags_to_show(modes, M)
    lags = count_lags(sampled)
    table.add("lag", "lag", np.arange(lags) * sampled.dt)
    length = window.samples if window else lags
    correlation = theory.correlation(sampled.dt, length) if theory else blank(length).real
    add_correlations(table, "", correlation[:lags])
    if window:
        add_spectra(table, "expected", window.expected(correlation))

    variance = np.maximum(C.diagonal(), 0)
    add_by_strategy(
        table,
        peak_frequency=peaks[0],
        peak_height=peaks[1],
        power_at_zero=peaks[2],
        variance=variance,
        amplitude=np.sqrt(variance / (case.N or np.nan)),
    )
    table.summary["cycle"] = _cycle(case, theory) if theory else None


def _lags_to_show(modes: Array, M: int) -> Window:
    window = choose_window(modes, None, None)
    samples = min(4 * window.samples, max(2**22 // M**2, 1024))
    return Window(samples, window.dt / 4 * min(4, 4 * window.samples / samples))


def _cycle(case: Case, theory: LinearNoise) -> dict[str, object] | None:
    """The order in which the strategies peak, at the frequency of the most marked cycle."""
    frequency, height, at_zero = theory.peaks
    if np.isnan(height).all():
        return None
    omega = frequency[np.nanargmax(height / np.maximum(at_zero, 1e-300))]
    present = np.flatnonzero(theory.x > 0)
    lags = phase_lag(theory.cross_power(np.array([omega]))[0, present[0]]) % (2 * np.pi)
    lags[present[0]] = 0.0
    order = present[np.argsort(lags[present], kind="stable")]
    names = [case.strategies[i] for i in order]
    return {"frequency": float(omega), "order": names, "phase_lag": by_name(names, lags[order])}
