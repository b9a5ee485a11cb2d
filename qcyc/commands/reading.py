"""A config, read and checked for one command."""

from qcyc.config import read_experiment

__all__ = ["read_experiment"]
