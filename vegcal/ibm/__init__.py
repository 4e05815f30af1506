"""The individual-based model of vegetation under intermittent rain."""

from vegcal.ibm.engine import ENGINE_VERSION, Run, run
from vegcal.ibm.parameters import Parameters
from vegcal.ibm.simulate import simulate

__all__ = ["ENGINE_VERSION", "Parameters", "Run", "run", "simulate"]
