"""Jobs in demes and fits resume, travel to workers, replay and export like any other."""

import pickle
from itertools import count

import pandas as pd
import pytest

import qcyc
from demes.test_runs import ARRIVALS, NEUTRAL
from jobs.harness import contents
from qcyc.execution.resume.saver import Saver
from qcyc.execution.workers import local, pools
from qcyc.results.export import export

RUNS = {"runs": 3, "duration": 32, "dt": 0.5, "burn_in": 0, "keep": 2}
SWEPT = ARRIVALS | {"simulation": RUNS, "sweep": {"a": [1, 2]}}
ESCAPE = NEUTRAL | {"escape": {"method": "simulation"}, "sweep": {"N": [3, 4]}}
DECAY = {
    "game": {"reactions": {"X ->": "k*X"}},
    "parameters": {"N": 1},
    "fit": {"data": "time,X\n0,20\n1,10\n2,5", "parameters": {"k": [0.01, 10]}},
}
# Each command's config, and a dataset with the table that it is exported to.
JOBS = {
    "simulate": (SWEPT, "n", "by-a-run-time-deme-strategy"),
    "spectrum": (SWEPT, "simulated_structure_factor", "by-a-wave-strategy"),
    "escape": (ESCAPE, "probability", "by-N-outcome"),
    "fit": (DECAY, "estimate", "by-parameter"),
}


def interrupt_after(monkeypatch, saves):
    counter = count(1)

    def save_and_stop(saver):
        if saver.unsaved:
            saver.save()
            if next(counter) == saves:
                raise KeyboardInterrupt

    monkeypatch.setattr(Saver, "save_if_due", save_and_stop)


def step_on_copies(*arguments):
    """As a worker takes a step: it shares no object with the job."""
    outcome = pools.take_step(*pickle.loads(pickle.dumps(arguments)))
    return pickle.loads(pickle.dumps(outcome))


@pytest.mark.parametrize("command", JOBS)
def test_a_broken_replay_in_workers_has_the_same_numbers(command, tmp_path, monkeypatch):
    run, (config, dataset, table) = getattr(qcyc, command), JOBS[command]
    whole, output = run(config, jobs=1), tmp_path / "out.h5"

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_after(patch, 2 if command == "fit" else 4)
        run(whole.path, output=output, jobs=1)
    assert list(tmp_path.glob("out.h5.progress/*/*.npz")), "no work was under way"
    monkeypatch.setattr(local, "take_step", step_on_copies)
    resumed = run(whole.path, output=output, jobs=1)
    assert resumed.provenance["resumed"] and contents(output) == contents(whole.path)

    export(resumed, tmp_path)
    (case,), exported = whole.values(), pd.read_csv(tmp_path / f"{table}.csv")
    assert exported[dataset].to_numpy() == pytest.approx(case[dataset].values.ravel())
