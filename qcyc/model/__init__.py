"""Games, update rules and transition rates: the only place that knows the formulas."""

from qcyc.model.kinetics import JumpProcess, Kinetics
from qcyc.model.model import Model
from qcyc.model.payoffs import Payoffs
from qcyc.model.rules import RULES
from qcyc.model.state_space import StateSpace

__all__ = ["RULES", "JumpProcess", "Kinetics", "Model", "Payoffs", "StateSpace"]
