"""Games, update rules and transition rates: the only place that knows the formulas."""

from qcyc.model.kinetics import Form, Kinetics
from qcyc.model.model import Model
from qcyc.model.payoffs import Payoffs
from qcyc.model.rules import RULES

__all__ = ["RULES", "Form", "Kinetics", "Model", "Payoffs"]
