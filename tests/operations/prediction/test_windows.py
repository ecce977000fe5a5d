"""A forecast from a window is that of the slice, beside what was then observed."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful

QUANTILES = ["forecast", "ci_low", "ci_high"]
AXES = {
    "months": pd.date_range("1990", periods=200, freq="MS"),
    "hours": pd.date_range("2020-03-24", periods=200, freq="2h", tz="Europe/Paris"),
    "trading days": pd.bdate_range("2020", periods=204).delete([30, 99, 100, 170]),
    "rows": pd.RangeIndex(200),
}
OPTIONS = [{}, {"transform": "rank"}, {"kind": "price"}, {"trend": 1, "cycles": [12], "level": 0.8}]


def record(index, seed=0):
    season = np.sin(np.arange(len(index)) * np.pi / 6)
    return pd.Series(20 + 2 * season + (1.5 + season) * ha.fgn(len(index), 0.8, rng=seed), index)


@doubtful
@given(st.sampled_from(list(AXES)), st.sampled_from(OPTIONS), st.booleans(), st.integers(0, 99))
def test_each_window_gives_the_forecast_of_its_slice(axis, options, grows, seed):
    x = record(AXES[axis], seed)
    x.iloc[[seed, 150]] = np.nan
    windows = (
        x.hurst.expanding(90, step=13) if grows else x.hurst.rolling(96, min_periods=90, step=13)
    )
    found = windows.forecast(3, **options)
    for end in (104, 156, 195):
        past, future = x.iloc[0 if grows else end - 95 : end + 1], x.iloc[end + 1 : end + 4]
        alone, row = past.hurst.forecast(future.index, **options), found.loc[x.index[end]]
        assert_close(row[QUANTILES].astype(float), alone[QUANTILES].values.T.ravel(), 1e-8)
        assert row["status"].tolist() == alone["status"].tolist()
        assert_close(row["observed"], future)
    assert (found["status"].iloc[0] == "too_short").all() or seed == 0


def test_the_last_window_forecasts_what_has_not_come():
    x = record(AXES["months"])
    found = x.hurst.rolling(100).forecast(2)
    assert found.columns.names[1] == "lead"
    assert_close(found["forecast"].iloc[-1], x[-100:].hurst.forecast(2)["forecast"])
    assert_close(found["observed"], pd.concat([x.shift(-1), x.shift(-2)], axis=1))


def test_leads_on_an_uneven_axis_count_rows():
    x = record(pd.Timestamp("2020") + pd.to_timedelta(np.arange(200) ** 1.2, "D"))
    found = x.hurst.rolling(100).forecast(2)
    assert (found["status"].iloc[99:] == "ok").all(axis=None)


def test_breaks_and_covariates_count_where_a_window_has_them():
    x, driver = record(AXES["months"]), record(AXES["months"], 1).rename("driver")
    x = x + driver + 5 * (x.index >= "1995")
    found = x.hurst.rolling(80).forecast(2, covariates=driver, breaks=["1995"])
    for end, breaks in ((100, ["1995"]), (190, None)):
        alone = x.iloc[end - 79 : end + 1].hurst.forecast(2, covariates=driver, breaks=breaks)
        assert_close(found["ci_low"].iloc[end], alone["ci_low"], 1e-8)
    assert found["status"][1].iloc[-3:].tolist() == ["ok", "missing", "missing"]


def test_a_grid_saves(grid, tmp_path):
    found = grid.hurst.rolling(time=120, step=60).forecast(2)
    assert found.forecast.dims == (*grid.dims, "lead")
    assert found.observed.units == "K"
    found.to_netcdf(tmp_path / "backtest.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "backtest.nc"), found)


def test_what_windows_cannot_do_is_refused():
    x = record(AXES["months"])
    with pytest.raises(ValueError, match="Leave center out"):
        x.hurst.rolling(100, center=True).forecast(2)
    with pytest.raises(TypeError, match="In windows, steps must be a whole number"):
        x.hurst.rolling(100).forecast(["2010"])
