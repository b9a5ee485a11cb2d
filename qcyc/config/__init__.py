"""Configs as people type them, read into checked experiments."""

from qcyc.config.case import EXACT_PARTS, Axis, Case, Escape, Simulation
from qcyc.config.experiment import Experiment
from qcyc.config.merging.overrides import Overrides, parse_overrides
from qcyc.config.syntax.source import Source, Text

__all__ = [
    "EXACT_PARTS",
    "Axis",
    "Case",
    "Escape",
    "Experiment",
    "Overrides",
    "Simulation",
    "Source",
    "Text",
    "parse_overrides",
]
