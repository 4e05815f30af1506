"""site.yaml as typed settings."""

from vegcal.site.loading import load_site, read_template, site_from_mapping
from vegcal.site.settings import ImageSettings, ModelSettings, RainSettings, ScenarioSettings, Site

__all__ = [
    "ImageSettings",
    "ModelSettings",
    "RainSettings",
    "ScenarioSettings",
    "Site",
    "load_site",
    "read_template",
    "site_from_mapping",
]
