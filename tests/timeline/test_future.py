import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close

X = ha.fgn(100, 0.7, rng=0)
N = 114
AXES = {
    **{
        freq: pd.date_range("1990-01-01", periods=N, freq=freq)
        for freq in ["MS", "ME", "QS-DEC", "YE", "BME", "B", "D", "W", "6h", "10min", "3D"]
    },
    "mid-month": pd.date_range("1990", periods=N, freq="MS") + pd.Timedelta("14D"),
    "days over a change of the clocks": pd.date_range("2020-07-13", periods=N, tz="Europe/Paris"),
    "hours over one": pd.date_range("2020-10-20 19:00", periods=N, freq="h", tz="Europe/Paris"),
    "periods": pd.period_range("1990Q1", periods=N, freq="Q"),
    "elapsed": pd.timedelta_range(0, periods=N, freq="250ms"),
    "noleap": xr.date_range("1999-11-15", periods=N, calendar="noleap", use_cftime=True),
    "360 days": xr.date_range("1990", periods=N, freq="ME", calendar="360_day", use_cftime=True),
    "years": pd.Index(range(1900, 1900 + N), name="year"),
    "every fifth year": pd.Index(range(1400, 1400 + 5 * N, 5), name="year"),
    "seconds": pd.Index(np.arange(N) / 4, name="time"),
    "positions": pd.RangeIndex(N),
}


@pytest.mark.parametrize("axis", AXES.values(), ids=list(AXES))
def test_the_next_labels_continue_the_axis(axis):
    record = pd.Series(X, axis[:100])
    for x in (record, record.drop(axis[[40, 41, 95]])):
        found = x.hurst.forecast(14, cycles=False)
        assert found.index.tolist() == axis[100:].tolist()
    some = x.hurst.forecast(axis[[101, 110]], cycles=False)
    assert_close(some.ci_high, found.ci_high.iloc[[1, 10]], 1e-7)


def test_trading_days_with_holidays_go_on_in_business_days(dated_table):
    close = dated_table("stock_prices.csv").AAPL
    found = close.hurst.forecast(5, kind="price").index
    assert found.equals(pd.bdate_range(close.index[-1], periods=6)[1:])


@pytest.mark.filterwarnings("ignore::hurst_accessor.HurstWarning")
def test_an_uneven_axis_needs_the_labels():
    x = pd.Series(X, pd.Index(np.random.default_rng(0).uniform(1, 2, 100).cumsum(), name="time"))
    with pytest.raises(ValueError, match=r"no next label.*Pass the labels that you want as steps"):
        x.hurst.forecast(3)
    assert x.hurst.forecast([160.0, 170.0]).forecast.notna().all()


@pytest.mark.parametrize("steps", [["1990-02-01"], ["2000-02", "2000-01"], [3, 4], [], ["soon"]])
def test_labels_must_follow_the_record(steps):
    with pytest.raises(ValueError, match="labels that follow 1998-04-01"):
        pd.Series(X, AXES["MS"][:100]).hurst.forecast(steps)
