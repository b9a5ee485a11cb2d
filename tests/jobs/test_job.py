"""What a job checks before the work, what it says, and replay."""

import gc
import json
import logging
import os
from pathlib import Path
from types import SimpleNamespace

import h5py
import pytest

import qcyc
from jobs import harness, toy
from jobs.harness import contents
from qcyc.execution import resources
from qcyc.execution.workers.processes import cores
from qcyc.job import footprint
from qcyc.results.output import default_output


def never(*_):
    pytest.fail("the work has begun")


def test_every_case_is_checked_before_any_work(as_toy, config, tmp_path, monkeypatch):
    monkeypatch.setattr(toy, "_work", never)
    config.write_text(harness.SEEDED + "cases:\n  good: {}\n  bad: {N: 13}\n")
    with pytest.raises(qcyc.InputError, match=r"line 7, case bad: parameters\.N: is unlucky"):
        qcyc.simulate(config, output=tmp_path / "out.h5")
    assert list(tmp_path.iterdir()) == [config]


def test_a_job_with_nothing_to_show_is_refused(perform):
    with pytest.raises(qcyc.InputError, match=r"toy\.yaml: no answer"):
        perform(never, {"refusal": qcyc.InputError("no answer")})


def test_warnings_are_shown_as_they_come_and_kept(as_toy, config, caplog, monkeypatch):
    seen = {}
    monkeypatch.setattr(toy, "_labour", lambda _, name: seen.update({name: caplog.messages}))
    result = qcyc.simulate(config, jobs=1)
    assert seen["cell0"] == ["known before"]
    assert seen["run0.0"] == caplog.messages == ["known before", "found later"]
    assert result.summary == {"moran": {"seed": 7, "warnings": caplog.messages}}


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_a_task_logs_is_shown_once_and_kept(perform, tmp_path, caplog, jobs):
    perform(lambda r: r.map("say", toy.complain, range(3)), output=tmp_path / "a.h5", jobs=jobs)
    kept = qcyc.load(tmp_path / "a.h5").summary["moran"]["warnings"]
    assert kept == caplog.messages == ["said by a task"]


def test_the_warnings_of_reading_the_config_are_kept(as_toy, config, caplog):
    result = qcyc.simulate(config, ["follow.u=[0.1, 0.2]"], jobs=1)
    assert "follow" in caplog.messages[0]
    assert result.summary["moran"]["warnings"] == caplog.messages


