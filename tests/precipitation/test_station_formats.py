"""Each network's layout, written here from known rain."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tests.precipitation.weather import assert_same_rain, codes, events_in, synthetic_rain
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
        total = total and total / 10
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
CONAGUA = " ESTACIÓN  : 1001 \n\nFECHA\t\tPRECIP\tEVAP\tTMAX\n\t\t(mm)\t(mm)\t(°C )\n"
DSSAT = (
    "*WEATHER DATA : Ranch\n@ INSI      LAT     LONG\n  RANC   32.600 -106.700\n"
    "! a comment\n@  DATE  SRAD  TMAX  RAIN  DEWP  WIND\n"
)
ANA = "// Status: 1 = Real\n\nEstacaoCodigo;NivelConsistencia;Data;Total;" + ";".join(
    f"Chuva{day:02}{status}" for status in ("", "Status") for day in range(1, 32)
)
METEO_FRANCE = "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;QRR;TN\n" + lines(
    "04088001;FORCALQUIER;{day:%Y%m%d};{mm};1;3.5"
)


def by_month(start, mm=MM, *, no_such_day="", end=""):
    return "".join(
        ";".join([start.format(days.index[0]), *map(str, days), *[no_such_day] * (31 - len(days))])
        + f"{end}\n"
        for _, days in mm.groupby(mm.index.strftime("%Y%m"))
    )


LAYOUTS = {
    "conagua": CONAGUA + lines("{day:%F}\t{mm}\t4.5\t28.5"),
    "units under names": "DAY,TMAX,WIND,RAIN\ndate,Celsius,m/sec,cm\n"
    + lines("{day:%F},25.5,3,{tenths}e-2"),
    "units between spaces": "Date  Tmax  Rain  Evap\n      (C)   (cm)  (mm)\n"
    + lines("{day:%F}  25.5  {tenths}e-2  4.0")
    + "----------\n",
    "headed mm": "date,mm\n" + lines("{day:%F},{mm}"),
    "headed mm, with temperature": "Date,mm,T (C)\n" + lines("{day:%F},{mm},19.5"),
    "dssat": DSSAT + lines("{day:%Y%j}  13.2  25.0{mm:6}       700.8"),
    "dssat, blank radiation": DSSAT + lines("  {day:%y%j}        25.0{mm:6}   3.0 700.8"),
    "year and day in a table": "DATE,RAIN\n" + lines("{day:%y%j},{mm}"),
    "ghcn tenths in a table": "id,date,prcp\n" + lines(ID + ",{day:%F},{tenths}"),
    "meteo-france": METEO_FRANCE,
    "ana, raw and checked": f"{ANA}\n"
    + by_month("0063;1;{:%d/%m/%Y};9", MM + 1, end=";1" * 31)
    + by_month("0063;2;{:%d/%m/%Y};9", end=";1" * 31),
    "funceme": "Municipios;Postos;Anos;Meses;Total;"
    + ";".join(f"Dia{day}" for day in range(1, 32))
    + "\n"
    + by_month("Abaiara;ABAIARA;{:%Y;%m};9", no_such_day="888.0"),
    "inmet": "BDMEP - INMET\n-----\nEstacao;Data;Hora;Precipitacao;TempMaxima;\n"
    + lines("83179;{day:%d/%m/%Y};0000;;29.2;\n83179;{day:%d/%m/%Y};1200;{mm};;"),
    "silo": '"17701231" 365 "31/12/1770" -99.9 9999.9 999\n""\n" * notes on codes"\n'
    "Date       Day Date2      T.Max Rain   Srn\n(yyyymmdd)  () (ddmmyyyy)  (oC)  (mm)  ()\n"
    + lines("{day:%Y%m%d} {day.day_of_year:5} {day:%d-%m-%Y}  28.5 {mm:6}   0"),
    "earth engine": "system:index,mean,.geo\n" + lines('{day:%Y%m%d}_0,{mm},"{{""a"":1,""b"":2}}"'),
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
    (tmp_path / "rain").write_text(text, encoding="utf-8")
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
    rows |= {(days[20], "PRCP"): (200, "", ""), (days[20], "MDPR"): (200, "", "")}
    rows[days[20], "DAPR"] = (3, "", "")
    rows |= {(day, "PRCP"): (0, "P", "") for day in days[100:318]}
    expected.iloc[[5, 7, 18, 19, 20]] = np.nan
    expected.iloc[[6, *range(100, 318)]] = 0

    assert_same_rain(record := read(tmp_path, write(rows)), expected)
    messages = {warning.code: warning.message for warning in record.warnings}
    assert "“presumed zero” (20%)" in messages["flagged-days"]
    assert "quality check (1)" in messages["flagged-days"]


def test_a_bom_total_over_days_is_neither_lost_nor_one_storm(tmp_path):
    text = BOM.replace(f"2001,03,10,{MM['2001-03-10']},1", "2001,03,10,44.0,3")
    days = read(tmp_path, text).daily["2001-03-08":"2001-03-10"]
    assert days.sum() == pytest.approx(44) and days.min() > 0


SUNDAYS = MM.index[(MM.index.day_of_week == 6) & (MM.index < MM.index[-1])]


def mondays_hold_sundays():
    """Each day's reading, and the days that it covers."""
    for day, mm in MM.items():
        before = day - pd.Timedelta(days=1)
        if day in SUNDAYS:
            yield day, None, 0
        else:
            yield (day, round(mm + MM[before], 1), 2) if before in SUNDAYS else (day, mm, 1)


