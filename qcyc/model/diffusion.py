"""The noise matrix B: N times the covariance of the changes of the shares in unit time.

The arrays may hold numbers or formulas. `jumps` (..., M) is N/N_p for each strategy's population.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qcyc.arrays import Array
from qcyc.model.process import JumpProcess


def of_events(process: JumpProcess, T: Array, jumps: Array) -> Array:
    """B (..., M, M) = Σ_r T_r ν_r ν_rᵀ in continuous time, from the propensities T (..., event)."""
    M, (events, products, starts, entries) = process.strategies, _products_of_changes(process)
    terms = T[..., events] * products
    of_counts = np.zeros((*terms.shape[:-1], M * M), terms.dtype)
    of_counts[..., entries] = np.add.reduceat(terms, starts, axis=-1)
    return of_counts.reshape(*terms.shape[:-1], M, M) * jumps[..., None] * jumps[..., None, :]


def of_a_round(P: Array, x: Array, jumps: Array) -> Array:
    """B (..., M, M) = Σ_i x_i (diag P_i − P_i P_iᵀ), from the chances P (..., from, to) at x."""
    M, S = x.shape[-1], P.shape[-1]
    weights = (x * jumps)[..., :S]
    together = np.einsum("...i,...ij,...ik->...jk", weights, P, P) * (1 - np.eye(S))
    B = np.zeros((*together.shape[:-2], M, M), together.dtype)
    # Each row sums to 0, which gives the diagonal without the subtraction in P (1 − P).
    B[..., :S, :S] = together.sum(axis=-1)[..., None] * np.eye(S) - together
    return B


def formulas(process: JumpProcess) -> Array:
    """B (M, M) in the infinite population, as formulas of the process's constants and amounts."""
    jumps = np.array(process.constants[process.groups["jump"]])[process.space.population]
    if not process.is_synchronous:
        return of_events(process, np.array(process.propensities), jumps)
    P = process.chance_table(np.array(process.chances))
    return of_a_round(P, np.array(process.amounts), jumps)


@lru_cache(maxsize=32)
def _products_of_changes(process: JumpProcess) -> tuple[Array, Array, Array, Array]:
    """The terms ν_ri ν_rj of Σ_r ν_r ν_rᵀ that are not 0, sorted by their entry i M + j.

    Returns each term's event and value; and each entry's first term, and its place i M + j.
    """
    terms = sorted(
        (i * process.strategies + j, event, first * second)
        for event, change in enumerate(process.stoichiometry)
        for i, first in change
        for j, second in change
    )
    places, events, products = np.array(terms, dtype=np.int64).reshape(-1, 3).T
    entries, starts = np.unique(places, return_index=True)
    return events, products.astype(float), starts, entries
