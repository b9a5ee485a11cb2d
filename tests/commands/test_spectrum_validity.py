"""The verdict that is given before anything is simulated."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.commands.spectrum.command import prepare
from qcyc.errors import InputError
from qcyc.noise import next_order

CONFIGS = Path(__file__).parents[2] / "configs"
LIZARDS = [[2, 3, 0.8], [1.2, 2, 2.6], [2.8, 1.1, 2]]


def config(game, rule="fermi", **parameters):
    game = {"payoffs": game} if isinstance(game, list) else game
    return {"game": game, "rule": rule, "parameters": parameters}


def judged(settings):
    table = prepare(read_experiment("spectrum", settings).cases[0]).table
    return table.summary, " ".join(table.warnings)


@pytest.mark.parametrize(
    ("settings", "change", "enough"),
    [
        (config("ipd", "moran", u=0.01, N=12000), 0.046, 5600),
        (config("ipd", u=0.05, N=10**6), 0.042, 4.2e5),
        (config(LIZARDS, u=0.02, N=5000), 0.19, 9400),
        (config("rps", s=1, w=5, u=0.01, N=1500), 29, 4.4e5),
    ],
)
def test_the_largest_change_in_the_peak_decides(settings, change, enough):
    summary, warnings = judged(settings)
    assert summary["spectrum_change"] == approx(change, rel=0.02)
    assert summary["theory_holds_from_N"] == approx(enough, rel=0.03)
    assert summary["theory_holds"] == (change < 0.1) == (not warnings)


@pytest.mark.parametrize("name", ["moran", *(f"paper/fig{n:02}" for n in (6, 7, 11, 12))])
def test_the_published_figures_get_no_warning(name):
    for case in read_experiment("spectrum", CONFIGS / f"{name}.yaml").cases:
        table = prepare(case).table
        assert table.summary["theory_holds"]
        assert [text for text in table.warnings if "hours" not in text] == []


def test_a_rare_strategy_that_mutation_feeds_is_no_failure():
    summary, warnings = judged(config([[3, 0], [5, 1]], u=0.001, N=1000))
    assert summary["spectrum_change"] == approx(0.007, abs=5e-4)
    assert not warnings and summary["theory_holds_from_N"] < 1000


def test_fluctuations_of_under_one_player_are_a_failure():
    _, warnings = judged(config([[-1.5, 2], [0, 1]], w=1e4, u=0.01, N=6000))
    assert "does not hold" in warnings and "0.49 of one player" in warnings


def test_a_shallow_well_names_the_other_one():
    settings = config([[6, 0], [0, 9]], w=0.3, u=0.1, N=300)
    summary, warnings = judged(settings)
    assert [x["S1"] for x in summary["other_stable_points"]] == approx([0.062], abs=1e-3)
    assert all(word in warnings for word in ("0.062", "`near`", "qcyc escape"))
    assert judged(settings | {"near": [0, 1]})[1] == ""


def test_a_kink_within_reach_is_seen_though_the_series_is_blind_to_it():
    rates = {"A -> B": "A*(1 + 40*max(A - 0.52, 0))", "B -> A": "B"}
    settings = {"game": {"strategies": ["A", "B"], "transitions": rates}, "parameters": {"N": 1000}}
    summary, warnings = judged(settings)
    assert summary["spectrum_change"] < 1e-3 and "reach a kink" in warnings
    (exact,) = qcyc.exact(settings, jobs=1).values()
    assert exact.variance[0] < 0.9 * exact.theory_variance[0]


def test_there_is_no_theory_at_a_kink():
    with pytest.raises(InputError, match="kink"):
        qcyc.spectrum(config([[-1.5, 2], [0, 1]], "smith", N=1000), jobs=1)


def test_there_is_no_next_order_where_only_the_first_derivative_exists():
    result = qcyc.spectrum(config([[0, 1], [1, 0]], "smith", mu=0.05, N=10**6), jobs=1)
    (data,), (summary,) = result.values(), result.summary.values()
    assert np.isfinite(data.theory).all() and np.isnan(data.next_order).all()
    assert summary["validity_test"] == "secants" and "no series in 1/N" in summary["warnings"][0]


def test_the_cheaper_test_says_so_and_gives_nearly_the_same_N(monkeypatch):
    monkeypatch.setattr(next_order, "MOST_AXES", 1)
    summary, warnings = judged(config(LIZARDS, u=0.02, N=5000))
    assert summary["validity_test"] == "sharpest lines" and "cheaper test" in warnings
    assert summary["theory_holds_from_N"] == approx(9400, rel=0.1)


@pytest.mark.parametrize(
    ("loss", "gain", "N"),
    [
        ("A*(1.01 if A > 0.5002 else 1)", "B", 10**6),
        ("A*(1 + 0.01*logistic(1e5*A, 50020))", "B", 10**6),
        ("A*(1 + 3*max(abs(A - 0.5) - 0.002, 0))", "B", 10**4),
        ("A + (20*A*B if A > 0.502 else 0)", "B + (20*A*B if A > 0.502 else 0)", 10**4),
    ],
)
def test_a_step_or_kink_beside_the_point_is_seen_until_it_is_out_of_reach(loss, gain, N):
    config = {"game": {"strategies": ["A", "B"], "transitions": {"A -> B": loss, "B -> A": gain}}}

    def variance(N):
        """Of the birth-death chain, by detailed balance."""
        A = 0.5 + np.arange(-5 * N**0.5, 5 * N**0.5).round() / N
        rates = qcyc.process(config).rates(np.column_stack([A, 1 - A]))
        logs = np.append(0, np.log(rates[:-1, 1, 0] / rates[1:, 0, 1]).cumsum())
        return N * np.cov(A, aweights=np.exp(logs - logs.max()), ddof=0)

    (data,) = qcyc.spectrum(config | {"parameters": {"N": N}}, jobs=1).values()
    assert abs(variance(N) / 0.25 - 1) > 0.15 and not data.attrs["theory_holds"]
    assert variance(data.attrs["theory_holds_from_N"]) == pytest.approx(0.25, rel=0.15)


def test_a_burn_in_that_leaves_a_far_start_in_the_window_is_named():
    sampling = {"runs": 2, "duration": 400, "dt": 2, "burn_in": 100, "start": "centre"}
    config = {"game": "ipd", "parameters": {"u": 0.05, "N": 4000}, "seed": 1}
    for burn_in, too_short in ((20, True), (400, False)):
        result = qcyc.spectrum(config | {"simulation": sampling | {"burn_in": burn_in}}, jobs=1)
        assert (
            any("from their start" in w for w in result.summary["moran"]["warnings"]) == too_short
        )
