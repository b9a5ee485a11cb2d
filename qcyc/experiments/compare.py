"""`qcyc compare`: `spectrum` for each case. The cases and the report make the difference."""

from qcyc.experiments.spectrum import prepare

__all__ = ["prepare"]
