"""Changing settings after they were read: from the command line, or for a saved fit."""

from pathlib import Path
from typing import Any

from vegcal.assessment.provenance import CLIMATE_MODEL, fitted_files, recorded_settings
from vegcal.assessment.weather import SCENARIO_WARNING
from vegcal.calibration.effort import effort_named
from vegcal.errors import InputError, Notice, as_records
from vegcal.site import Site, load_site, read_template, site_from_mapping

_NOT_REFITTED = "not-refitted"
_FILE_KEYS = ("path", "mask", "points", "area")


def overridden(site: Site, *, effort: str | None, seed: int | None) -> Site:
    """`site`, with whichever of these is given."""
    if effort is not None:
        effort_named(effort)
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"--seed is {seed}. Give a whole number from 0 to 2⁶³ − 1.")
    changes = {"effort": effort, "seed": seed}
    return site.model_copy(update={key: new for key, new in changes.items() if new is not None})


def revise(summary: dict[str, Any], site: Site | str | Path) -> tuple[Site, dict[str, Any]]:
    """A site's settings, and a saved `summary` without what its old scenarios put there."""
    site, whole = (site, True) if isinstance(site, Site) else _read(Path(site))
    settings = recorded_settings(site)
    files = [file for file in summary["inputs"] if file["role"] != CLIMATE_MODEL]
    warnings = [
        warning
        for warning in summary["warnings"]
        if warning["code"] != _NOT_REFITTED and not warning["message"].startswith(SCENARIO_WARNING)
    ]
    if whole and (changed := _changes(summary["settings"], files, site)):
        message = (
            f"{site.source.name} differs from the saved fit in: {', '.join(changed)}. Only its "
            "scenarios and horizon were used. Run `vegcal calibrate` to apply the rest."
        )
        warnings += as_records([Notice(_NOT_REFITTED, message)])
    settings = summary["settings"] | {key: settings[key] for key in ("scenarios", "horizon")}
    return site, summary | {"settings": settings, "inputs": files, "warnings": warnings}


def _read(path: Path) -> tuple[Site, bool]:
    """Also whether the image and rain are at hand. A projection needs neither."""
    try:
        return load_site(path), True
    except InputError:
        path = path / "site.yaml" if path.is_dir() else path
        stand_ins = {"image": path.absolute(), "earlier_images": [], "rain": path.absolute()}
        given = read_template(path) | stand_ins
        return site_from_mapping(given, folder=path.parent, source=path), False


def _changes(fitted: dict[str, Any], files: list[dict[str, str]], site: Site) -> list[str]:
    """Files are compared by content, since a site's folder may have moved."""

    def without_files(value: Any) -> Any:
        if isinstance(value, dict):
            kept = {key: item for key, item in value.items() if item is not None}
            return {key: without_files(item) for key, item in kept.items() if key not in _FILE_KEYS}
        return [without_files(item) for item in value] if isinstance(value, list) else value

    now = recorded_settings(site)
    sections = ("image", "earlier_images", "rain", "model", "priors")
    changed = [key for key in sections if without_files(now[key]) != without_files(fitted[key])]
    before, after = (
        {(f["role"], f["sha256"]) for f in side} for side in (files, fitted_files(site))
    )
    return list(dict.fromkeys(changed + sorted(role for role, _ in before ^ after)))
