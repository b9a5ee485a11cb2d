"""The step that every Krylov method here shares (Arnoldi, Quart. Appl. Math. 9, 17, 1951)."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array


def orthogonalise(v: Array, basis: Array, weight: Array | float = 1.0) -> tuple[Array, Array]:
    """The part of v (state,) at right angles to an orthonormal `basis` (m, state), by Gram-Schmidt.

    The inner product gives each state its `weight`. Also returns the next column (m + 1,) of the
    Hessenberg matrix: the parts of v along the basis, and the length of what is left.
    """
    along = np.zeros(len(basis))
    for _ in range(2):  # once is not orthogonal enough
        overlap = basis @ (weight * v)
        v, along = v - overlap @ basis, along + overlap
    return v, np.append(along, np.sqrt((weight * v) @ v))
