"""Harmonics, standardizing, and spectra of what is left."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, warning_of


def noise(periods, freq, count=200, start="1991"):
    index = pd.date_range(start, periods=periods, freq=freq)
    return pd.DataFrame(ha.fgn(periods, 0.7, count, rng=0).T, index)


def waves(turns, count):
    angles = 2 * np.pi * np.outer(turns, np.arange(1, count + 1))
    return np.column_stack([np.ones(len(turns)), np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("regression", ["ols", "l1"])
def test_the_periodogram_leaves_out_removed_harmonics(regression):
    left = noise(360, "MS").hurst.anomalies(season="month", trend=1)
    found = left.hurst.periodogram(regression=regression)
    j = np.delete(np.arange(1, 46), 29)
    x = np.log(4 * np.sin(np.pi * j / 360) ** 2)
    y = np.log(np.abs(np.fft.rfft(left[0]))[j] ** 2)
    line = (
        sm.OLS(y, sm.add_constant(x)) if regression == "ols" else sm.QuantReg(y, sm.add_constant(x))
    )
    assert_close(found[0], 0.5 - line.fit().params[1], 1e-9 if regression == "ols" else 1e-4)
    assert_close(left.astype("float32").hurst.periodogram(regression=regression), found, 1e-4)
    assert np.isfinite(left[0].hurst.plot("periodogram").lines[1].get_ydata()).all()


@pytest.mark.parametrize("days", [1096, 1826, 2000, 3652, 10_957])
def test_leap_years_leave_near_zeros(days):
    raw = noise(days, "D")
    found = raw.hurst.anomalies(season="dayofyear").hurst.periodogram()
    assert abs(found.mean() - raw.hurst.periodogram().mean()) < 0.03


def test_a_pure_cycle_still_has_no_estimate():
    assert np.isnan(warning_of(lambda: ha.periodogram(np.tile([1.0, 4, 2, 8, 5, 7], 100)))[0])


def test_seasons_of_one_member_warn():
    weeks = noise(417, "W", 1)[0]
    for call in (
        lambda: weeks.hurst.anomalies(season="dayofyear"),
        lambda: weeks.to_xarray().chunk().hurst.anomalies(season="dayofyear"),
        lambda: weeks.hurst.groupby(np.zeros(417)).anomalies(season="dayofyear"),
    ):
        left, words = warning_of(call)
        assert f"{float((left == 0).mean()):.0%} of the values" in words
        assert "harmonics" in words
    smooth = weeks.hurst.anomalies(season="dayofyear", harmonics=2)
    assert abs(smooth.hurst.whittle() - weeks.hurst.whittle()) < 0.03


@pytest.mark.parametrize(
    ("season", "period"), [("dayofyear", 365.2425), ("month", 365.2425), (365.25, 365.25), (7, 7)]
)
def test_harmonics_are_least_squares_at_the_true_dates(season, period):
    x = (
        noise(3000, "D", 3)
        .drop(pd.date_range("1993-02", "1993-09"))
        .iloc[lambda d: np.arange(len(d)) % 11 > 0]
    )
    x.iloc[5:90, 1] = np.nan
    days = np.asarray((x.index - x.index[0]).days)
    design = np.column_stack([waves(days / period, 3), days / 1000])
    options = {"season": season, "harmonics": 3, "trend": 1}
    found = x.hurst.anomalies(**options)
    for name, column in x.items():
        assert_close(found[name].dropna(), sm.OLS(column, design, missing="drop").fit().resid)
    assert_close(dd.from_pandas(x, npartitions=3).hurst.anomalies(**options).compute(), found)
    assert_close(xarray_of(x).chunk(time=500).hurst.anomalies(**options), found)
    assert_close(x.T.stack().hurst.groupby(level=0).anomalies(**options).unstack(0), found)


def xarray_of(frame):
    return xr.DataArray(frame, dims=("time", "site"), attrs={"units": "m"})


def test_every_harmonic_of_a_whole_period_is_the_seasonal_mean():
    x = noise(360, "MS", 2)
    assert_close(x.hurst.anomalies(season=12, harmonics=6), x.hurst.anomalies(season="month"))


def test_a_count_of_trading_days_warns(wide):
    assert "calendar days" in warning_of(lambda: wide.hurst.anomalies(season=252, harmonics=2))[1]


def test_standardize_by_season():
    x = noise(360, "MS", 2).mul(np.tile(np.arange(12.0), 30), axis=0)
    x.iloc[40:50, 0] = np.nan
    months = x.groupby(x.index.month)
    expected = ((x - months.transform("mean")) / months.transform("std")).mask(x == 0, 0)
    assert_close((x + 0.1).hurst.anomalies(season="month", standardize=True), expected)
    assert_close(x.hurst.anomalies(standardize=True), (x - x.mean()) / x.std())
    labelled = xarray_of(x * 1e200).hurst.anomalies(season="month", standardize=True)
    assert_close(labelled, expected)
    assert labelled.attrs["units"] == "1"


def test_standardize_with_harmonics_is_a_gamma_regression():
    x = noise(3000, "D", 1)[0]
    design = waves(np.arange(3000) / 365.25, 2)
    x *= np.exp(2 * design[:, 1])
    left = x.hurst.anomalies(season=365.25, harmonics=2)
    family = sm.families.Gamma(sm.families.links.Log())
    variance = sm.GLM(left**2, design, family).fit(tol=1e-13).fittedvalues * 3000 / 2999
    found = x.hurst.anomalies(season=365.25, harmonics=2, standardize=True)
    assert_close(found, left / np.sqrt(variance), 1e-5)


def test_a_real_river_loses_its_seasonal_variance(dated_table):
    flow = np.log(dated_table("camels_us_daily_cfs.csv").loc[:, lambda d: d.min() > 0].iloc[:, 0])
    plain, scaled = (
        flow.hurst.anomalies(season="dayofyear", harmonics=4, standardize=on)
        for on in (False, True)
    )
    spreads = [left.groupby(flow.index.month).std() for left in (plain, scaled)]
    assert spreads[0].max() > 1.5 * spreads[0].min()
    assert spreads[1].between(0.8, 1.2).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"season": 365.25}, "Pass harmonics"),
        ({"harmonics": 2}, "needs a season"),
        ({"season": "month", "harmonics": 7}, "harmonics must be at most 6"),
    ],
)
def test_refusals(wide, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        wide.hurst.anomalies(**options)
