"""The commands that give the theory of demes, against closed forms."""

import numpy as np
import pytest

import qcyc
from demes.models import BRUSSELATOR, IPD, IRREGULAR
from qcyc import InputError
from qcyc.plots import available_kinds, draw

KAPPA = 2 - 2 * np.cos(2 * np.pi * np.arange(1, 9) / 16)
NO_CYCLES = {"fixedpoints": {"cycles": False}}
TWO, LARGE = {"complete": 2, "migration": 1}, {"a": 1.5, "b": 2, "N": 100}
IMMIGRATION = {"reactions": {"-> X": 1, "X ->": "X"}}


def only(result):
    (name,) = result
    return result[name], result.summary[name]


def turing_point(a):
    """The least b at which det J_κ of the Brusselator vanishes, for some wave of its ring."""
    return ((1 + 0.6 * KAPPA) * (1 + a**2 / (6 * KAPPA))).min()


def draw_all(result, *first):
    kinds = list(available_kinds(result))
    assert kinds[: len(first)] == list(first)
    for kind in first:
        assert draw(result, kind).axes[0].has_data()


@pytest.mark.parametrize(("b", "pattern"), [(2, "noisy_pattern"), (2.3, "turing_pattern")])
def test_fixedpoints_says_whether_every_wave_decays(b, pattern):
    data, summary = only(qcyc.fixedpoints(BRUSSELATOR | NO_CYCLES, f"b={b}"))
    (point,) = summary["points"]
    assert point["pattern"] == pattern and point["stable_to_waves"] == (b == 2)
    assert data.growth_rate.argmax("wave") == 2 and data.laplacian[1:].values == pytest.approx(
        KAPPA
    )
    assert np.isnan(data.structure_factor).all() == (b > 2)


def test_the_growth_rates_of_an_unstable_state_can_be_drawn():
    draw_all(qcyc.fixedpoints(BRUSSELATOR | NO_CYCLES, "b=2.3"), "waves")


def test_follow_locates_the_turing_point():
    result = qcyc.fixedpoints(BRUSSELATOR | NO_CYCLES | {"follow": {"b": [1.5, 3.5]}})
    turing, hopf = only(result)[1]["bifurcations"]
    assert (turing["kind"], hopf["kind"]) == ("turing", "hopf")
    assert turing["value"] == pytest.approx(turing_point(1.5), rel=1e-9)
    assert turing["laplacian"] == pytest.approx(KAPPA[1])
    draw_all(result, "turing", "bifurcations")


def test_the_phases_part_at_the_turing_curve():
    result = qcyc.phasediagram(BRUSSELATOR | {"grid": {"a": [1.5, 1.7], "b": [2, 2.2, 2.6]}})
    data, _ = only(result)
    names = np.array(data.phase.flag_meanings.split())[data.phase]
    assert names.tolist() == [["noisy_pattern", "noisy_pattern", "turing_pattern"]] * 2
    curve = result.groups(next(iter(result)))["curves/turing_1"]
    assert curve.b.values == pytest.approx([turing_point(a) for a in curve.a.values], rel=1e-9)
    draw_all(result, "phases")


def test_the_spectrum_of_each_wave():
    result = qcyc.spectrum({"game": IMMIGRATION, "space": {"torus": [6, 4], "migration": 0.3}})
    data, summary = only(result)
    rate = 1 + 0.3 * data.laplacian
    assert data.theory.values[..., 0] == pytest.approx(
        (2 * rate / (rate**2 + data.omega**2)).values
    )
    assert data.structure_factor.values == pytest.approx(1) and data.multiplicity.sum() == 24
    assert summary["pattern"] == "none" and summary["theory_holds_from_N"] == 1
    draw_all(result, "waves", "wave_spectra")


@pytest.mark.parametrize(
    "game",
    [
        {"reactions": {"-> X": 1, "2 X ->": "X*X"}},
        {"reactions": {"A -> B": "A", "B -> A": "B"}, "start": {"A": 1}},
    ],
    ids=["below Poisson's", "a conserved total"],
)
def test_mere_migration_makes_no_pattern(game):
    data, summary = only(qcyc.spectrum({"game": game, "space": {"ring": 8, "migration": 1}}))
    assert (data.structure_factor[-1] > data.structure_factor[0]).all()
    assert summary["pattern"] == "none"


def test_small_demes_get_a_warning():
    result = qcyc.spectrum(BRUSSELATOR | {"sweep": {"N": [50, 5000]}})
    small, large = only(result)[1]["points"]
    assert "demes are too small" in small["warnings"][0] and not small["theory_holds"]
    assert large["theory_holds"] and not large["warnings"]
    draw_all(result, "waves")


