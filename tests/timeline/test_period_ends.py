import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, computing_nothing, doubtful

DAYS = pd.bdate_range(
    "2019-02-13 23:00", periods=900, tz="America/New_York", normalize=False, name="date"
)
X = pd.Series(ha.fgn(900, 0.6, rng=0), DAYS, name="x").sample(850, random_state=0).sort_index()
STEPS = ["ME", "BME", "QE", "QE-NOV", "YE", "YE-SEP", "W-FRI", "W-TUE", pd.offsets.MonthEnd()]


def last_rows(x, step):
    period = step.replace("B", "", 1) if step == "BME" else step
    return x.groupby(pd.Grouper(freq=period)).tail(1).index


@pytest.mark.parametrize("step", STEPS)
def test_a_window_ends_at_the_last_row_of_each_period(step):
    every = X.hurst.rolling(100).dfa()
    pd.testing.assert_series_equal(X.hurst.rolling(100, step=step).dfa(), every[last_rows(X, step)])


@doubtful
@given(st.sampled_from(STEPS), st.sampled_from([100, "150D", None]), st.integers(1, 40))
def test_the_partitions_of_a_dask_frame_change_nothing(step, window, count):
    def rolled(x):
        return (
            x.hurst.rolling(window, step=step) if window else x.hurst.expanding(90, step=step)
        ).dfa()

    with computing_nothing():
        lazy = rolled(dd.from_pandas(X, count))
    pd.testing.assert_series_equal(lazy.compute(), rolled(X))


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
def test_tickers_that_start_on_different_days_land_on_the_same_dates(panel, lazy, tmp_path):
    dd.from_pandas(panel.reset_index(drop=True), 3).to_parquet(tmp_path)
    table = dd.read_parquet(tmp_path) if lazy else panel
    found = (
        table.hurst.groupby("ticker", time="date")["close"].rolling(60, step="ME").dfa(kind="price")
    )
    dates = found.compute().dropna().date if lazy else panel.date[found.notna().values]
    assert set(dates) == set(pd.date_range("2020-01", "2020-12-31", freq="BME"))


def test_a_model_calendar_has_its_own_month_ends():
    days = xr.date_range("2000", periods=720, calendar="360_day", use_cftime=True)
    cube = xr.DataArray(ha.fgn(720, 0.6, 2, rng=0), {"time": days}, ("cell", "time"))
    found = cube.chunk(time=100).hurst.rolling(120, step="ME").dfa()
    assert_close(found, cube.hurst.rolling(120).dfa()[:, 29::30])
    assert "step='ME'" in found.attrs["options"]


def test_it_needs_dates_and_the_end_of_a_period():
    for x in (X.reset_index(drop=True), dd.from_pandas(X.reset_index(drop=True), 2)):
        with pytest.raises(ValueError, match="step='ME' needs a date-like axis"):
            x.hurst.rolling(100, step="ME").dfa()
    with pytest.raises(ValueError, match="may also be 'ME'"):
        X.hurst.rolling(100, step="MS")
    assert (
        np.ptp(np.diff(X.asfreq("D").hurst.rolling("200D", step="W").dfa().index.day_of_week)) == 0
    )


@doubtful
@pytest.mark.parametrize("step", ["BME", "BQE-NOV", "BYE"])
def test_business_periods_end_on_weekdays(step):
    x = pd.Series(ha.fgn(1461, 0.6, rng=0), pd.date_range("2016-01-01", "2019-12-31"))
    expected = pd.date_range("2016", "2019-12-31", freq=step).union(x.index[-1:])
    for data in (x, dd.from_pandas(x, 49)):
        found = data.hurst.rolling(30, step=step).dfa()
        assert getattr(found, "compute", found.copy)().index.tolist() == expected.tolist()
    monthly = x.resample("ME").mean()
    assert len(monthly.hurst.rolling(30, step="BME").dfa()) == 48
