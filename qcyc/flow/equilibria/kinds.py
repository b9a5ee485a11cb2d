"""What a fixed point's eigenvalues say. They lie along the last axis of each argument."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array

KINDS = (
    "stable_node",
    "stable_spiral",
    "unstable_node",
    "unstable_spiral",
    "saddle",
    "spiral_saddle",
    "centre",
    "degenerate",
)
KINK = "kink"  # the kind of a point at which the flow has no derivative


def by_real_part(eigenvalues: Array) -> Array:
    """Sorted by falling real part; of a pair, +i comes first."""
    order = np.lexsort((-eigenvalues.imag, -np.abs(eigenvalues.imag), -eigenvalues.real), axis=-1)
    return np.take_along_axis(eigenvalues.astype(complex), order, axis=-1)


def classify(eigenvalues: Array) -> Array:
    """The position in KINDS, for eigenvalues that are cleared of round-off."""
    real, code = eigenvalues.real, KINDS.index
    spiral = (eigenvalues.imag != 0).any(axis=-1)
    kind = np.where((real > 0).all(axis=-1), code("unstable_node"), code("saddle"))
    kind = np.where((real < 0).all(axis=-1), code("stable_node"), kind) + spiral
    kind = np.where((real == 0).any(axis=-1), code("centre"), kind)
    return np.where((eigenvalues == 0).any(axis=-1), code("degenerate"), kind)


def kind_names(eigenvalues: Array, smooth: Array | bool) -> Array:
    """The names in KINDS, or KINK where the flow is not smooth."""
    return np.where(smooth, np.array(KINDS)[classify(eigenvalues)], KINK)


def stability_names(eigenvalues: Array, smooth: Array | bool) -> Array:
    """By the sign of the largest real part, or `undecided` where the flow is not smooth."""
    sign = np.sign(eigenvalues.real.max(axis=-1)).astype(int)
    return np.where(smooth, np.array(["stable", "neutral", "unstable"])[sign + 1], "undecided")


def index(eigenvalues: Array) -> Array:
    """The sign of det(-J), which is the point's Poincaré-Hopf index."""
    return np.where(eigenvalues.imag == 0, -np.sign(eigenvalues.real), 1).prod(axis=-1).astype(int)


def coherence(eigenvalues: Array) -> Array:
    """Im λ / (2 |Re λ|) for the least damped complex pair; 0 with none."""
    values = np.asarray(eigenvalues, dtype=complex)
    least = np.where(values.imag != 0, values.real, -np.inf).argmax(axis=-1)
    pair = np.take_along_axis(values, least[..., None], axis=-1)[..., 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(pair.imag != 0, np.abs(pair.imag / (2 * pair.real)), 0.0)[()]
