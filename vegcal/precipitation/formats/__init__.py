"""One module for each format, with `recognises(source)` and `read(source, options)`."""

from pathlib import Path

from vegcal.precipitation.formats import (
    bom,
    calendar_sheet,
    ecad,
    geotiff,
    ghcn_dly,
    ghcn_station,
    netcdf,
    noaa_cdo,
    plain_table,
)
from vegcal.precipitation.formats.source import Options, Readings, Source

# The first that recognises a file's content reads it.
FORMATS = (
    netcdf,
    geotiff,
    ghcn_dly,
    ghcn_station,
    ecad,
    bom,
    noaa_cdo,
    calendar_sheet,
    plain_table,
)


def read_file(path: Path, options: Options) -> list[Readings]:
    source = Source(path)
    return next(module for module in FORMATS if module.recognises(source)).read(source, options)
