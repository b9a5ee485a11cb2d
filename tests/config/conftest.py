import pytest

from qcyc import InputError
from qcyc.commands.reading import read_experiment
from qcyc.config import Text


@pytest.fixture(scope="session")
def read():
    def read(text, *overrides, command="spectrum"):
        return read_experiment(command, Text(text, "g.yaml"), overrides, draw_seed=lambda: 7)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    def refusal(text, *overrides, command="spectrum"):
        with pytest.raises(InputError) as caught:
            read(text, *overrides, command=command)
        return str(caught.value)

    return refusal
