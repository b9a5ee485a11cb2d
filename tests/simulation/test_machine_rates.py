"""The rates in machine code, with their own exp and log, against numpy's."""

import ctypes

import numpy as np
import pytest
from verification.models import model

from qcyc.native.routines import address

ROUTINE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)


@pytest.mark.parametrize("w", [1e-6, 1, 40])
@pytest.mark.parametrize(("rule", "fitness"), [("fermi", "linear"), ("moran", "exponential")])
def test_rates_are_not_rounded(rule, fitness, w):
    kinetics = model("matrix", rule, fitness, w=w).kinetics()
    routine, found = ROUTINE(address("rates", kinetics.process)), np.empty((3, 3))
    for x in np.random.default_rng(0).dirichlet([0.5] * 3, 300):
        routine(x.ctypes.data, kinetics.constants.ctypes.data, found.ctypes.data)
        np.testing.assert_allclose(found, kinetics.rates(x), rtol=1e-12)
