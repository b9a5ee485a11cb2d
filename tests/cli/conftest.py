import pytest
from click.testing import CliRunner

from qcyc.cli import main


@pytest.fixture
def qcyc(tmp_path, monkeypatch):
    """The command line, run in a folder that holds game.yaml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "game.yaml").write_text("game: ipd\nparameters: {u: 0.01, N: 12000}\n")

    def qcyc(*arguments, status=0):
        run = CliRunner().invoke(main, arguments, prog_name="qcyc", catch_exceptions=False)
        assert run.exit_code == status, run.output
        return run

    return qcyc