def weekend_totals(layout):
    if layout == "ghcn":
        rows = {}
        for day, mm, days in mondays_hold_sundays():
            if days:
                rows[day, "PRCP" if days == 1 else "MDPR"] = round(10 * mm), "", ""
        return as_station(rows)
    if layout == "bom":
        rows = (f"I,1,{d:%Y,%m,%d},{mm if n else ''},{n},Y" for d, mm, n in mondays_hold_sundays())
        return "\n".join([BOM.partition("\n")[0], *rows])
    if layout == "table":
        rows = (f"{d:%F},{mm if n else ''},{n}" for d, mm, n in mondays_hold_sundays())
        return "\n".join(["date,rain_mm,days accumulated", *rows])
    cells = ("S", "{}", "{}A") if layout == "acis" else ("Acum", "{}", "{}")
    rows = (f"{day:%F},{cells[days].format(mm)}" for day, mm, days in mondays_hold_sundays())
    return "\n".join(["date,rain_mm", *rows])


@pytest.mark.parametrize("layout", ["bom", "ghcn", "acis", "aemet", "table"])
def test_weekend_totals_keep_their_rain_and_their_events(tmp_path, layout):
    daily = read(tmp_path, weekend_totals(layout)).daily
    assert daily.sum() == pytest.approx(MM.sum()) and daily.notna().all()
    assert events_in(daily) == pytest.approx(events_in(MM), rel=0.05)


UNREPORTED = MM.index.day == 9


@pytest.mark.parametrize(
    ("heading", "reported", "unreported"),
    [
        (
            "STATION,DATE,PRCP,PRCP_ATTRIBUTES\n",
            "60230099999,{day:%F},{mm},G",
            "60230099999,{day:%F},0,I",
        ),
        (CONAGUA, "{day:%F}\t{mm}\tNULO\t28", "{day:%F}\tNULO\t4\t28"),
        ("NUM_POSTE;AAAAMMJJ;RR;QRR\n", "1;{day:%Y%m%d};{mm};9", "1;{day:%Y%m%d};80;2"),
        (DSSAT, "{day:%Y%j}  13.2  25.0{mm:6}", "{day:%Y%j}  13.2  25.0 -99.0"),
        ("Missing value: 555\ndate,rain_mm\n", "{day:%F},{mm}", "{day:%F},555"),
    ],
    ids=["gsod", "conagua", "meteo-france", "dssat", "a declared code"],
)
def test_what_was_not_reported_is_missing(tmp_path, heading, reported, unreported):
    text = heading + lines(reported, MM[~UNREPORTED]) + lines(unreported, MM[UNREPORTED])
    assert_same_rain(read(tmp_path, text), MM.mask(UNREPORTED))


def test_noaa_millimetres_that_are_all_whole(tmp_path):
    whole = (3 * MM).round()
    text = "STATION,DATE,PRCP\n" + lines(ID + ",{day:%F},{mm:.1f}", whole)
    assert_same_rain(read(tmp_path, text), whole)


@pytest.mark.parametrize(
    "heading", ["indicativo,nombre", "NUM_POSTE,NOM_USUEL", "station,name", "id,unheard of"]
)
@pytest.mark.parametrize("station", ["6325", "almeria"])
def test_a_station_by_number_or_by_name(tmp_path, heading, station):
    text = f"{heading},date,rain_mm\n" + lines("06325,ALMERIA,{day:%F},{mm}", MM[:"2002"])
    text += lines("5514,GRANADA,{day:%F},{mm}", MM["2003":])
    assert_same_rain(read(tmp_path, text, station=station), MM[:"2002"])
    with pytest.raises(InputError, match=r"no station 'JAEN'.*5514"):
        read(tmp_path, text, station="JAEN")
    if heading.startswith("id"):
        assert codes(read(tmp_path, text)) == {"several-stations"}
    else:
        with pytest.raises(InputError, match="several stations"):
            read(tmp_path, text)


@pytest.mark.parametrize(
    ("layout", "option", "value"),
    [
        ("dly", "units", "in"),
        ("bom", "units", "in"),
        ("dssat", "units", "cm"),
        ("dly", "column", "TMAX"),
        ("cdo, metric", "column", "SNOW"),
        ("funceme", "column", "Total"),
        ("headed mm", "station", "ALMERIA"),
        ("headed mm", "date_order", "dmy"),
        ("daymet", "date_order", "mdy"),
        ("dly", "absent_days", "dry"),
        ("headed mm", "first_date", "2001-01-01"),
    ],
)
def test_a_flag_that_cannot_apply_is_an_error(tmp_path, layout, option, value):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')}"):
        read(tmp_path, LAYOUTS[layout], **{option: value})


def test_a_flag_that_agrees_with_the_format_is_none(tmp_path):
    agreeing = {"units": "0.1mm", "column": "prcp", "station": ID, "absent_days": "missing"}
    assert not read(tmp_path, LAYOUTS["dly"], date_order="ymd", **agreeing).warnings


def test_a_place_cannot_apply_to_a_gauge(tmp_path, cli):
    (tmp_path / "rain").write_text(LAYOUTS["dly"])
    path = tmp_path / "rain"
    for command in (["rain", path], ["simulate", "--rain", path], ["simulate", "--rain", "wet"]):
        outcome = cli(*command, "--at", 32, -106)
        assert outcome.status != 0 and "--at cannot apply" in outcome.stderr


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


def test_units_apply_only_to_the_files_that_leave_them_open(tmp_path):
    (tmp_path / "a.dly").write_text(as_dly(ghcn_rows(MM[:"2001"])))
    (MM["2002":] / 25.4).rename("rain").to_csv(tmp_path / "b.csv")
    assert_same_rain(record := read_rain(tmp_path, units="in"), MM)
    assert codes(record) == {"units-ignored"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [(LAYOUTS["dly"][:-100], "cut short"), (LAYOUTS["dly"].replace("PRCP", "TMAX"), "no rain")],
    ids=["truncated", "temperature only"],
)
def test_a_bad_dly(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
