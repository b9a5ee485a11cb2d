"""Parameters that use others, sweeps, and the keys whose expressions are about shares."""

import pickle

import pytest

from qcyc import InputError

GROUP = "game: {group_size: n, payoffs: {C: r*C/n - 1, D: r*C/n}}\nparameters: {r: 3, N: 20}\n"


def at_shares(formula, *shares):
    return formula({f"share[{i}]": x for i, x in enumerate(shares)})


def test_parameters_use_others_in_any_order(read):
    text = "game: ipd\nparameters: {u: k/N, c: T/10, N: 1.1*K, K: 1000, k: 2*c}"
    (case,) = read(text).cases
    assert (case.N, case.parameters["c"]) == (1100, 0.5)
    assert case.model().mutation == pytest.approx(1 / 1100)
    assert case.model({"T": 6}).mutation == pytest.approx(1.2 / 1100)
    assert case.model({"u": 0.1}).mutation == 0.1
    assert read(read(text).text).cases[0].parameters == case.parameters


@pytest.mark.parametrize(
    ("parameters", "fix"),
    [
        ("{u: a, a: b, b: 2*u}", "`u` uses `a`, which uses `b`, which uses `u`"),
        ("{u: u}", "circle"),
        ("{u: 1/N}", "uses `N`, which has no value"),
        ("{u: 1/k, k: 0}", "no finite value at k = 0"),
        ("{N: k/3, k: 10}", "parameters.N: is 3.333"),
        ("{a: 2*b, b: 1}", "not used by this game"),
    ],
)
def test_bad_derived_parameters(refusal, parameters, fix):
    assert fix in refusal(f"game: ipd\nparameters: {parameters}")


def test_follow_and_grid_move_derived_parameters(read, refusal):
    text = "game: ipd\nparameters: {u: k/100}\nfollow: {k: [1, 2]}\ngrid: {k: [1, 2], c: [1, 2]}"
    for command in ("fixedpoints", "phasediagram"):
        assert read(text, command=command).cases[0].model({"k": 5}).mutation == 0.05
    assert "use `sweep`" in refusal(text, "N=10*k", command="exact")


def test_a_point_works_everything_out_again(read):
    text = """
    game: rps
    parameters: {u: 1/N}
    sweep: {N: [10, 100], s: [0.5, 1]}
    simulation: {start: [0.5, 0.25, 0.25]}
    observe: {score: s*Rock + Paper}
    """
    (swept,) = pickle.loads(pickle.dumps(read(text, command="simulate").cases))
    assert [axis.name for axis in swept.sweep] == ["N", "s"]
    case = swept.at({"N": 100, "s": 0.25})
    assert (case.N, case.sweep, case.model().mutation, case.simulation.keep) == (100, (), 0.01, 0)
    assert case.simulation.start.tolist() == [50, 25, 25]
    assert case.simulation.start_shares.tolist() == [0.5, 0.25, 0.25]
    assert at_shares(case.observe["score"], 0.5, 0.125) == 0.25
    assert swept.stream == "moran" != case.stream == swept.at({"s": 0.25, "N": 100.0}).stream


def test_a_sweep_replaces_a_derived_parameter(read):
    (swept,) = read("game: ipd\nparameters: {u: 1/N}\nsweep: {u: [0.1, 0.2]}").cases
    assert swept.at({"u": 0.2}).model().mutation == 0.2


def test_the_size_of_a_group_is_swept(read, refusal):
    (swept,) = read(GROUP + "sweep: {n: {from: 2, to: 9, points: 3}}", command="exact").cases
    assert swept.sweep[0].values.tolist() == [2, 6, 9]
    assert swept.at({"n": 6}).model().payoffs.table[1, 0] == 3 * 5 / 6
    fixed = "game: {group_size: 3, payoffs: {C: C/group_size, D: 0}}\nsweep: {group_size: [2, 4]}"
    assert read(fixed).cases[0].at({"group_size": 4}).model().payoffs.table[0, -1] == 1 / 4
    plain = "game: {group_size: 3, payoffs: {C: C/group_size, D: 0}}"
    payoffs = read(plain, "group_size=5").cases[0].model().payoffs  # as in release 1.0.0
    assert (payoffs.group_size, payoffs.table[0, -1]) == (3, 1 / 5)
    assert "differs from `game.group_size`" in refusal(plain, "group_size=5", "game.payoffs.C=1")
    assert "use `sweep` or `cases`" in refusal(GROUP + "follow: {n: [2, 3]}", command="exact")


