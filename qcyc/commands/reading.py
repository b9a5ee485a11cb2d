"""A config, read and checked for one command."""

from __future__ import annotations

from collections.abc import Callable

from qcyc.commands.registry import COMMANDS
from qcyc.config import Experiment, Overrides, Source, reader


def read_experiment(
    command: str,
    config: Source,
    overrides: Overrides = (),
    *,
    draw_seed: Callable[[], int] = reader.random_seed,
) -> Experiment:
    """Raises InputError with the place, key and fix. Lesser doubts are logged as warnings."""
    return reader.read(COMMANDS[command], config, overrides, draw_seed)
