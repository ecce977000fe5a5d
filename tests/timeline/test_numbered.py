"""Row labels, calendars in numbers and measured coordinates are told apart."""

import re

import cftime
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of

MONTHS = pd.date_range("1980", periods=480, freq="MS")
WARMING = 0.02 * np.arange(480) / 12 + np.random.default_rng(0).normal(0, 0.1, 480)
TABLE = pd.DataFrame({"date": MONTHS, "v": WARMING})
DATED = pd.Series(WARMING, MONTHS)
ANNUAL = DATED.groupby(MONTHS.year).mean()


def slope(data, **options):
    return float(data.hurst.trend_test(**options)["slope"])


def per_row():
    return ha.trend_test(WARMING)["slope"]


@pytest.mark.parametrize(
    "rows", [slice(None, None, -1), np.random.default_rng(0).permutation(480), np.r_[240:480, :240]]
)
@pytest.mark.parametrize("wrap", [lambda s: s, lambda s: s.to_xarray(), xr.DataArray])
def test_labels_that_sorting_leaves_are_not_time(rows, wrap):
    column = TABLE.iloc[rows].reset_index(drop=True).sort_values("date").v
    assert slope(wrap(column)) == pytest.approx(per_row(), rel=1e-12)
    assert per_row() == pytest.approx(0.02 / 12, rel=0.03)


def test_rows_that_were_dropped_are_gaps():
    holed = TABLE.v.where(np.random.default_rng(1).random(480) > 0.4)
    assert slope(holed.dropna()) == pytest.approx(slope(holed), rel=1e-9)
    assert slope(holed[::-1].reset_index(drop=True)[::-1].dropna()) > 0


@pytest.mark.parametrize(
    "steps",
    [
        np.full(480, 25),
        np.repeat([1, 25], 240),
        np.linspace(3, 40, 480).astype(int),
        np.random.default_rng(0).integers(20, 26, 480),
    ],
)
def test_one_station_of_a_panel_goes_by_position_and_warns(steps):
    station = pd.Series(WARMING, steps.cumsum())
    found, causes = causes_of(station.hurst.trend_test)
    assert causes == ("row_labels",)
    pd.testing.assert_series_equal(found, station.reset_index(drop=True).hurst.trend_test())
    assert station.hurst.dfa() == ha.dfa(WARMING)
    lazy = dd.from_pandas(station, 3).hurst.trend_test().compute()
    assert lazy["slope"] == found["slope"]


def test_naming_the_labels_makes_them_a_coordinate():
    found = pd.Series(WARMING, 25 * np.arange(480)).rename_axis("depth").hurst.trend_test()
    assert found["slope"] == pytest.approx(per_row() / 25)
    assert found.attrs["per"] == "depth"


@pytest.mark.parametrize("name", ["year", "Year", "time", "water_year"])
@pytest.mark.parametrize("kind", ["int64", "int32", "Int64", "float64"])
def test_years_are_dates(name, kind):
    annual = ANNUAL.set_axis(ANNUAL.index.astype(kind)).rename_axis(name)
    expected = np.polyfit(ANNUAL.index, ANNUAL, 1)[0]
    assert expected == pytest.approx(0.02, rel=0.03)
    for mixed in (pd.concat([annual.iloc[20:], annual.iloc[:20]]), annual.iloc[::-1]):
        assert slope(mixed) == pytest.approx(expected)
        assert slope(mixed, per="decade") == pytest.approx(10 * expected)
        assert slope(mixed, per="1D") == pytest.approx(expected / 365.2425)
    assert mixed.hurst.trend_test().attrs["per"] == "year"


