"""The field model's parameters of time and rain. No image shows them; a history of cover does.

The `Peaked` priors are what `python -m benchmarks.hindcasts priors` learns from 25 satellite
series. Those series hold hardly any deaths or steps, and would teach that neither happens, so the
priors of both stay flat.
"""

from vegcal.models.parameters import Parameter, Peaked, Range

# fmt: off
PLANTS = (
    Parameter("lifespan_years", "Mean plant lifespan", Range(2.0, 50.0), (0.5, 500), "years"),
    Parameter("duration_days", "How long the soil holds rain", Range(15, 960), (1, 3650), "days"),
    Parameter("wet_share", "Share of time within that many days of a wet day", None, None,
              "share of time", log=False, mirrors="duration_days"),
    Parameter("drought_sensitivity", "How steeply deaths rise as the soil dries", Range(0.4, 3),
              (0, 6), "1"),
)
"""These set births and deaths, so each value takes a simulation."""

COVER = (
    Parameter("crown_response", "How far crowns follow moisture",
              Peaked(0, 1, log=False, peak=0.3, width=0.2), (-1, 3), "1", log=False),
    Parameter("crown_days", "How long crowns remember rain",
              Peaked(15, 960, peak=420, width=0.1), (1, 3650), "days"),
    Parameter("scatter", "Passing change that rain does not explain",
              Peaked(0.015, 0.8, peak=0.09, width=0.1), (0.001, 3), "log cover"),
    Parameter("swing_share", "Share of that which lingers for a few years",
              Peaked(0, 0.95, log=False, peak=0.95, width=0.1), (0, 0.99), "1", log=False),
    Parameter("walk_ratio", "Lasting change in a year, against the passing",
              Peaked(0.02, 1.5, peak=0.63, width=0.5), (0, 10), "1"),
    Parameter("step_chance", "Chance of a sudden lasting step", Range(0.001, 0.1), (0, 0.5),
              "a year"),
)
"""These only turn plants into cover."""
# fmt: on

PARAMETERS = (*PLANTS, *COVER)
