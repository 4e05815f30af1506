"""The individual-based model of vegetation under intermittent rain."""

from vegcal.ibm.engine import Run, run
from vegcal.ibm.parameters import Parameters

__all__ = ["Parameters", "Run", "run"]