def test_years_in_other_containers():
    expected = 10 * slope(ANNUAL)
    cube = xr.DataArray(DATED.rename_axis("time")).groupby("time.year").mean()[::-1]
    found = cube.chunk().hurst.trend_test(per="decade")
    assert (found.slope.per, float(found.slope)) == ("decade", pytest.approx(expected))
    long = pd.concat({"a": ANNUAL[::-1], "b": -ANNUAL}, names=["site", "year"]).rename("v")
    lazy = dd.from_pandas(long.reset_index(), 3)
    for groups in (
        long.hurst.groupby(level="site"),
        long.reset_index().hurst.groupby("site", time="year")["v"],
        lazy.hurst.groupby("site", time="year")["v"],
    ):
        found = dask.compute(groups.trend_test(per="decade"))[0]
        assert_close(found["slope"], [expected, -expected])
    frame = dd.from_pandas(ANNUAL[::-1], 2, sort=False)
    assert frame.hurst.trend_test(per="decade").compute()["slope"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("form", "freq"),
    [("%Y%m%d", "B"), ("%Y%m", "MS"), ("%Y%j", "16D"), ("%Y%m%d%H", "5h"), ("%Y%m%d%H%M%S", "7s")],
)
def test_digits_are_as_parsed_dates(form, freq):
    dated = pd.Series(ha.fgn(400, 0.7, rng=0), pd.date_range("1990", periods=400, freq=freq))
    written = dated.set_axis(dated.index.strftime(form).astype("int64"))[::-1]
    span = dated.index[150] - dated.index[0]
    for call in (
        lambda x: x.hurst.rolling(252).dfa(),
        lambda x: x.hurst.rolling(span, min_periods=100).dfa(),
        lambda x: x.hurst.anomalies(season="dayofweek", trend=1),
    ):
        assert_close(call(written), call(dated)[::-1])
        assert_close(call(dd.from_pandas(written, 4, sort=False)).compute(), call(dated)[::-1])
    assert slope(written) == pytest.approx(slope(dated))
    assert written.hurst.dcca(dated**2 + 3 * dated) == dated.hurst.dcca(dated**2 + 3 * dated)
    labels = [written.index[100]], [dated.index[-101]]
    assert written.hurst.auto(breaks=labels[0]) == pytest.approx(dated.hurst.auto(breaks=labels[1]))


@pytest.mark.parametrize("scale", [1, 10**3, 10**9])
def test_a_count_since_1970_is_time(scale):
    seconds = MONTHS.as_unit("s").asi8
    counted = pd.Series(WARMING, pd.Index(seconds * scale, name="time"))[::-1]
    assert slope(counted, per="year") == pytest.approx(slope(DATED))
    assert_close(counted.hurst.rolling(300).dfa(), DATED.hurst.rolling(300).dfa()[::-1])


def test_a_partition_of_row_labels_that_look_like_years():
    labels = np.r_[np.arange(1700), np.arange(2200, 1699, -1)]
    series = pd.Series(ha.fgn(len(labels), 0.7, rng=0), labels)
    found = dd.from_pandas(series, 11, sort=False).hurst.rolling(60).dfa().compute()
    assert_close(found, series.reset_index(drop=True).hurst.rolling(60).dfa())


def test_two_rows_swapped():
    rows = np.r_[:100, 101, 100, 102:480]
    years = pd.Series(WARMING, 1980 + np.arange(480) / 12).rename_axis("year")
    assert slope(years.iloc[rows]) == slope(years) == pytest.approx(12 * per_row())
    depths = years.rename_axis("depth")
    found, causes = causes_of(depths.iloc[rows].hurst.trend_test)
    assert (causes, found.attrs["per"]) == (("by_position",), "sample")
    assert found["slope"] == pytest.approx(per_row(), rel=1e-3)
    assert slope(depths.iloc[rows].sort_index()) == slope(years)


@pytest.mark.parametrize("name", ["age", "depth", "age_years"])
def test_a_measured_coordinate_that_falls_keeps_its_order(name):
    series = pd.Series(WARMING, pd.Index(np.arange(480.0)[::-1], name=name))
    assert series.hurst.dfa() == ha.dfa(WARMING)
    assert slope(series) == pytest.approx(-per_row())


def test_counts_that_start_again_keep_their_order_in_silence():
    for name, count in (("month", 12), ("hour", 24), ("trial", 120), ("time", 120)):
        series = pd.Series(WARMING, pd.Index(np.arange(480) % count, name=name))
        assert (series.hurst.dfa(), slope(series)) == (ha.dfa(WARMING), per_row())


def on_months(units, step=1):
    return xr.DataArray(WARMING, {"t": ("t", step * np.arange(480.0), {"units": units})}, "t")


def stacked(*levels):
    coords = {"year": np.arange(1980, 2020), "month": np.arange(1, 13)}
    return xr.DataArray(WARMING.reshape(40, 12), coords).stack(time=levels)


