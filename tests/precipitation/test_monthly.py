"""Monthly totals, which serve a hindcast."""

import numpy as np
import pandas as pd
import pytest

from tests.precipitation.weather import assert_same_rain, synthetic_rain
from vegcal.errors import InputError
from vegcal.precipitation import rain_events, read_rain

MM = synthetic_rain()
MONTHS = MM.resample("MS").sum()
SPREAD = MM.groupby([MM.index.year, MM.index.month]).transform("mean")
PARTS = pd.DataFrame({"year": MONTHS.index.year, "month": MONTHS.index.month, "rain_mm": MONTHS})
LAYOUTS = {
    **{
        spelling: MONTHS.to_csv(date_format=spelling)
        for spelling in ("%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "%b-%y", "%F", "%d/%m/%Y", "%Y-%m-15")
    },
    "headed month": MONTHS.rename_axis("month").to_csv(date_format="%Y%m"),
    "last days": MM.resample("ME").sum().to_csv(),
    "year and month": PARTS.to_csv(index=False),
    "a row a year": PARTS.assign(month=MONTHS.index.strftime("%b"))
    .pivot(index="year", columns="month", values="rain_mm")
    .to_csv(),
    "a mean rate": MM.resample("MS").mean().rename("rain (mm/day)").to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_total_is_spread_over_its_days_on_request(tmp_path, layout):
    (path := tmp_path / "rain.csv").write_text(LAYOUTS[layout])
    assert_same_rain(record := read_rain(path, monthly=True), SPREAD)
    assert record.monthly
    with pytest.raises(InputError, match=r"monthly.* totals"):
        read_rain(path)
    with pytest.raises(InputError, match="monthly totals"):
        rain_events(record)


def test_an_absent_month_is_missing_and_daily_rain_stays_daily(tmp_path):
    MONTHS.drop(MONTHS.index[3]).to_csv(path := tmp_path / "rain.csv")
    gap = MM.index.strftime("%Y-%m") == "2001-04"
    assert_same_rain(read_rain(path, monthly=True), SPREAD.mask(gap))
    MM.to_csv(path)
    assert_same_rain(record := read_rain(path, monthly=True), MM)
    assert not record.monthly


@pytest.mark.parametrize(
    ("name", "above"),
    [
        ("histories/gimms_step/rain_monthly.csv", 0),
        ("histories/gimms_rabbits/rain_monthly.csv", 0),
        ("rain/gauges/PRISM_monthly_Jornada_HQ.csv", 10),
    ],
)
def test_real_tables(shared, name, above):
    totals = pd.read_csv(shared / "data" / name, skiprows=above).iloc[:, 1]
    record = read_rain(shared / "data" / name, monthly=True)
    np.testing.assert_allclose(record.daily.resample("MS").sum(), totals, atol=1e-9)
    assert not record.warnings
