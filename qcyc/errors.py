"""The two ways in which qcyc declines to give a result."""

from __future__ import annotations


class InputError(ValueError):
    """Bad input, or a question with no answer: exit status 2.

    `key` is the dotted config key at fault, and `place` the file and line, which
    `Experiment.locate` adds for errors raised where the file is not known.
    """

    def __init__(self, message: str, key: str | None = None, place: str | None = None) -> None:
        super().__init__(message, key, place)
        self.message, self.key, self.place = message, key, place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.key, self.message) if part)


class JobError(RuntimeError):
    """Sound input whose job could not be finished: exit status 1."""
