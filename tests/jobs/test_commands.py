"""The real commands, killed in the middle of their work."""

import signal

import pytest

import qcyc
from jobs.harness import contents

GAME = "game: ipd\nparameters: {c: 0.8, u: 0.01, N: 12000}\n"
JOBS = {
    "spectrum": ("simulation: {runs: 192, duration: 512, dt: 2}", signal.SIGKILL),
    "simulate": (
        "simulation: {runs: 40, duration: 1000, dt: 0.25, keep: 8}\nsweep: {u: [0.01, 0.02, 0.03]}",
        signal.SIGINT,
    ),
}
# Short steps and a save after each, so that a short job has a middle on any machine.
HASTY = """
from qcyc.commands.common import runs; runs.STEP_SECONDS = 0.05
from qcyc.execution.resume import saver; saver._FIRST_SAVE = 0; saver._interval = lambda cost: 0
"""


@pytest.mark.parametrize("command", JOBS)
def test_a_killed_command_ends_with_the_numbers_of_its_replay(start, config, tmp_path, command):
    settings, number = JOBS[command]
    config.write_text(GAME + settings)
    job = start("-j1", command=(command, config), toy=False, prelude=HASTY)
    job.when(lambda job: job.checkpoints())
    job.process.send_signal(number)
    assert job.status(seconds=3) in (130, -signal.SIGKILL)
    resumed = getattr(qcyc, command)(config, output=tmp_path / "out.h5", jobs=2)
    assert resumed.provenance["resumed"]
    replay = getattr(qcyc, command)(resumed.path, jobs=1)
    assert contents(resumed.path) == contents(replay.path)
