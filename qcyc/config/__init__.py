"""Configs as people type them, read into checked experiments."""

from qcyc.config.experiment import Axis, Case, Experiment, Simulation
from qcyc.config.merging.overrides import Overrides, parse_overrides
from qcyc.config.reader import read_experiment
from qcyc.config.syntax.source import Text

__all__ = [
    "Axis",
    "Case",
    "Experiment",
    "Overrides",
    "Simulation",
    "Text",
    "parse_overrides",
    "read_experiment",
]
