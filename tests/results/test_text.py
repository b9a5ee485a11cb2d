import math

import pytest

from qcyc.text import with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.470512, 0.00123, "0.4705 ± 0.0012"),
        (0.470512, 0.0056, "0.471 ± 0.006"),
        (0.470512, 0.00999, "0.471 ± 0.010"),
        (806.47, 25.4, "806 ± 25"),
        (806.47, 43.0, "810 ± 40"),
        (5974867.3, 41000.0, "(5.97 ± 0.04)e+06"),
        (8.689e51, 1.1e50, "(8.69 ± 0.11)e+51"),
        (4.04e-7, 3e-9, "(4.04 ± 0.03)e-07"),
        (-0.0001, 0.05, "0.00 ± 0.05"),
        (0.0, 1.5e-9, "(0.0 ± 1.5)e-09"),
        (0.25, 0.0, "0.25"),
        (0.470512, math.nan, "0.471"),
        (0.470512, None, "0.471"),
        (math.inf, 1.0, "inf"),
        (None, None, "none"),
    ],
)
def test_a_value_has_the_digits_that_its_error_supports(value, error, text):
    assert with_error(value, error) == text
