"""What a model's flow costs to evaluate, which decides how it is evaluated and how often."""

from __future__ import annotations

from qcyc.model import Kinetics

_MOST_IN_NUMPY = 100  # terms, as of 8 strategies; a search with more repays loading the compiler


def terms(kinetics: Kinetics) -> float:
    """A measure of one evaluation: a term for each event, and half for each constant."""
    return len(kinetics.process.events) + kinetics.constants.shape[-1] / 2


def compiled_if_large(kinetics: Kinetics) -> Kinetics:
    """The same infinite population, in machine code unless it is small."""
    if terms(kinetics) <= _MOST_IN_NUMPY:
        return kinetics
    from qcyc.flow.orbits.compiled import CompiledKinetics  # numba is slow to import

    return CompiledKinetics.of(kinetics)
