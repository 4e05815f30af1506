"""site.yaml as typed settings."""

from vegcal.site.loading import load_site, read_template, site_from_mapping
from vegcal.site.settings import (
    HistorySettings,
    ImageSettings,
    ModelSettings,
    RainSettings,
    ScenarioSettings,
    Site,
    SourceSettings,
)

__all__ = [
    "HistorySettings",
    "ImageSettings",
    "ModelSettings",
    "RainSettings",
    "ScenarioSettings",
    "Site",
    "SourceSettings",
    "load_site",
    "read_template",
    "site_from_mapping",
]
