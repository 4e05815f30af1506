"""Each network's layout, written here from known rain."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tests.precipitation.weather import assert_same_rain, codes, synthetic_rain
from vegcal.errors import InputError
from vegcal.precipitation import read_rain

MM = synthetic_rain()
ID = "USC00000001"


def lines(template, mm=MM):
    return "".join(
        template.format(day=day, mm=amount, tenths=round(10 * amount), inches=amount / 25.4) + "\n"
        for day, amount in mm.items()
    )


def ghcn_rows(mm=MM):
    return {(day, "PRCP"): (round(10 * amount), "", "") for day, amount in mm.items()}


def as_dly(rows):
    text = ""
    for month, element in sorted({(f"{day:%Y%m}", element) for day, element in rows}):
        days = pd.date_range(f"{month}01", periods=31)
        cells = [rows.get((day, element)) if f"{day:%Y%m}" == month else None for day in days]
        text += ID + month + element
        text += "".join("{:5}{:1}{:1}7".format(*cell) if cell else "-9999   " for cell in cells)
        text += "\n"
    return text


def as_station(rows):
    return "".join(
        f"{ID},{day:%Y%m%d},TMAX,300,,,7,\n{ID},{day:%Y%m%d},{element},{value},{flag},{check},7,\n"
        for (day, element), (value, flag, check) in rows.items()
    )


def as_cdo(rows):
    text = "STATION,DATE,PRCP,PRCP_ATTRIBUTES,MDPR,DAPR\n"
    for day in MM.index:
        value, flag, check = rows.get((day, "PRCP"), (np.nan, "", ""))
        total, days = (rows.get((day, element), [""])[0] for element in ("MDPR", "DAPR"))
        text += f'{ID},{day:%F},{value / 10},"{flag},{check},7,",{total},{days}\n'
    return text


BOM = (
    "Product code,Bureau of Meteorology station number,Year,Month,Day,"
    "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality\n"
) + lines("IDCJAC0009,015590,{day:%Y,%m,%d},{mm},1,Y")
ECAD = (
    "EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D)\n\n17-21 RR   : amount in 0.1 mm\n\n"
    "STAID, SOUID,    DATE,   RR, Q_RR\n"
) + lines("  162,100504,{day:%Y%m%d},{tenths:5},    0")
LAYOUTS = {
    "dly": as_dly(ghcn_rows()),
    "by station": as_station(ghcn_rows()),
    "by station, headed": "ID,DATE,ELEMENT,DATA_VALUE,M,Q,S,T\n" + as_station(ghcn_rows()),
    "cdo, metric": as_cdo(ghcn_rows()),
    "cdo, tenths": "STATION,DATE,PRCP\n" + lines(ID + ',{day:%F},"{tenths:5}"'),
    "bom": BOM,
    "eca&d": ECAD,
    "daymet": "Latitude: 32.62  Longitude: -106.73\nElevation: 1322 meters\n"
    "year,yday,prcp (mm/day),tmax (deg c)\n" + lines("{day.year},{day.day_of_year},{mm},20.5"),
    "nasa power": "-BEGIN HEADER-\nDates (month/day/year): 01/01/2001 through 12/31/2003\n"
    "PRECTOTCORR     MERRA-2 Precipitation Corrected (mm/day)\n-END HEADER-\n"
    "YEAR,DOY,T2M,PRECTOTCORR\n" + lines("{day.year},{day.day_of_year},20.5,{mm}"),
    "nasa power, bare": "YEAR,MO,DY,Date,PRECTOTCORR\n" + lines("{day:%Y,%m,%d,%d-%m-%Y},{mm}"),
    "open-meteo": "latitude,longitude,elevation,utc_offset_seconds,timezone\n"
    "32.6,-106.7,1320.0,0,GMT\n\ntime,precipitation_sum (mm)\n" + lines("{day:%F},{mm}"),
    "prism": "PRISM Time Series Data\nLocation:  Lat: 32.6   Lon: -106.7   Elev: 1319m\n"
    "Date,ppt (inches),tmean (degrees F)\n" + lines("{day:%F},{inches:.7f},60.1"),
    "campbell logger": '"TOA5","CR1000","1234","OS"\n"TIMESTAMP","RECORD","BattV","Rain_Tot"\n'
    '"TS","RN","Volts","cm"\n"","","Smp","Tot"\n' + lines('"{day:%F %T}",7,12.5,{tenths}e-2'),
    "bare numbers": lines("{day.year} {day.month:2} {day.day:2} {mm:8}"),
    "dwd": "STATIONS_ID;MESS_DATUM;QN_4; RSK;RSKF; TMK;eor\n"
    + lines("   44;{day:%Y%m%d};   10;{mm:6};   6;  10.5;eor"),
}


def read(tmp_path, text, **options):
    (tmp_path / "rain").write_text(text)
    return read_rain(tmp_path / "rain", **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_known_by_its_content(tmp_path, layout):
    assert_same_rain(read(tmp_path, LAYOUTS[layout]), MM)


def test_gzipped(tmp_path):
    (tmp_path / "rain.csv.gz").write_bytes(gzip.compress(LAYOUTS["by station"].encode()))
    assert_same_rain(read_rain(tmp_path / "rain.csv.gz"), MM)


def test_noaa_inches_are_inferred_aloud(tmp_path):
    text = '"STATION","NAME","DATE","PRCP"\n' + lines(ID + ',"A, NM US","{day:%F}","{inches:.2f}"')
    assert_same_rain(record := read(tmp_path, text), MM, tolerance=0.13)
    assert codes(record) == {"units-inferred"}
    assert not read(tmp_path, text, units="in").warnings


@pytest.mark.parametrize("write", [as_dly, as_station, as_cdo])
def test_ghcn_flags(tmp_path, write):
    rows, days, expected = ghcn_rows(), MM.index, MM.copy()
    rows[days[5], "PRCP"] = (900, "", "G")
    rows[days[6], "PRCP"] = (0, "T", "")
    del rows[days[7], "PRCP"]
    rows |= {(days[20], "PRCP"): (400, "", ""), (days[20], "MDPR"): (400, "", "")}
    rows[days[20], "DAPR"] = (3, "", "")
    rows |= {(day, "PRCP"): (0, "P", "") for day in days[100:318]}
    expected.iloc[[5, 7, 18, 19, 20]] = np.nan
    expected.iloc[[6, *range(100, 318)]] = 0

    assert_same_rain(record := read(tmp_path, write(rows)), expected)
    messages = {warning.code: warning.message for warning in record.warnings}
    assert "“presumed zero” (20%)" in messages["flagged-days"]
    assert "quality check (1)" in messages["flagged-days"]


def test_a_bom_total_over_days_is_no_storm(tmp_path):
    text = BOM.replace(f"2001,03,10,{MM['2001-03-10']},1", "2001,03,10,44.0,3")
    assert_same_rain(read(tmp_path, text), MM.mask(MM.index.isin(MM["2001-03-08":].index[:3])))


def test_a_suspect_ecad_day_is_missing(tmp_path):
    text = ECAD.replace(f"20010310,{round(10 * MM['2001-03-10']):5},    0", "20010310,  999,    1")
    assert_same_rain(read(tmp_path, text), MM.mask(MM.index == "2001-03-10"))


@pytest.mark.parametrize("layout", ["dly", "by station", "cdo, tenths"])
def test_several_stations_need_a_choice(tmp_path, layout):
    text = LAYOUTS[layout] + LAYOUTS[layout].replace(ID, "USC00000002")
    with pytest.raises(InputError, match=r"several stations.*--station"):
        read(tmp_path, text)
    assert_same_rain(read(tmp_path, text, station="USC00000002"), MM)


def test_two_stations_files_are_not_joined(tmp_path):
    (tmp_path / "a.dly").write_text(LAYOUTS["dly"])
    (tmp_path / "b.dly").write_text(LAYOUTS["dly"].replace(ID, "USC00000002"))
    with pytest.raises(InputError, match="several stations"):
        read_rain(tmp_path)


def test_fixed_units_are_not_overridden(tmp_path):
    assert_same_rain(record := read(tmp_path, LAYOUTS["dly"], units="in"), MM)
    assert codes(record) == {"units-ignored"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [(LAYOUTS["dly"][:-100], "cut short"), (LAYOUTS["dly"].replace("PRCP", "TMAX"), "no rain")],
    ids=["truncated", "temperature only"],
)
def test_a_bad_dly(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
