"""What went into an assessment: its settings, and its files' checksums.

Paths are relative to the site file: results get handed on, and need not show a user's folders.
"""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vegcal.precipitation import rain_files
from vegcal.site import Site

CLIMATE_MODEL = "climate model"


def recorded_settings(site: Site) -> dict[str, Any]:
    """The settings as JSON can hold them."""

    def recorded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: recorded(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [recorded(item) for item in value]
        if isinstance(value, Path):
            return _relative(value, site)
        return value.isoformat() if hasattr(value, "isoformat") else value

    return recorded(site.model_dump())


def fitted_files(site: Site) -> list[dict[str, str]]:
    """The role, path and checksum of each file that the fit depends on."""
    files = []
    for role, images in (("image", [site.image]), ("earlier image", site.earlier_images)):
        for image in images:
            files += _checksums(site, role, [image.path, image.mask, image.points])
            files += _checksums(site, "area", [image.area])
    return files + _checksums(site, "rain", rain_files(site.rain.path))


def scenario_files(site: Site) -> list[dict[str, str]]:
    """The same for the climate models."""
    paths = [(*(one.historical or ()), *(one.future or ())) for one in site.scenarios]
    files = (file for group in paths if group for file in rain_files(group))
    return _checksums(site, CLIMATE_MODEL, dict.fromkeys(files))


def _checksums(site: Site, role: str, paths: Iterable[Path | None]) -> list[dict[str, str]]:
    found = []
    for path in filter(None, paths):
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        found.append({"role": role, "path": _relative(path, site), "sha256": digest})
    return found


def _relative(path: Path, site: Site) -> str:
    try:
        return Path(os.path.relpath(path, site.source.parent)).as_posix()
    except ValueError:  # another drive, on Windows
        return path.as_posix()