def test_a_sweep_of_n_needs_shares(refusal):
    text = "game: ipd\nsweep: {N: [3, 6]}\nsimulation: {start: [1, 1, 1]}"
    assert "give shares" in refusal(text, command="simulate")


def test_near_may_be_counts_where_n_is_followed(read):
    (case,) = read("game: ipd", "N=4", "near=[1, 1, 2]", "follow.N=[5, 9]", command="exact").cases
    assert case.at({"N": 9}).near.tolist() == [0.25, 0.25, 0.5]


def test_only_its_commands_use_a_sweep(read):
    text = "game: ipd\nparameters: {N: 9}\nsweep: {u: [0.1, 0.2]}\nfollow: {c: [1, 2]}"
    assert read(text, command="fixedpoints").cases[0].sweep == ()
    (case,) = read(text, command="exact").cases
    assert case.follow is None
    assert "`sweep` takes its place" in case.warnings[0]


def test_conditions(read, refusal):
    text = "game: ipd\nparameters: {N: 200}\n"
    assert read(text, command="escape").cases[0].escape.outcomes == {}
    named = text + "escape: {until: {lost: AllD*N >= 190 and not TFT}, method: Exact}"
    escape = read(read(named, command="escape").text, command="escape").cases[0].escape
    assert escape.method == "exact"
    assert [at_shares(escape.outcomes["lost"], 0, 0.96, x) for x in (0, 0.04)] == [1, 0]
    assert "did you mean `AllD`" in refusal(text + "escape: {until: Alld > 0}", command="escape")
    assert "names no strategy" in refusal(text + "escape: {until: N > 0}", command="escape")


def test_options_of_single_commands(read):
    text = "game: ipd\nexact: {parts: [spectrum, Fixation]}\nfixedpoints: {cycles: false}"
    (case,) = read(read(text).text).cases
    assert (case.parts, case.cycles) == (("fixation", "spectrum"), False)
    assert read(text, "exact.parts=gradient").cases[0].parts == ("gradient",)
    with pytest.raises(InputError, match="did you mean `fixation`"):
        read(text, "exact.parts=[fixaton]")


@pytest.mark.parametrize(
    ("command", "override", "warning"),
    [
        ("spectrum", "follow.u=[0.1, 0.2]", "follow: is not used by `spectrum`; it varies"),
        ("spectrum", "simulation.keep=1", "simulation.keep: is not used by `spectrum`"),
        ("fixedpoints", "sweep={u: [0.1, 0.2]}", "parameters with `follow`"),
        ("fixedpoints", "N=100", "describes the infinite population"),
        ("exact", "simulation={runs: 3, dt: 1}", "simulation: is not used by `exact`"),
        ("exact", "seed=1", "seed: is not used"),
    ],
)
def test_an_unused_override_is_warned_of_and_kept(read, caplog, command, override, warning):
    (case,) = read("game: ipd\nparameters: {N: 9}", override, command=command).cases
    assert list(case.warnings) == caplog.messages
    (text,) = case.warnings
    assert warning in text


def test_a_used_override_is_not(read):
    text = "game: ipd\nparameters: {u: 1/N}\nsimulation: {runs: 3}"
    assert not read(text, "N=100", "near=[1, 0, 0]", command="fixedpoints").cases[0].warnings


def test_a_range_holds_the_values_that_a_list_would(read):
    linear, log = "{from: 0.1, to: 0.9, points: 9}", "{from: 1e-4, to: 0.1, points: 4, scale: log}"
    (case,) = read(f"game: ipd\nsweep: {{c: {linear}, u: {log}}}", command="spectrum").cases
    assert case.sweep[0].values.tolist() == [k / 10 for k in range(1, 10)]
    assert case.sweep[1].values.tolist() == [1e-4, 1e-3, 0.01, 0.1]


def test_a_case_cannot_set_a_swept_parameter_unnoticed(read):
    text = "game: ipd\nsweep: {u: [0.01, 0.02]}\ncases: {rare: {u: 0.001}, plain: {}}"
    rare, plain = read(text, command="spectrum").cases
    assert "since `sweep` sweeps it" in rare.warnings[0] and not plain.warnings


def test_a_sweep_over_a_setting_is_told_to_use_a_parameter(read):
    with pytest.raises(InputError, match=r"sweep\.space\.migration: is no parameter"):
        read("game: ipd\nsweep: {space.migration: [1, 2]}", command="spectrum")
