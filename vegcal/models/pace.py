"""The field model's parameters of time and rain. No image shows them; a history of cover does."""

from vegcal.models.parameters import Parameter, Range

# fmt: off
PARAMETERS = (
    Parameter("lifespan_years", "Mean plant lifespan", Range(2.0, 50.0), (0.5, 500), "years"),
    Parameter("duration_days", "How long the soil holds rain", Range(15, 960), (1, 3650), "days"),
    Parameter("wet_share", "Share of time within that many days of a wet day", None, None,
              "share of time", log=False, mirrors="duration_days"),
    Parameter("drought_sensitivity", "How steeply deaths rise as the soil dries", Range(0.4, 3),
              (0, 6), "1"),
    Parameter("crown_response", "How far crowns follow moisture", Range(0, 1, log=False),
              (-1, 3), "1", log=False),
    Parameter("crown_days", "How long crowns remember rain", Range(15, 960), (1, 3650), "days"),
)
# fmt: on
