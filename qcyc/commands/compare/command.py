"""`qcyc compare`: `spectrum` for each case. The cases and the report make the difference."""

from qcyc.commands.spectrum.command import prefetch, prepare

__all__ = ["prefetch", "prepare"]
