import pytest

from vegcal.experiments.allocation import Budget
from vegcal.experiments.plan import PLANS, Plan
from vegcal.experiments.runs import Conditions

TINY = Plan(
    replicates=2,
    density_replicates=2,
    density_durations=(10, 75),
    density_rates=(0.025, 1),
    rates=(0.02, 0.07, 0.27, 1),
    durations=(10, 25, 50),
    boundary=Budget(least=1, most=2, probes=4),
    spatial=Budget(least=2, most=4, probes=0),
    mean_field_replicates=4,
    small=Conditions(size=12, time=240),
    large=Conditions(size=24, time=120),
)


@pytest.fixture
def tiny_plans(monkeypatch):
    """Every effort on small squares and short runs, with a few frames to a movie."""
    monkeypatch.setattr("vegcal.experiments.frames.FRAMES", 9)
    for effort in PLANS:
        monkeypatch.setitem(PLANS, effort, TINY)
