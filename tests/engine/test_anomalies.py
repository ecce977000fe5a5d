import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, computing_nothing


@given(
    seed=st.integers(0, 999),
    season=st.sampled_from([None, 7, "month"]),
    trend=st.sampled_from([None, 1, 2, 6]),
)
def test_equals_joint_least_squares(seed, season, trend):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2000", periods=200, freq="SME")
    series = pd.Series(rng.standard_normal(200).cumsum() + 300, dates).mask(rng.random(200) < 0.2)
    slots = dates.month if season == "month" else np.arange(200) % (season or 1)
    time = np.asarray((dates - dates[100]) / (dates[-1] - dates[100]))
    design = np.column_stack([pd.get_dummies(slots), np.vander(time, (trend or 0) + 1)[:, :-1]])
    present = series.notna()
    fitted = design @ np.linalg.lstsq(design[present], series[present], rcond=None)[0]
    shuffled = series.sample(frac=1, random_state=seed)
    found = shuffled.hurst.anomalies(season=season, trend=trend)
    assert found.index.equals(shuffled.index)
    assert_close(found.sort_index(), series - fitted, 1e-8)


def test_equals_xarrays_monthly_anomalies(sst):
    months = sst.astype(float).groupby("time.month")
    assert_close(sst.hurst.anomalies(season="month"), months - months.mean())


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap"])
def test_cftime_calendars_stay_lazy(calendar):
    time = xr.date_range("2001", periods=1200, calendar=calendar, use_cftime=True)
    array = xr.DataArray(ha.fgn(1200, 0.6, 3, rng=0), {"time": time}, ("x", "time"))
    with computing_nothing():
        found = array.chunk(time=100).hurst.anomalies(season="dayofyear")
    days = array.groupby("time.dayofyear")
    assert found.name is None
    assert_close(found, days - days.mean())


def test_leap_years_do_not_shift_the_cycle():
    dates = pd.date_range("1999", "2008-12-31")
    cycle = pd.Series(100.0 * dates.month + np.where(dates.month == 2, 0, dates.day), dates)
    assert_close(cycle.hurst.anomalies(season="dayofyear"), np.zeros(len(dates)), 0)


def test_a_pure_cycle_leaves_no_noise_to_estimate():
    t = np.arange(240)
    left = pd.Series(280 + np.sin(t * np.pi / 6) + t / 70).hurst.anomalies(season=12, trend=1)
    with pytest.warns(ha.HurstWarning, match="constant"):
        assert np.isnan(left.hurst.dfa())


def test_labels(grid):
    dataset = grid.to_dataset().assign(note=("time", ["x"] * 240), height=2.0)
    found = dataset.hurst.anomalies(season="month", trend=1)
    xr.testing.assert_identical(found.drop_vars("tas"), dataset.drop_vars("tas"))
    assert found.tas.dims == grid.dims
    assert found.tas.attrs["units"] == "K"
    assert "standard_name" not in found.tas.attrs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": "monthly"}, "Did you mean 'month'"),
        ({"season": "month"}, "axis of dates"),
        ({"season": 500}, "nothing would be left"),
        ({"season": 1}, "at least 2"),
        ({"trend": True}, "whole number"),
        ({"trend": 11}, "at most 10"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        frame.reset_index(drop=True).hurst.anomalies(**options)
