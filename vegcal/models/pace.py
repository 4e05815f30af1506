"""The field model's parameters of time and rain. No image shows them; a history of cover does."""

from vegcal.models.parameters import Parameter, Range

# fmt: off
PLANTS = (
    Parameter("lifespan_years", "Mean plant lifespan", Range(2.0, 50.0), (0.5, 500), "years"),
    Parameter("duration_days", "How long the soil holds rain", Range(15, 960), (1, 3650), "days"),
    Parameter("wet_share", "Share of time within that many days of a wet day", None, None,
              "share of time", log=False, mirrors="duration_days"),
    Parameter("drought_sensitivity", "How steeply deaths rise as the soil dries", Range(0.2, 3),
              (0, 6), "1"),
)
"""These set births and deaths, so each value takes a simulation."""

COVER = (
    Parameter("crown_response", "How far crowns follow moisture", Range(0, 1, log=False),
              (-1, 3), "1", log=False),
    Parameter("crown_days", "How long crowns remember rain", Range(15, 960), (1, 3650), "days"),
    Parameter("scatter", "Passing change that rain does not explain", Range(0.015, 0.8),
              (0.001, 3), "log cover"),
    Parameter("swing_share", "Share of that which lingers for a few years",
              Range(0, 0.95, log=False), (0, 0.99), "1", log=False),
    Parameter("walk_ratio", "Lasting change in a year, against the passing", Range(0.02, 1.5),
              (0, 10), "1"),
    Parameter("step_chance", "Chance of a sudden lasting step", Range(0.001, 0.1), (0, 0.5),
              "a year"),
)
"""These only turn plants into cover."""
# fmt: on

PARAMETERS = (*PLANTS, *COVER)
