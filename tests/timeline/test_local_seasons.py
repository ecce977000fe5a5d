"""A value's season comes from its local date."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of, computing_nothing, warning_of


def seasonal(index, *keys):
    """Noise plus a level for each key, and what least squares leaves of that."""
    rng, columns = np.random.default_rng(0), [pd.get_dummies(np.asarray(key)) for key in keys]
    design = np.hstack(columns).astype(float)
    x = pd.Series(
        ha.fgn(len(index), 0.7, rng=rng) + design @ rng.normal(0, 3, design.shape[1]), index
    )
    return x, x - design @ np.linalg.lstsq(design, x)[0]


def holed(index, count=10):
    return index.delete(np.random.default_rng(1).choice(len(index), count, replace=False))


MONTHS = pd.date_range("1980", periods=480, freq="MS")
HOURS = pd.date_range("2021", periods=9000, freq="h", tz="Europe/Zurich")
DAYS = pd.date_range("2001", periods=3000)
TRADING = HOURS[(HOURS.hour >= 9) & (HOURS.hour < 17) & (HOURS.day_of_week < 5)]
COUNTED = {
    "months absent": (12, holed(MONTHS, 4), lambda t: t.month),
    "month ends": (12, holed(MONTHS + pd.offsets.MonthEnd()), lambda t: t.month),
    "no January": (12, MONTHS[MONTHS.month > 1], lambda t: t.month),
    "summers": (3, holed(MONTHS[MONTHS.month.isin([6, 7, 8])], 4), lambda t: t.month),
    "quarters": (4, holed(MONTHS[::3]), lambda t: t.month),
    "hours absent": (24, holed(HOURS.tz_convert(None)), lambda t: t.hour),
    "clock changes": (24, HOURS, lambda t: t.hour),
    "hours of the week": (168, holed(HOURS), lambda t: 24 * t.day_of_week + t.hour),
    "trading hours": (8, holed(TRADING), lambda t: t.hour),
    "days absent": (7, holed(DAYS, 200), lambda t: t.day_of_week),
    "satellite composites": (23, holed(DAYS[DAYS.day_of_year % 16 == 1]), lambda t: t.day_of_year),
    "dekads": (36, holed(DAYS[DAYS.day.isin([1, 11, 21])]), lambda t: 100 * t.month + t.day),
    "no calendar cycle": (10, holed(DAYS), lambda t: (t - t[0]).days % 10),
    "trading days by row": (
        21,
        holed(pd.bdate_range("2001", periods=900)),
        lambda t: np.arange(890) % 21,
    ),
}


@pytest.mark.parametrize("case", COUNTED)
def test_a_count_does_not_slip(case):
    count, index, key = COUNTED[case]
    x, expected = seasonal(index, key(index))
    assert_close(x.hurst.anomalies(season=count), expected)
    long = pd.concat({"a": x, "b": x.iloc[5:]})[::-1]
    assert_close(long.hurst.groupby(level=0).anomalies(season=count)["a"][::-1], expected)


def test_absent_rows_count_on_numbers_too():
    x, expected = seasonal(holed(MONTHS), holed(MONTHS).month)
    steps = 12 * (x.index.year - 1980) + x.index.month - 1
    for labels in (steps, 1980 + steps / 12, 100 * x.index.year + x.index.month):
        assert_close(x.set_axis(labels).hurst.anomalies(season=12), expected)


@pytest.mark.parametrize(
    ("count", "index", "meant"),
    [
        (52, pd.date_range("1980", periods=2000, freq="W"), "week"),
        (365, pd.date_range("1980", periods=12_000), "dayofyear"),
        (5, holed(pd.bdate_range("2001", periods=2000), 70), "dayofweek"),
    ],
)
def test_a_count_that_slips_names_the_season_that_is_meant(count, index, meant):
    key = {"week": index.isocalendar().week, "dayofweek": index.day_of_week}.get(meant)
    key = index.strftime("%m%d").str.replace("0229", "0228") if key is None else key
    x, expected = seasonal(index, key)
    assert f"season={meant!r}" in warning_of(lambda: x.hurst.anomalies(season=count))[1]
    assert_close(x.hurst.anomalies(season=meant), expected)


def test_a_count_that_cannot_slip_is_quiet():
    x, expected = seasonal(pd.bdate_range("2001", periods=500), np.arange(500) % 5)
    assert_close(x.hurst.anomalies(season=5), expected)
    time = xr.date_range("2000", periods=3650, calendar="noleap", use_cftime=True)
    x, expected = seasonal(time, np.arange(3650) % 365)
    assert_close(x.hurst.anomalies(season=365), expected)


def test_a_list_is_fitted_jointly_in_local_time():
    index = holed(HOURS, 900)
    x, expected = seasonal(index, index.hour, index.day_of_week, index.month)
    seasons = ["hour", "dayofweek", "month"]
    assert_close(x.hurst.anomalies(season=seasons), expected)
    written = x.set_axis([moment.isoformat() for moment in index])[::-1]
    assert_close(written.hurst.anomalies(season=seasons[::-1]), expected[::-1])
    many = pd.DataFrame(dict.fromkeys(range(40), x))
    assert_close(many.hurst.anomalies(season=seasons)[39], expected)
    assert_close(dd.from_pandas(x, 3).hurst.anomalies(season=seasons).compute(), expected)
    scaled = (x * (1 + index.hour) * (1 + index.day_of_week)).hurst.anomalies(
        season=seasons[:2], standardize=True
    )
    for key in (index.hour, index.day_of_week):
        assert ((scaled**2).groupby(key).mean() ** 0.5).between(0.98, 1.02).all()


@pytest.mark.parametrize("seasons", [["hour", "dayofweek"], [24, 168]])
def test_harmonics_follow_the_local_clock(seasons):
    x, hours = seasonal(HOURS, HOURS.hour)[0], 24 * HOURS.day_of_week + HOURS.hour
    angles = 2 * np.pi * np.outer(hours, [1 / 24, 2 / 24, 1 / 168, 2 / 168])
    design = sm.add_constant(np.hstack([np.cos(angles), np.sin(angles)]))
    assert_close(x.hurst.anomalies(season=seasons, harmonics=2), sm.OLS(x, design).fit().resid)


def test_a_reference_period_is_fitted_there_and_applied_everywhere():
    x = seasonal(MONTHS, MONTHS.month)[0] + np.arange(480) / 50
    x.iloc[[3, 70, 400]] = np.nan
    base, options = x["1981":"1999"], {"season": "month", "reference": slice("1981", "1999")}
    by_month = base.groupby(base.index.month)
    mean, std = (one[MONTHS.month].to_numpy() for one in (by_month.mean(), by_month.std()))
    assert_close(x.hurst.anomalies(reference=options["reference"]), x - base.mean())
    assert_close(x[::-1].hurst.anomalies(**options)[::-1], x - mean)
    assert_close(x.hurst.anomalies(**options, standardize=True), (x - mean) / std)
    assert_close(dd.from_pandas(x, 4).hurst.anomalies(**options).compute(), x - mean)
    assert_close(x.hurst.groupby(np.zeros(480)).anomalies(**options), x - mean)
    cube = x.rename_axis("time").to_xarray().convert_calendar("noleap").expand_dims(site=40)
    found = cube.chunk(time=100).hurst.anomalies(**options)
    assert_close(found[7], x - mean)
    assert json.loads(found.hurst_anomalies)["reference"] == ["1981", "1999"]

    days = np.asarray((MONTHS - MONTHS[0]).days)
    angles = 2 * np.pi * days / 365.2425
    design = pd.DataFrame({0: 1, 1: days, 2: np.cos(angles), 3: np.sin(angles)}, MONTHS)
    fit = sm.OLS(base, design["1981":"1999"], missing="drop").fit()
    assert_close(x.hurst.anomalies(**options, harmonics=1, trend=1), x - fit.predict(design))


def test_a_reference_of_years_or_positions():
    x = pd.Series(ha.fgn(100, 0.7, rng=0), np.arange(1921, 2021))
    expected = x - x.loc[1961:1990].mean()
    for period in (slice(1961, 1990), slice("1961", "1990")):
        assert_close(x.hurst.anomalies(reference=period), expected)
    assert_close(xr.DataArray(x.to_numpy()).hurst.anomalies(reference=slice(40, 70)), expected)


def test_seasons_that_the_reference_lacks_are_nan():
    x = seasonal(DAYS, DAYS.month)[0]
    for season in ("month", ["month", "dayofweek"], ["dayofweek", 4]):
        period = slice("2001-01", "2001-06") if "month" in season else slice("2001-01", "2001-02")
        found, causes = causes_of(
            lambda s=season, p=period: x.hurst.anomalies(season=s, reference=p)
        )
        lacking = (DAYS.month > 6) & ("month" in season)
        assert (found.isna() == lacking).all()
        assert causes == ("no_reference",) * bool(lacking.any())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reference": slice("1900", "1930")}, "holds no value"),
        ({"reference": slice(1961, 1990)}, "slice of dates"),
        ({"reference": slice("soon", None)}, "slice of dates"),
        ({"reference": ("1981", "1990")}, "must be a slice"),
        ({"season": []}, "is empty"),
        ({"season": ["month", "fortnight"]}, "season must be one of"),
        ({"season": [300, 400]}, "Pass harmonics"),
    ],
)
def test_refusals_come_at_the_call(options, words):
    x = seasonal(MONTHS, MONTHS.month)[0]
    for data in (x, dd.from_pandas(x, 2), x.to_xarray().chunk()):
        with computing_nothing(), pytest.raises((TypeError, ValueError), match=words):
            data.hurst.anomalies(**options)
