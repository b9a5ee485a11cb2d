"""What the commands print, where they print it, and how they end."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

from qcyc import JobError


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_findings_then_the_path(qcyc):
    run = qcyc("spectrum", "game.yaml")
    assert "262.778" in run.stdout  # AllC's peak in figure 6
    assert run.stdout.splitlines()[-1] == "results/game.spectrum.h5"
    assert h5py.is_hdf5("results/game.spectrum.h5")
    said = [line for line in run.stderr.splitlines() if line.strip()]
    assert all(re.match("preparing|.*compiling", line) for line in said)  # if it takes a second


def test_json_is_strict_and_warnings_go_to_standard_error(qcyc):
    run = qcyc("compare", "game.yaml", "--json", "c=0.8", "-q")
    findings = strict(run.stdout)
    assert findings["output"] == "results/game.compare.c=0.8.h5"
    assert list(findings["cases"]) == ["moran", "linear_moran", "local", "fermi"]
    assert f"warning: fermi: {findings['cases']['fermi']['warnings'][0]}" in run.stderr


def test_quiet_leaves_only_warnings(qcyc):
    run = qcyc("spectrum", "-q", "game.yaml", "delta_f_max=30", "-o", "out/a.h5")
    assert run.stdout == ""
    assert run.stderr.startswith("warning: game.yaml, as overridden: parameters.delta_f_max")
    assert os.listdir("out") == ["a.h5"]


def test_a_result_replays_plots_and_exports(qcyc):
    first = strict(qcyc("spectrum", "game.yaml", "-o", "a.h5", "--json").stdout)
    assert strict(qcyc("spectrum", "a.h5", "--json").stdout)["cases"] == first["cases"]
    assert qcyc("plot", "a.h5").stdout == "a.png\n"
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    qcyc("plot", "a.h5", "-o", "a.svg", "--kind", "autocorrelation", "--note", "$5 draft")
    assert "$5 draft" in Path("a.svg").read_text("utf-8")
    assert "use one of spectrum" in qcyc("plot", "a.h5", "--kind", "series", status=2).stderr
    listed = qcyc("export", "a.h5", "-o", "tables").stdout.split()
    assert sorted(listed) == sorted(map(str, Path("tables").glob("*.csv")))


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        ("spectrum game.yml", "did you mean game.yaml?"),
        ("spectrum game.yaml u=0.5", "from 0 to 1/3"),
        ("spectrum game.yaml u = 0.1", "no spaces"),
        ("spectrum game.yaml out.h5", "name a result with -o"),
        ("spectrum game.yaml -o other.yaml", "ends in .h5"),
        ("spectrum game.yaml -o figure.png", "`qcyc plot`"),
        ("spectrum game.yaml -o -", "--json"),
        ("spectrum game.yaml game=rps s=2", "fitness: exponential"),
        ("spectrum game.yaml game=rps rule=fermi s=2 u=0 --json", "not stable"),
        ("phasediagram game.yaml", "grid: is missing"),
        ("plot game.yaml", "not a result"),
        ("export nothing.h5", "no such file"),
    ],
)
def test_bad_input_is_one_line_and_status_2(qcyc, words, fix):
    run = qcyc(*words.split(), status=2)
    assert run.stdout == ""
    (line,) = run.stderr.splitlines()
    assert line.startswith("error: ")
    assert fix in line
    assert [path.name for path in Path().rglob("*") if path.is_file()] == ["game.yaml"]


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (JobError("the disk is full"), 1, "error: the disk is full\n"),
        (MemoryError(), 1, "error: out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_other_endings(qcyc, monkeypatch, failure, status, message):
    def run(*arguments):
        raise failure

    monkeypatch.setattr("qcyc.job.run", run)
    assert message in qcyc("spectrum", "game.yaml", status=status).stderr


def test_a_message_cannot_steer_the_terminal(qcyc):
    assert "a\\x1b[2J.yaml" in qcyc("spectrum", "a\x1b[2J.yaml", status=2).stderr


def test_theory_alone_loads_no_compiler_and_prints_on_a_latin_1_terminal(qcyc):
    program = [sys.executable, "-X", "importtime", "-m", "qcyc"]
    environment = {**os.environ, "PYTHONIOENCODING": "latin-1"}
    command = [*program, "spectrum", "game.yaml"]
    run = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert b"262.778" in run.stdout
    imported = {line.split()[-1] for line in run.stderr.decode().splitlines() if line.strip()}
    assert "numpy" in imported
    assert not imported & {"numba", "matplotlib", "xarray", "pandas", "distributed"}
