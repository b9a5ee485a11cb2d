import inspect
from itertools import product

import numpy as np
import pytest

from qcyc.master.linalg.wide import Wide
from qcyc.model import arithmetic as ops

VALUES = [-3.0, -0.7, 0.0, 0.999999, 1.0, 2.0, 5.5, np.nan]


@pytest.mark.parametrize("name", ops.OPERATIONS)
def test_every_operation_agrees_with_floats(name):
    operation = ops.OPERATIONS[name]
    count = len(inspect.signature(operation).parameters)
    operands = list(np.array(list(product(VALUES, repeat=count))).T)
    with np.errstate(all="ignore"):
        expected = operation(*operands)
        for wide in list(product([False, True], repeat=count))[1:]:
            mixed = [Wide(x) if is_wide else x for x, is_wide in zip(operands, wide, strict=True)]
            np.testing.assert_allclose(operation(*mixed).floats(), expected, rtol=1e-14)


def test_numbers_beyond_the_range_of_floats():
    tiny, tinier = ops.exp(Wide(-3000.0)), ops.exp(Wide(-3001.0))
    with np.errstate(all="ignore"):
        found = [
            ops.sqrt(tiny),
            ops.sqrt(tiny * 2),
            ops.power(tiny, 1.5),
            ops.power(Wide(0.5), 5000),
            ops.minimum(tiny, tinier),
            ops.maximum(0.0, tinier),
            ops.where(tinier, tiny, 1.0),
            ops.logistic(0.0, Wide(4000.0)),
        ]
    log2 = np.log(2)
    expected = [-1500, -1500 + log2 / 2, -4500, -5000 * log2, -3001, -3001, -3000, -4000]
    assert [ops.log(x).floats() for x in found] == pytest.approx(expected, rel=1e-14)
    assert [ops.less(tinier, tiny).floats(), ops.equal(tiny, 0.0).floats()] == [1, 0]
