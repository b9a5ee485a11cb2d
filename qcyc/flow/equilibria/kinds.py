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
_ROUND_OFF = 1e-12  # of a multiplier beside 1, and of its distance from the unit circle


def by_real_part(eigenvalues: Array) -> Array:
    """Sorted by falling real part; of a pair, +i comes first."""
    order = np.lexsort((-eigenvalues.imag, -np.abs(eigenvalues.imag), -eigenvalues.real), axis=-1)
    return np.take_along_axis(eigenvalues.astype(complex), order, axis=-1)


def by_modulus(multipliers: Array) -> Array:
    """Sorted by falling modulus; of a pair, +i comes first."""
    order = np.lexsort((-multipliers.imag, -np.abs(multipliers)), axis=-1)
    return np.take_along_axis(multipliers.astype(complex), order, axis=-1)


def exponents(eigenvalues: Array) -> Array:
    """log μ for the multipliers μ = 1 + λ of discrete generations, in the same order.

    They are to rounds what the eigenvalues λ are to continuous time: the real part is a rate of
    growth, and the imaginary part a frequency, which is π for a negative multiplier.
    """
    values = np.asarray(eigenvalues, dtype=complex)
    linear, square = 2 * values.real, np.abs(values) ** 2  # their sum is |μ|² − 1
    excess = np.where(np.abs(linear + square) <= _ROUND_OFF * square, 0.0, linear + square)
    size = np.abs(1 + values)
    with np.errstate(all="ignore"):
        growth = np.where(size > 0.5, np.log1p(excess) / 2, np.log(np.maximum(size, _ROUND_OFF)))
    return growth + 1j * np.where(size > _ROUND_OFF, np.angle(1 + values), 0.0)


def modes_on_clock(eigenvalues: Array, synchronous: bool) -> Array:
    """The eigenvalues; or in rounds their `exponents`, by falling real part."""
    return by_real_part(exponents(eigenvalues)) if synchronous else eigenvalues


def for_kinds(eigenvalues: Array, synchronous: bool) -> Array:
    """What the functions below take: `modes_on_clock`, but a negative multiplier is no spiral."""
    modes = modes_on_clock(eigenvalues, synchronous)
    return np.where(np.abs(modes.imag) == np.pi, modes.real, modes) if synchronous else modes


def multipliers(eigenvalues: Array) -> Array:
    """1 + λ, by falling modulus; of a pair, +i comes first."""
    values = 1 + eigenvalues.astype(complex)
    values[np.abs(values) <= _ROUND_OFF] = 0.0
    values.real[np.abs(values.real) <= _ROUND_OFF] = 0.0
    return by_modulus(values)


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
