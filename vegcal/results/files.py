"""An assessment, and the files that hold one."""

import json
import threading
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from vegcal.errors import InputError
from vegcal.results.findings import headline
from vegcal.results.records import plain
from vegcal.results.summary import Summary
from vegcal.runtime.outputs import spreadsheet_text
from vegcal.version import __version__

FORMAT_VERSION = 1

_NETCDF = threading.Lock()  # the library beneath is not safe on several threads


@dataclass(frozen=True, repr=False)
class Assessment:
    """What `calibrate` and `project` found.

    Attributes
    ----------
    summary : dict
        The contents of summary.json.
    results : xarray.Dataset
        The contents of results.nc.
    """

    summary: Summary
    results: xr.Dataset

    def __repr__(self) -> str:
        return f"{self.summary['name']}: {headline(self.summary)}"


def assemble(summary: Summary, *parts: xr.Dataset) -> Assessment:
    """The results carry the summary too, so that results.nc stands alone."""
    stamp = {"format_version": FORMAT_VERSION, "version": __version__}
    summary = plain(stamp | dict(summary) | stamp)
    results = xr.merge(parts, combine_attrs="drop_conflicts", compat="no_conflicts", join="exact")
    results.attrs = {"title": summary["name"], **stamp, "summary": json.dumps(summary)}
    return Assessment(summary, results)


def write_assessment(assessment: Assessment, folder: Path) -> None:
    """results.nc, survival.csv and summary.json."""
    results, summary = assessment.results, assessment.summary
    large = [name for name, array in results.items() if array.size > 2000 and array.dtype != object]
    compressed = {name: {"zlib": True, "complevel": 1} for name in large}
    try:
        with _NETCDF:
            results.to_netcdf(folder / "results.nc", engine="netcdf4", encoding=compressed)
    except RuntimeError as error:  # how netCDF4 reports a full disk
        raise OSError(
            f"cannot write {folder.parent / 'results.nc'} ({error}). Is the disk full?"
        ) from error
    text = json.dumps(summary, indent=2, ensure_ascii=False)
    (folder / "summary.json").write_text(f"{text}\n", encoding="utf-8", errors="replace")
    _write_survival(results, folder / "survival.csv")


def _write_survival(results: xr.Dataset, path: Path) -> None:
    table = results[["survival", "collapse"]]
    for name, share in (("q05", 0.05), ("median", 0.5), ("q95", 0.95)):
        table[f"relative_cover_{name}"] = results["relative_cover"].sel(quantile=share, drop=True)
    rows = table.to_dataframe(["scenario", "year"]).reset_index()
    rows["scenario"] = rows["scenario"].map(spreadsheet_text)
    rows.to_csv(path, index=False, float_format="%.4f", encoding="utf-8", lineterminator="\n")


def load_results(path: str | Path) -> Assessment:
    """Open what `calibrate` or `project` saved, in this or any earlier release.

    Parameters
    ----------
    path
        A results.nc, or the folder that holds one.
    """
    path = Path(path)
    if path.is_dir() or path.suffix.lower() in (".json", ".html"):
        path = (path if path.is_dir() else path.parent) / "results.nc"
    fix = "Give the folder that `vegcal calibrate` wrote, or run it again."
    if not path.is_file():
        raise InputError(f"{path}: no such file. {fix}")
    try:
        with _NETCDF:
            results = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
        version, summary = results.attrs["format_version"], json.loads(results.attrs["summary"])
    except (OSError, RuntimeError, KeyError, ValueError):
        raise InputError(f"{path}: damaged, or not a result of vegcal's. {fix}") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by vegcal {summary.get('version')} in format {version}, and this "
            f"release reads formats up to {FORMAT_VERSION}. Upgrade vegcal."
        )
    return Assessment(summary, results.drop_encoding())
