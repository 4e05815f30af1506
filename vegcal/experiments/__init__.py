"""Experiments on the model: one run in pictures, survival over a grid, and the paper's claims."""

from vegcal.experiments.frames import frame_times, with_pcf, write_simulation
from vegcal.experiments.recorded_rain import RecordedRain
from vegcal.experiments.reproduction import Reproduction, reproduce
from vegcal.experiments.simulation import simulate
from vegcal.experiments.survival_grid import sweep

__all__ = [
    "RecordedRain",
    "Reproduction",
    "frame_times",
    "reproduce",
    "simulate",
    "sweep",
    "with_pcf",
    "write_simulation",
]
