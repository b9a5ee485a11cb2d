"""Fixed points, phases and quasi-cycles of evolutionary games in finite populations."""

from qcyc.api import compare, exact, fixedpoints, load, phasediagram, simulate, spectrum
from qcyc.errors import InputError, JobError

__version__ = "1.0.0"
__all__ = [
    "InputError",
    "JobError",
    "compare",
    "exact",
    "fixedpoints",
    "load",
    "phasediagram",
    "simulate",
    "spectrum",
]
