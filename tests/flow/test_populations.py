"""Two populations: points, cycles, branches and phases on the square."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import qcyc
from flow.helpers import fixedpoints, located, only, phase_names, phasediagram

# Matching pennies, in which the first population also gains `a` from matching its own kind.
PENNIES = {
    "populations": {
        "A": {
            "strategies": ["H", "T"],
            "payoffs": {"B": [[1, -1], [-1, 1]], "A": [["a", 0], [0, "a"]]},
        },
        "B": {"strategies": ["H", "T"], "payoffs": {"A": [[-1, 1], [1, -1]]}},
    }
}


def hopf(u):
    """At the centre under fermi, the trace of J is (1 - u) a/4 - 2u."""
    return 8 * u / (1 - u)


def test_matching_pennies():
    result = fixedpoints(PENNIES, "fermi", a=0, u=0.01)
    data, warnings = only(result)
    assert data.x.values == pytest.approx(np.full((1, 4), 0.5)) and not warnings
    assert data.eigenvalue_real.values[0] == pytest.approx([-0.01, -0.01])
    assert data.eigenvalue_imag.values[0] == pytest.approx([0.495, -0.495])
    square = result.groups("fermi")["flow"].x.values
    assert len(np.unique(square[:, [0, 2]], axis=0)) == len(square) == 61**2


def test_without_mutation_the_corners_are_saddles_and_the_orbits_neutral():
    data, warnings = only(fixedpoints(PENNIES, "fermi", a=0, u=0))
    assert sorted(data.kind.values) == ["centre", *["saddle"] * 4] and not warnings
    assert data.nash.values.tolist() == data.mixed.values.tolist() and data.sizes["cycle"] == 0


def test_the_hopf_point_and_its_cycle():
    data, warnings = only(fixedpoints(PENNIES, "fermi", u=0.01, follow={"a": [0.01, 0.3]}))
    assert located(data, "hopf") == pytest.approx([hopf(0.01)], 1e-8) and not warnings
    flow = qcyc.process(
        {"game": PENNIES, "rule": "fermi", "parameters": {"a": 0.3, "u": 0.01}}
    ).flow

    def rising(_, x):
        return x[0] - 0.5

    rising.direction = 1
    orbit = solve_ivp(lambda _, x: flow(x), (0, 220), [0.9, 0.1] * 2, rtol=1e-7, events=rising)
    assert data.cycle_period.values == pytest.approx(np.diff(orbit.t_events[0])[-1:], 1e-3)


def test_the_phases_and_their_border():
    result = phasediagram(PENNIES, "fermi", grid={"a": [0.05, 0.3], "u": [0.01, 0.05]})
    assert phase_names(only(result)[0]).tolist() == [
        ["stable_spiral", "stable_spiral"],
        ["limit_cycle", "stable_spiral"],
    ]
    curve = result.groups("fermi")["curves/hopf_1"]
    assert curve.a.values == pytest.approx(hopf(curve.u.values), 1e-7)


def test_pure_coordination_has_an_equilibrium_on_every_pair_of_matching_faces():
    job = {"game": {"bimatrix": [np.eye(3).tolist()] * 2}, "rule": "fermi"}
    data, _ = only(qcyc.fixedpoints(job | {"fixedpoints": {"cycles": False}}, jobs=1))
    x = data.x.values[data.nash.values > 0]
    assert len(x) == 7 and x[:, :3] == pytest.approx(x[:, 3:]) and data.ess.sum() == 3
