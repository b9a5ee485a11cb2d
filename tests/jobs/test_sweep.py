"""The machinery of sweeps, with a command whose answers are known by inspection."""

import re
import sys
import types
import zlib
from functools import partial

import numpy as np
import pandas
import pytest
import xarray

import qcyc
from jobs import toy
from jobs.harness import contents
from qcyc.commands.plan import Plan
from qcyc.commands.sweep.gathering import gathered
from qcyc.job import preparation
from qcyc.results.export import export
from qcyc.results.table import Table
from qcyc.tasks import TaskProgress

CONFIG = {"game": "ipd", "parameters": {"u": 0.01, "N": 10}, "seed": 7}
PLANE = {"u": [0.1, 0.2, 0.3], "N": [2, 4]}
steps = []  # of this process: each preparation, and each step of work
stop_at = []


def note(*step):
    steps.append(step)
    if step in stop_at:
        stop_at.clear()
        raise KeyboardInterrupt


def prepare(case):
    """u = 0.3 has no answer: at N = 2 that is known at once, and at N = 4 a task finds it."""
    u, N = case.parameters["u"], case.N
    note("prepare", u, N)
    if (u, N) == (0.3, 2):
        raise qcyc.InputError("is too large", "parameters.u")
    table = Table.of(case.strategies)
    table.add("time", "time", u * np.arange(N))
    table.add("path", ("time", "strategy"), np.full((N, 3), N), long_name="a path")
    table.add("lattice", "strategy", [1, 2, 3])
    table.shared.add("lattice")
    table.attrs |= {"N": N, "rule": case.rule, "kind": f"={N}", "gain": u * N}
    table.summary["seed"] = case.seed
    if N == 4:
        table.warnings.append(f"{u * N:g} is a lot")
    work = partial(_work, table, case) if case.simulation.runs else None
    return Plan(table, work, seconds=1000.0 * N * bool(work), advice="be patient")


def _work(table, case, runner):
    u, N, runs = case.parameters["u"], case.N, case.simulation.runs
    draws = runner.store("draws", (runs, 70_000 * N), float)  # over a megabyte
    advance = partial(_advance, u, N, zlib.crc32(case.stream.encode()))
    total = runner.fold(
        "runs", advance, range(runs), toy.add, receive=lambda piece: draws.write(*piece)
    )
    (double,) = runner.map("double", _double, [total["sum"]])
    table.add("total", (), double["value"])
    if u == 0.1:
        table.add("draws", ("run", "draw"), draws)
        table.warnings.append("found late")


def _advance(u, N, stream, run, state):
    step = int(state["step"]) if state else 0
    note("step", u, N, run, step)
    if u == 0.3 and run == 1:
        raise qcyc.InputError("never ends")
    value = np.random.default_rng([stream, run, step]).lognormal(0, 9)
    state = {"step": np.array(step + 1), "sum": np.array(value + (state["sum"] if state else 0))}
    return TaskProgress(state, (step + 1) / 2, ([run, step], np.array([[value]])))


def _double(value):
    return {"value": 2 * value}


