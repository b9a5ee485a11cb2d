"""Faults planted on purpose, to show that the checks can see them."""

import numpy as np
from scipy import sparse

from master.laws import generator


def with_wrong_rate(kinetics, event, factor):
    """A generator in which the rate of one event (old, new) differs from the engine's."""
    states, Q = generator(kinetics)
    Q = sparse.coo_array(Q)
    change = states[Q.col] - states[Q.row]
    hit = (change[:, event[0]] == -1) & (change[:, event[1]] == 1)
    rates = Q.data * np.where(hit, factor, 1) * (Q.row != Q.col)
    Q = sparse.csr_array((rates, (Q.row, Q.col)), shape=Q.shape)
    return Q - sparse.diags_array(Q.sum(axis=1))