SPELLINGS = {
    "months since": lambda: on_months("months since 1980-01-01"),
    "days since": lambda: on_months("days since 1980-01-01", 365.2425 / 12),
    "seconds": lambda: on_months("s", 86_400 * 365.2425 / 12),
    "a name": lambda: pd.Series(WARMING).rename_axis("months since 1980"),
    "levels": lambda: DATED.groupby([MONTHS.year, MONTHS.month]).mean()[::-1],
    "named months": lambda: DATED.groupby([MONTHS.year, MONTHS.month_name()]).mean(),
    "water years": lambda: pd.Series(
        WARMING,
        [
            pd.Index(MONTHS.year, name="water year"),
            pd.Index((MONTHS.month + 8) % 12 + 1, name="month"),
        ],
    ),
    "stacked": lambda: stacked("year", "month"),
    "stacked by month": lambda: stacked("month", "year"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_per_year_wherever_the_axis_says_enough(spelling):
    data = SPELLINGS[spelling]()
    assert slope(data, per="year") == pytest.approx(12 * per_row())
    assert slope(data, per="month") == pytest.approx(per_row())
    assert float(data.hurst.dfa()) == ha.dfa(WARMING)


def test_without_per_a_slope_is_per_step_of_the_coordinate():
    assert slope(SPELLINGS["levels"]()) == pytest.approx(per_row())
    found = on_months("months since 1980").assign_attrs(units="K").hurst.trend_test().slope
    assert (found.units, found.per, float(found)) == (
        "K month-1",
        "month",
        pytest.approx(per_row()),
    )


def test_per_year_warns_where_the_axis_does_not():
    plain = pd.Series(WARMING)
    for data in (plain, plain.to_xarray(), dd.from_pandas(plain, 2), on_months("m")):
        found, causes = causes_of(lambda data=data: data.hurst.trend_test(per="year"))
        assert causes == ("unknown_unit",)
        assert float(dask.compute(found)[0]["slope"]) == pytest.approx(per_row())
        with pytest.raises(ValueError, match=r"rename_axis\('month'\)"):
            data.hurst.trend_test(per="decade")
    assert slope(plain.rename_axis("month"), per="year") == pytest.approx(12 * per_row())


def test_a_stacked_dimension_takes_every_call():
    cube, flat = (
        stacked("year", "month").expand_dims(site=2),
        xr.DataArray(DATED.rename_axis("time")),
    )
    for call in (
        lambda x: x.hurst.fit("auto").H,
        lambda x: x.hurst.rolling(time=300, step=12).dfa(),
        lambda x: x.hurst.anomalies(season="month"),
        lambda x: x.hurst.dcca(x**2),
    ):
        assert_close(call(cube)[0], call(flat), 1e-6)
        assert_close(call(cube.chunk(time=100))[0], call(flat), 1e-6)
    assert cube.hurst.anomalies().unstack().shape == (2, 40, 12)


def test_cftime_over_a_million_years():
    time = xr.CFTimeIndex([cftime.DatetimeNoLeap(1 + 2500 * k, 7, 1) for k in range(480)])
    array = xr.DataArray(WARMING, {"time": time}, "time")[::-1]
    assert slope(array) == pytest.approx(per_row() / 2500)
    assert float(array.hurst.dfa()) == ha.dfa(WARMING)


@pytest.mark.parametrize(
    ("name", "units", "years"),
    [
        ("years BP", None, 1),
        ("age_ka_bp", None, 1000),
        ("Age (yr before present)", None, 1),
        ("age", "cal yr BP", 1),
        ("time", "kyr BP", 1000),
        ("time", "Ma ago", 1e6),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_time_runs_forwards_on_years_before_present(name, units, years, way):
    ages = (name, (np.arange(480) * 10)[::-1], {"units": units} if units else {})
    x = xr.DataArray(WARMING, {name: ages}, name)[::way]
    assert x.hurst.trend_test(per="century").slope == pytest.approx(per_row() * 10 / years)
    assert x.hurst.dfa() == ha.dfa(WARMING)
    assert x.hurst.forecast(2, trend=1)[name].values.tolist() == [-10, -20]
    assert x.hurst.auto(breaks=[1000]) == pytest.approx(ha.auto(WARMING, breaks=[379]))


@pytest.mark.parametrize("way", [1, -1])
def test_a_summary_says_that_a_trend_is_with_age(way):
    series = pd.Series(WARMING, pd.Index(np.arange(480.0)[::-1], name="age"))[::way]
    assert re.search(r"linear fall of [\d.]+ with age", str(series.hurst.summary()))