@pytest.mark.parametrize("progress", [False, True])
def test_bars_go_to_standard_error_when_asked_for(as_toy, config, capsys, progress):
    qcyc.simulate(config, jobs=1, progress=progress)
    printed = capsys.readouterr()
    assert not printed.out
    assert ("runs: 100%" in printed.err and "10/10" in printed.err) == progress


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("toy.yaml", "is the config itself"),
        ("toy.yaml/out.h5", "cannot be written"),
        ("x" * 300, "cannot be written"),
        ("pipe", "not an ordinary file"),
        ("notes.txt", "is not a result"),
        ("notes.h5", "is not a result"),
        ("foreign.h5", "is not a result"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_output_is_found_before_the_work(perform, config, monkeypatch, name, message):
    monkeypatch.chdir(config.parent)
    os.mkfifo("pipe")
    for notes in ("notes.txt", "notes.h5"):
        Path(notes).write_text("a year of work")
    with h5py.File("foreign.h5", "w") as file:
        file["measurements"] = [1.0, 2.0]
    with pytest.raises(qcyc.InputError, match=message):
        perform(never, output=name)
    assert config.read_text() == harness.SEEDED


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_result_is_replaced_even_if_it_is_cut_short(perform, earlier, tmp_path, share):
    (output := tmp_path / "out.h5").write_bytes(earlier[: int(share * len(earlier))])
    perform(lambda _: None, output=output)
    assert list(qcyc.load(output)) == ["moran"]


def test_a_link_as_output_stays_a_link(perform, tmp_path):
    (link := tmp_path / "link.h5").symlink_to(tmp_path / "scratch" / "real.h5")
    perform(lambda _: None, output=link)
    assert link.is_symlink()
    assert list(qcyc.load(tmp_path / "scratch" / "real.h5")) == ["moran"]


@pytest.mark.parametrize("need", ["disk", "memory"])
def test_a_job_too_large_is_refused_before_the_work(perform, need):
    with pytest.raises(qcyc.InputError, match=rf"needs about .* PB of {need}.* is free"):
        perform(never, {need: 10**17})


def test_fewer_workers_run_where_memory_is_short(perform, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "qcyc")
    monkeypatch.setattr(resources, "free_memory", lambda: 3e9)
    seen = perform(
        lambda r: r.map("look", toy.describe_process, range(4)), {"memory": 10**9}, jobs=8
    )
    assert {int(task["pid"]) for task in seen} == {os.getpid()}
    assert "only 1 of the 8" in caplog.text


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_queue_is_seen(control_groups, line, file):
    control_groups(line, {file: "4096", file.replace("job/", "job/step/"): "max"})
    assert resources.free_memory() == 4096


@pytest.fixture
def control_groups(tmp_path, monkeypatch):
    """Puts this process in made-up control groups, on a node of 64 cores."""
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(resources, "_GROUPS", tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setattr(os, "environ", {})

    def join(line, files):
        (tmp_path / "cgroup").write_text(f"3:cpuset:/\n{line}\n")
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return join


V1 = "cpu,cpuacct/job/cpu.cfs_"


@pytest.mark.parametrize(
    ("line", "files", "variables", "expected"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 1000"}, {}, 3),
        ("2:cpu,cpuacct:/job/step", {f"{V1}quota_us": 4000, f"{V1}period_us": 1000}, {}, 4),
        ("2:cpu,cpuacct:/job/step", {f"{V1}quota_us": -1, f"{V1}period_us": 1000}, {}, 64),
        ("0::/", {}, {"SLURM_CPUS_PER_TASK": "5", "SLURM_CPUS_ON_NODE": "20"}, 5),
        ("0::/", {}, {"SLURM_CPUS_ON_NODE": "1"}, 1),
        ("0::/", {"cpu.max": "200 100"}, {"SLURM_CPUS_PER_TASK": "5"}, 2),
    ],
)
def test_the_cores_of_a_queue_are_kept_to(control_groups, line, files, variables, expected):
    control_groups(line, files)
    os.environ.update(variables)
    assert (cores(None), cores(7)) == (expected, 7)


@pytest.mark.parametrize("need", ["disk", "memory"])
def test_a_sweep_too_large_is_refused_after_a_few_points(monkeypatch, need):
    """Its points have no long work: what they take is only their own tables."""
    scarce = SimpleNamespace(total=10**9, free=10**9)
    if need == "disk":
        monkeypatch.setattr(resources.shutil, "disk_usage", lambda _: scarce)
    else:
        monkeypatch.setattr(resources, "free_memory", lambda: 2e8)
    prepared, status_of = [], footprint.status_of
    monkeypatch.setattr(footprint, "status_of", lambda p: prepared.append(p) or status_of(p))
    sweep = {"u": {"from": 0.01, "to": 0.1, "points": 20000}}
    with pytest.raises(qcyc.InputError, match=rf"needs about .* of {need}.*fewer points"):
        qcyc.spectrum({"game": "ipd", "sweep": sweep}, jobs=1)
    assert len(prepared) < 10


def test_many_long_sweeps_are_refused_before_their_points_are_listed(monkeypatch):
    monkeypatch.setattr(resources, "free_memory", lambda: 1e8)
    monkeypatch.setattr("qcyc.job.points_of", never)
    config = {"game": "ipd", "sweep": {"u": {"from": 0.01, "to": 0.1, "points": 20000}}}
    with pytest.raises(qcyc.InputError, match=r"MB of memory"):
        qcyc.spectrum(config | {"cases": {f"c{k}": {"c": k / 300} for k in range(8)}})


def test_none_is_no_overrides():
    assert list(qcyc.spectrum({"game": "ipd", "parameters": {"u": 0.01}}, None)) == ["moran"]
    assert qcyc.process({"game": "ipd"}, overrides=None).N is None


def test_default_outputs_are_safe_and_distinct():
    assert default_output("spectrum", "configs/moran.yaml") == Path("results/moran.spectrum.h5")
    assert default_output("exact", "a.yaml", ["u=0.02", "N=9"]).name == "a.exact.u=0.02,N=9.h5"
    values = ["1/3", "1*3", "1_3", "../../x", "[" + "é," * 200 + "1]", "[" + "é," * 200 + "2]"]
    paths = {default_output("exact", "é" * 120 + ".yaml", [f"u={value}"]) for value in values}
    assert len(paths) == len(values)
    assert {path.parent for path in paths} == {Path("results")}
    assert max(len(os.fsencode(f"{path.name}.progress")) for path in paths) <= 255


def test_a_result_without_an_output_is_temporary(as_toy, config, tmp_path):
    result = qcyc.simulate(config, jobs=1)
    path, kept = result.path, result.save(tmp_path / "new" / "kept.h5")
    assert contents(kept) == contents(path)
    del result
    gc.collect()
    assert not path.parent.exists()


def test_a_result_replays_itself_with_its_drawn_seed(as_toy, config, tmp_path):
    config.write_text(harness.CONFIG)
    path = qcyc.simulate(config, output=tmp_path / "no extension", jobs=1).path
    first = contents(path)
    assert contents(qcyc.simulate(path, output=path, jobs=1).path) == first
    assert qcyc.simulate(path, ["simulation.runs=2"], jobs=1)["moran"].sizes["run"] == 2


@pytest.mark.parametrize(("key", "words"), [("engine", "another engine"), ("cpu", "kind of CPU")])
def test_a_replay_elsewhere_warns(as_toy, config, tmp_path, caplog, key, words):
    first = qcyc.simulate(config, output=tmp_path / "first.h5", jobs=1)
    with h5py.File(first.path, "r+") as file:
        file.attrs["provenance"] = json.dumps(first.provenance | {key: "other"})
    warnings = qcyc.simulate(first.path, jobs=1).summary["moran"]["warnings"]
    (warning,) = (text for text in warnings if "only statistically" in text)
    assert words in warning
    assert warning in caplog.messages
