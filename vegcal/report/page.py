"""The report on one site."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from vegcal.models import camera, model_from
from vegcal.report import data_panels, panels, pictures
from vegcal.report.rendering import write_page
from vegcal.results import findings

_PATH_KEYS = ("path", "mask", "points", "area", "historical", "future")


def write_report(results: xr.Dataset, summary: Mapping[str, Any], path: str | Path) -> None:
    """Write a site's report: one HTML file that needs no network and no scripts.

    Parameters
    ----------
    results
        The contents of results.nc.
    summary
        The contents of summary.json.
    path
        The file to write.
    """
    horizon, model = summary["horizon"], model_from(summary["settings"]["model"])
    labels = {one.name: one.label for one in (*model.parameters, *camera.PARAMETERS)}
    write_page(
        "report.html",
        path,
        site=summary,
        model=model,
        findings=findings,
        rejected=findings.is_rejected(summary),
        runs=findings.runs(summary),
        **_views(results),
        pcf=panels.pair_correlation(results),
        strokes=panels.strokes(results.sizes["scenario"]),
        dated=panels.period(results, long_run=False, horizon=horizon),
        long_run=panels.period(results, long_run=True, horizon=horizon),
        parameters=panels.parameter_rows(results, summary["parameters"], labels),
        rain=data_panels.rain_charts(results),
        indicators=data_panels.indicators(results),
        site_file=_site_file(summary),
    )


def _views(results: xr.Dataset) -> dict[str, Any]:
    observed = results["observed_stand"]
    scale = {
        "width": observed.attrs["pixel_size"] * observed.shape[1],
        "units": observed.attrs["units"],
    }
    views: dict[str, Any] = {
        "observed": pictures.stand(observed.values, **scale),
        "simulated": [pictures.stand(one, **scale) for one in results["simulated_stand"].values],
        "photograph": None,
    }
    views["mask"] = views["observed"]
    if "image_mask" in results:
        scale = {key: results["image_mask"].attrs[key] for key in ("width", "units")}
        views["mask"] = pictures.stand(results["image_mask"].values, **scale)
    if "image" in results:
        views["photograph"] = pictures.photograph(results["image"].values, **scale)
    return views


def _site_file(summary: Mapping[str, Any]) -> str:
    """The settings as they were used, command-line overrides included."""

    def tidied(value: Any, key: str = "") -> Any:
        if isinstance(value, Mapping):
            return {name: tidied(item, name) for name, item in value.items() if item is not None}
        if isinstance(value, list | tuple):
            items = [tidied(item, key) for item in value]
            return items[0] if key in _PATH_KEYS and len(items) == 1 else items
        return value

    settings = tidied({**summary["settings"], "effort": summary["effort"], "seed": summary["seed"]})
    settings.pop("source", None)
    for key in ("earlier_images", "priors", "synthetic"):
        if not settings.get(key):
            settings.pop(key, None)
    return yaml.safe_dump(
        settings, sort_keys=False, allow_unicode=True, default_flow_style=None, width=88
    )
