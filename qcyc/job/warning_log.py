"""Every warning of a job: shown once, as soon as it is known, and kept for the result."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from qcyc.config import Case

log = logging.getLogger("qcyc")
_current: ContextVar[WarningLog | None] = ContextVar("current", default=None)


class WarningLog:
    def __init__(self, cases: Sequence[Case]) -> None:
        # Those of the config were shown while it was read.
        self._own = {case.name: dict.fromkeys(case.warnings) for case in cases}
        self._general: list[str] = []

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Keep whatever this job logs as a warning, for all its cases."""
        token = _current.set(self)
        log.addFilter(self._keep)
        try:
            yield
        finally:
            log.removeFilter(self._keep)
            _current.reset(token)

    def _keep(self, record: logging.LogRecord) -> bool:
        if _current.get() is self and record.levelno == logging.WARNING:
            if hasattr(record, "case"):
                return True
            if record.getMessage() in self._general:
                return False
            self._general.append(record.getMessage())
        return True

    def add_to_all(self, texts: Iterable[str]) -> None:
        for text in texts:
            log.warning("%s", text)
            if text not in self._general:  # the logger is silenced
                self._general.append(text)

    def add(self, case: Case, texts: Iterable[str]) -> None:
        own = self._own[case.name]
        for text in texts:
            if text not in own:
                own[text] = None
                log.warning("%s%s", self.prefix(case), text, extra={"case": case.name})

    def prefix(self, case: Case) -> str:
        return f"{case.name}: " if len(self._own) > 1 else ""

    def of(self, case: Case) -> list[str]:
        return [*self._own[case.name], *self._general]