@pytest.fixture
def sweep(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.command", sys.modules[__name__])
    monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.report", toy)

    def sweep(axes=PLANE, runs=None, name="out.h5", jobs=1, stop=None, progress=False, **more):
        steps.clear()
        stop_at[:] = [stop]
        config = CONFIG | {"sweep": axes} | ({"simulation": {"runs": runs}} if runs else {}) | more
        config = {key: value for key, value in config.items() if value}
        try:
            return qcyc.simulate(config, output=tmp_path / name, jobs=jobs, progress=progress)
        except KeyboardInterrupt:
            assert stop

    return sweep


def test_points_are_stacked_padded_and_labelled(sweep):
    result = sweep()
    case = result["moran"]
    assert list(case.attrs["sweep"]) == ["u", "N"]
    assert (case.u.values.tolist(), case.N.values.tolist()) == (PLANE["u"], PLANE["N"])
    assert (case.path.dims, case.path.long_name) == (("u", "N", "time", "strategy"), "a path")
    np.testing.assert_array_equal(case.path.sel(u=0.2, N=2)[:, 0], [2, 2, np.nan, np.nan])
    np.testing.assert_array_equal(case.time.sel(u=0.2, N=2), [0, 0.2, np.nan, np.nan])
    np.testing.assert_allclose(case.gain, [[0.2, 0.4], [0.4, 0.8], [np.nan, 1.2]])
    assert case.kind.values.tolist() == [["=2", "=4"], ["=2", "=4"], ["", "=4"]]
    assert case.attrs["rule"] == "moran"
    assert not {"kind", "gain", "N"} & set(case.attrs)
    assert case.lattice.dims == case.strategy.dims == ("strategy",)
    assert case.answered.values.tolist() == [[1, 1], [1, 1], [0, 1]]
    assert case.warning.sel(u=0.2, N=4) == "0.8 is a lot"
    with xarray.open_dataset(result.path, group="moran") as plain:
        xarray.testing.assert_equal(plain, case)


def test_a_coordinate_that_is_equal_everywhere_stays_one(sweep):
    case = sweep({"c": [0.5, 0.8]})["moran"]
    assert (case.time.dims, case.path.dtype.kind, case.attrs["N"]) == (("time",), "i", 10)


def test_a_parameter_gives_way_to_a_dataset_of_its_name(sweep):
    game = {"strategies": ["A", "B", "C"], "payoffs": [["path", 0, 0], [0, 1, 0], [0, 0, 1]]}
    case = sweep({"path": [1, 2]}, game=game)["moran"]
    assert case.path.dims == ("path_parameter", "time", "strategy")


def test_warnings_are_gathered_and_a_point_without_an_answer_is_counted(sweep, caplog):
    result = sweep(runs=2)
    assert sorted(result.summary["moran"]["warnings"]) == sorted(caplog.messages)
    assert caplog.messages == [
        "at 3 of 6 points (u from 0.1 to 0.3, N = 4), such as u = 0.1, N = 4: 0.4 is a lot",
        "the sweep of 6 points will take about 4 hours of one core's time; be patient",
        "2 of 6 points (u = 0.3, N = 2 or 4) have no answer, and are NaN; at u = 0.3, N = 2: "
        "parameters.u: is too large; other points have other reasons, which the dataset "
        "`warning` gives",
        "at 2 of 6 points (u = 0.1, N = 2 or 4): found late",
    ]
    assert result["moran"].total.isnull().values.tolist() == [[0, 0], [0, 0], [1, 1]]
    assert result.report.splitlines()[-2:] == ["  0.3  2  no answer", "  0.3  4  no answer"]


def test_warnings_about_different_strategies_stay_apart():
    points = [{"u": 0.1}, {"u": 0.2}]
    texts = [["S1 is at 1e-05", "everywhere"], ["S2 is at 1e-05", "everywhere"]]
    assert gathered(points, texts) == [
        "at u = 0.1: S1 is at 1e-05",
        "everywhere",
        "at u = 0.2: S2 is at 1e-05",
    ]


def test_one_claim_is_made_once_whatever_its_reasons():
    claim = "the theory fails at N = "
    texts = [[f"{claim}10: too few", f"{claim}10: too steep"], [f"{claim}20: too near a face"]]
    assert gathered([{"N": 10}, {"N": 20}], texts) == [
        f"at all 2 points, such as N = 10: {claim}10: too few",
        f"at N = 10: {claim}10: too steep",
    ]


def test_the_example_of_a_failing_theory_is_the_worst():
    texts = [[f"the theory does not hold here: it should hold from about N = {N}"] for N in (9, 80)]
    (warning,) = gathered([{"u": 1}, {"u": 2}], texts)
    assert warning.startswith("at all 2 points, at worst u = 2: ") and warning.endswith("80")


def test_a_sweep_with_no_answer_anywhere_is_refused(sweep, tmp_path):
    with pytest.raises(qcyc.InputError, match=r"never ends \(no point .* at u = 0.3, N = 4\)"):
        sweep({"u": [0.3], "N": [4, 6]}, runs=2)
    assert not list(tmp_path.iterdir())


def test_a_point_depends_on_no_other_and_replays(sweep):
    whole, one = sweep(runs=3), sweep({"N": [4], "u": [0.2]}, runs=3, name="one.h5")
    assert one["moran"].total.item() == whole["moran"].total.sel(u=0.2, N=4)
    assert len(set(whole["moran"].total.values[:2].ravel())) == 4
    draws = whole["moran"].draws.sel(u=0.1).isel(draw=[0, 1]).sum(["run", "draw"])
    np.testing.assert_allclose(2 * draws, whole["moran"].total.sel(u=0.1), rtol=1e-13)
    assert contents(qcyc.simulate(one.path, jobs=1).path) == contents(one.path)


def test_workers_change_nothing(sweep, monkeypatch):
    """They prepare the points too, so they are given this module by value."""
    try:  # joblib 1.5 pickles with a copy of its own
        from joblib.externals import cloudpickle
    except ImportError:
        import cloudpickle
    alone = contents(sweep(runs=3, name="alone.h5").path)
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    module = types.SimpleNamespace(prepare=prepare)
    command = types.SimpleNamespace(**vars(qcyc.job.COMMANDS["simulate"]), prepare=prepare)
    command.module = lambda name: module if name == "command" else toy
    monkeypatch.setitem(qcyc.job.COMMANDS, "simulate", command)
    monkeypatch.setattr(preparation, "_WORTH_WORKERS", 0)
    assert contents(sweep(runs=3, jobs=2).path) == alone
    assert steps == [("prepare", 0.1, 2), ("prepare", 0.1, 4)]


@pytest.mark.parametrize(
    "stop", [("prepare", 0.2, 2), ("step", 0.2, 4, 1, 1), ("step", 0.2, 2, 0, 0)]
)
def test_a_sweep_goes_on_from_where_it_stopped(sweep, eager, stop):
    whole = contents(sweep(runs=2, name="whole.h5").path)
    sweep(runs=2, stop=stop)
    before = {step for step in steps if step[0] == stop[0]}
    result = sweep(runs=2)
    assert result.provenance["resumed"]
    assert contents(result.path) == whole
    if stop[0] == "step":
        assert before & set(steps) == {stop}
    else:
        assert steps[0] == stop


@pytest.mark.parametrize("damage", ["cut", "changed"])
def test_a_damaged_journal_costs_only_what_follows(sweep, eager, tmp_path, damage):
    whole = contents(sweep(name="whole.h5").path)
    sweep(stop=("prepare", 0.2, 4))
    (journal,) = tmp_path.glob("out.h5.progress/*/journal")
    data = journal.read_bytes()
    journal.write_bytes(data[:-20] if damage == "cut" else data[:-20] + b"x" + data[-19:])
    assert contents(sweep().path) == whole
    assert steps[0] == ("prepare", 0.2, 2)


def test_many_cases_show_progress_and_resume(sweep, eager, monkeypatch, capsys):
    monkeypatch.setattr(preparation, "PATIENCE", 0)
    cases = {f"case{N}": {"N": N} for N in range(5, 17)}
    sweep(None, cases=cases, stop=("prepare", 0.01, 14))
    assert len(sweep(None, cases=cases, progress=True)) == 12
    assert [N for *_, N in steps] == [14, 15, 16]
    assert "12/12" in capsys.readouterr().err


def test_a_sweep_has_one_bar_and_needs_no_room_for_its_plans(sweep, monkeypatch, capsys):
    whole = contents(sweep(runs=2, name="whole.h5").path)
    monkeypatch.setattr(preparation, "_KEPT_BYTES", 0)
    assert contents(sweep(runs=2, progress=True).path) == whole
    labels = set(re.findall(r"([\w ]+): +\d+%", capsys.readouterr().err))
    assert labels - {"reading", "preparing", "writing"} == {"6 points"}


def test_export_gives_each_row_its_own_coordinates_and_no_padding(sweep):
    tables = {path.stem: pandas.read_csv(path) for path in export(sweep())}
    paths = tables["by-u-N-time-strategy"]
    assert list(paths) == ["case", "u", "N", "time", "strategy", "path"]
    assert len(paths) == 3 * (2 + 4 + 2 + 4 + 4)
    assert paths.query("u == 0.2 and N == 2 and strategy == 'TFT'").time.tolist() == [0, 0.2]
    assert tables["by-u-N"].kind.tolist()[:2] == ["'=2", "'=4"]


def test_a_long_table_is_thinned_and_says_so(sweep):
    lines = sweep({"c": {"from": 0.1, "to": 1, "points": 50}}).report.splitlines()
    assert (lines[0], lines[2].split(), lines[-2].split()) == (
        "moran: 50 values of c; seed 7",
        ["0.1", "7"],
        ["1", "7"],
    )
    assert "20 of 50 points" in lines[-1]