@pytest.mark.parametrize(
    ("command", "config", "told"),
    [
        (qcyc.spectrum, BRUSSELATOR | {"parameters": {"a": 1.5, "b": 2.5}}, "Turing instability"),
        (qcyc.spectrum, BRUSSELATOR | {"parameters": {"a": 1, "b": 3}}, "not about a limit cycle"),
        (qcyc.spectrum, IPD | {"rule": "wright_fisher"}, "cannot have discrete generations"),
        (qcyc.spectrum, IPD | {"observe": {"p": "mean_payoff"}}, "one well-mixed population"),
        (qcyc.fixedpoints, IPD | {"environment": {"e": {"rate": "-e", "start": 1}}}, "cannot have"),
        (qcyc.fixedpoints, IPD | {"game": {"payoffs": np.ones((65, 65))}}, "at most 64"),
        (qcyc.exact, IPD | {"parameters": {"N": 50}}, "N = 16 for 2 demes"),
        (qcyc.exact, BRUSSELATOR | {"space": TWO, "parameters": LARGE}, "17 values in 2 demes"),
        (
            qcyc.escape,
            IPD | {"escape": {"until": "t > 2"}, "parameters": {"N": 9}},
            "the time `t` in",
        ),
        (qcyc.process, IPD, "cannot take demes"),
    ],
)
def test_what_demes_lack_is_refused_by_name(command, config, told):
    with pytest.raises(InputError, match=told):
        command(config)


def test_exact_is_the_linear_theory_where_the_rates_are_linear():
    game = {"reactions": {"A -> B": "2*A", "B -> A": "B"}, "start": {"A": 1}}
    space = {"edges": [[0, 1], [1, 2]], "migration": 0.4}
    config = {"game": game, "parameters": {"N": 1}, "space": space, "observe": {"twice": "2*A"}}
    result = qcyc.exact(config)
    data, _ = only(result)
    assert data.n.dims == ("state", "deme", "strategy") and data.sizes["state"] == 56
    assert data.deme_abundance.values == pytest.approx(np.tile([1 / 3, 2 / 3], (3, 1)))
    assert data.structure_factor.values == pytest.approx(data.theory_structure_factor.values)
    assert data.spectrum.values == pytest.approx(data.theory.values, rel=1e-5)
    assert data.observed_variance.item() == pytest.approx(4 * 2 / 9)  # of independent players
    lorentzian = 4 * (2 / 9) * 2 * 3 / (3**2 + data.omega.values**2)
    for name in ("observed_spectrum", "observed_theory"):
        assert data[name].values[:, 0] == pytest.approx(lorentzian, rel=1e-5)
    draw_all(result, "waves", "wave_spectra")


def test_a_total_that_is_rounded_in_each_deme_gets_a_warning():
    game = {"reactions": {"A -> B": "2*A", "B -> A": "B"}, "start": {"A": 0.55}}
    result = qcyc.spectrum({"game": game, "parameters": {"N": 10}, "space": TWO})
    assert "changes a conserved total" in str(result.summary)


@pytest.mark.parametrize("kind", [{}, {"space": TWO}, {"update": "synchronous"}], ids=str)
def test_every_kind_of_chain_heeds_the_quasi_stationary_part(kind):
    config = {"game": {"payoffs": [[1, 1], [1, 1]], "strategies": ["A", "B"]}, "rule": "fermi"}
    config |= kind | {"parameters": {"N": 3, "u": 0}, "observe": {"twice": "2*A"}}
    result = qcyc.exact(config | {"exact": {"parts": ["quasi_stationary"]}}, jobs=1)
    assert result["fermi"].observed_quasi_stationary.item() == pytest.approx(1)  # by symmetry
    assert not result.summary["fermi"]["warnings"]
    both = {"exact": {"parts": ["stationary", "quasi_stationary"]}}
    result = qcyc.exact(config | both, "u=0.1", jobs=1)
    assert "there is no quasi-stationary law" in str(result.summary["fermi"]["warnings"])


def test_exact_cuts_off_open_demes():
    config = {"game": IMMIGRATION, "parameters": {"N": 3}, "space": TWO}
    data, _ = only(qcyc.exact(config | {"exact": {"parts": ["stationary"]}}))
    assert data.structure_factor.values == pytest.approx(1) and data.truncation_error < 1e-8
    assert data.variance.values == pytest.approx(1)


def test_exact_swaps_players_at_the_stated_rate():
    game = {"strategies": ["A", "B"], "transitions": {"A -> B": "2*A", "B -> A": "B"}}
    space = {"edges": IRREGULAR, "migration": 0.4}
    data, _ = only(qcyc.exact({"game": game, "parameters": {"N": 2}, "space": space}))
    rate = 3 + 0.4 * data.laplacian
    lorentzian = 2 / 9 * 2 * rate / (rate**2 + data.omega**2)
    assert data.spectrum.values[..., 0] == pytest.approx(lorentzian.values, rel=1e-5)


def test_an_ensemble_agrees_where_the_theory_is_exact():
    config = {"game": IMMIGRATION, "parameters": {"N": 20}, "seed": 1, "simulation": {"runs": 8}}
    cases = {"ring": {"space.ring": 6}, "edges": {"space.edges": IRREGULAR}}
    result = qcyc.compare(config | {"space": {"migration": 0.5}, "cases": cases}, jobs=1)
    for name, data in result.items():
        assert result.summary[name]["agrees"] and not result.summary[name]["warnings"]
        assert data.simulated.dims == data.theory.dims == ("wave", "omega", "strategy")
        assert (abs(data.simulated_structure_factor - 1) < 0.2).all()
        assert float((data.simulated / data.expected).mean()) == pytest.approx(1, abs=0.03)
    draw_all(result, "waves", "wave_spectra")


def test_a_spectrum_says_that_it_leaves_observables_out():
    (summary,) = qcyc.spectrum(BRUSSELATOR | {"observe": {"both": "X + Y"}}).summary.values()
    assert any("`observe` has no effect" in text for text in summary["warnings"])
