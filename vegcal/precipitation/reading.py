"""Reading rain from whatever files hold it."""

import datetime
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pandas as pd

from vegcal.errors import InputError, Notice
from vegcal.precipitation.daily import to_daily, without_duplicates
from vegcal.precipitation.files import Paths, rain_files
from vegcal.precipitation.formats import geotiff, netcdf, read_file
from vegcal.precipitation.formats.source import Options, Readings, Source, listed
from vegcal.precipitation.plausibility import check_amounts
from vegcal.precipitation.record import RainRecord, describe_files
from vegcal.precipitation.units import given_units
from vegcal.tables.dates import DATE_ORDERS


def read_rain(
    paths: Paths,
    *,
    units: str | None = None,
    column: str | None = None,
    station: str | None = None,
    period: tuple[int, int] | None = None,
    at: tuple[float, float] | None = None,
    date_order: str | None = None,
    absent_days: str | None = None,
    first_date: datetime.date | str | None = None,
    monthly: bool = False,
) -> RainRecord:
    """Read daily rain from station files, tables, NetCDF or GeoTIFFs, told apart by content.

    Parameters
    ----------
    paths
        Files, folders or patterns, which together hold one series.
    units
        Such as ``"mm"``, ``"0.1mm"``, ``"in"`` or ``"kg m-2 s-1"``, where the file does not say or
        is wrong.
    column, station
        The column (or NetCDF variable) and the station, where the file has several.
    period
        The first and last calendar year to keep.
    at
        Latitude and longitude, which pick the cell of a grid. Gauge files ignore it.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, where the dates leave it open.
    absent_days
        ``"dry"`` or ``"missing"``: what a day with no row is, in a table of rainy days.
    first_date
        The date of the first band, for a GeoTIFF that names none.
    monthly
        Accept monthly totals too, each spread evenly over its days. The record's own `monthly`
        says whether they were. They serve a hindcast, but hold no events.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "rain.csv")
    ...     _ = path.write_text("date,rain (in)\\n2020-01-01,0.5\\n2020-01-02,T\\n")
    ...     read_rain(path).daily.tolist()
    [12.7, 0.0]
    """
    if period is not None and period[0] > period[1]:
        raise InputError(f"The period is reversed. Give --period {period[1]} {period[0]}.")
    if at is not None and not (-90 <= at[0] <= 90 and -180 <= at[1] <= 360):
        raise InputError(f"{at[0]:g}, {at[1]:g} is not on Earth. Give --at LATITUDE LONGITUDE.")
    options = Options(
        units=None if units is None else given_units(units),
        column=column,
        station=station,
        at=at,
        date_order=_one_of(date_order, DATE_ORDERS, flag="--date-order"),
        absent_days=_one_of(absent_days, ("dry", "missing"), flag="--absent-days"),
        first_date=_as_date(first_date),
        period=period,
        monthly=monthly,
    )
    members = _by_member(paths, options)
    if len(members) > 1:
        raise InputError(
            f"{describe_files(rain_files(paths))}: the files are of several stations or models: "
            f"{listed(members)}. Give the files of one."
        )
    return _join(*members.values(), options=options)


def needs_location(paths: Paths) -> bool:
    """Whether any file is NetCDF or a GeoTIFF, so that what `read_rain` gives depends on `at`."""
    sources = map(Source, rain_files(paths))
    return any(netcdf.recognises(source) or geotiff.recognises(source) for source in sources)


def read_members(paths: Paths, options: Options) -> dict[str, RainRecord]:
    """A record for each model that the files hold, by name."""
    members = _by_member(paths, replace(options, ensemble=True))
    return {name: _join(parts, options=options) for name, parts in members.items()}


def _by_member(paths: Paths, options: Options) -> dict[str, list[tuple[Path, Readings]]]:
    members = defaultdict(list)
    for path in rain_files(paths):
        for readings in read_file(path, options):
            members[readings.member].append((path, readings))
    if len(members) == 2 and "" in members and not options.ensemble:
        members[max(members)] += members.pop("")
    return members


def _join(parts: list[tuple[Path, Readings]], *, options: Options) -> RainRecord:
    files = tuple(dict.fromkeys(path for path, _ in parts))
    origin = describe_files(files)
    calendars = {readings.year_days for _, readings in parts}
    if len(calendars) > 1 and 360 in calendars:
        raise InputError(f"{origin}: the files have different calendars. Give those of one run.")
    year_days = calendars.pop() if len(calendars) == 1 else None

    # Files of a kind are joined first: a day's last hour may stand in the next file.
    kinds = defaultdict(list)
    for _, readings in parts:
        kinds[readings.units, readings.stamped_at_end].append(readings)
    notices = [notice for _, readings in parts for notice in readings.warnings]
    series, monthly = [], False
    for kind in kinds.values():
        joined = replace(kind[0], amounts=pd.concat([readings.amounts for readings in kind]))
        mm, decided, spread = to_daily(joined, options, origin=origin)
        monthly |= spread
        series.append(mm)
        notices += decided
        if options.units and joined.units and options.units.factor != joined.units.factor:
            message = "This format has fixed units, so the units that were given are not used."
            notices.append(Notice("units-ignored", message))
    mm, repeats = without_duplicates(pd.concat(series), origin=origin)
    mm, doubts = check_amounts(_within(mm, options.period, origin=origin))

    days = pd.date_range(mm.index[0], mm.index[-1], unit="s", name="date")
    daily = mm.reindex(days[days.day_of_year <= (year_days or 366)]).rename("rain_mm")
    warnings = _few_of_each([*notices, *repeats, *doubts])
    return RainRecord(daily, files, warnings, year_days, monthly)


def _within(mm: pd.Series, period: tuple[int, int] | None, *, origin: str) -> pd.Series:
    if mm.empty:
        raise InputError(f"{origin}: the record is too short: no day is whole. Give a longer one.")
    if period is None:
        return mm
    years = mm.index.year
    kept = mm[(years >= period[0]) & (years <= period[1])]
    if kept.empty:
        raise InputError(
            f"{origin}: the record runs from {years[0]} to {years[-1]}, outside the period "
            f"{period[0]} to {period[1]}. Change --period."
        )
    return kept


def _few_of_each(notices: list[Notice], most: int = 3) -> tuple[Notice, ...]:
    """A thousand files do not make a thousand warnings."""
    by_code = defaultdict(list)
    for notice in dict.fromkeys(notices):
        by_code[notice.code].append(notice)
    return tuple(notice for alike in by_code.values() for notice in alike[:most])


def _one_of(value: str | None, choices: tuple[str, ...], *, flag: str) -> str | None:
    if value is not None and value.lower() not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Give {' or '.join(choices)}.")
    return value and value.lower()


def _as_date(value: datetime.date | str | None) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{value!r} is not a date. Give --first-date as 1983-01-31.") from None
