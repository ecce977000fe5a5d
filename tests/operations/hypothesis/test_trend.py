import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hurst_accessor as ha
from benchmarks import real_data
from benchmarks.worlds import WORLDS
from tests.helpers import assert_close, computing_nothing, doubtful

FIELDS = ["slope", "ci_low", "ci_high", "p_value", "q_value", "H", "n", "status"]
NUMBERS = ["slope", "ci_low", "ci_high", "p_value", "H"]


@pytest.mark.slow
@doubtful
def test_false_alarms():
    """With 200 series a case, the limit on the worst case allows for two standard errors."""
    alarms = [
        real_data.significant(real_data.drawn(world, 400, hurst, 200))
        for world in WORLDS.keys() - {"trend"}
        for hurst in real_data.HURSTS
    ]
    assert 1 < np.mean(alarms) <= 6
    assert max(alarms) <= 12 + 2 * 2.3
    assert real_data.significant(ha.fbm(400, 0.5, 1000, rng=0)) <= 10


@pytest.mark.parametrize("hurst", real_data.HURSTS)
def test_power(hurst):
    assert real_data.significant(real_data.with_slope(1000, hurst, 4, 300)) >= 80


@given(seed=st.integers(0, 999), level=st.sampled_from([0.5, 0.9, 0.99]))
def test_the_slope_is_least_squares_and_the_interval_inverts_the_test(seed, level):
    rng = np.random.default_rng(seed)
    years = np.delete(np.arange(1800.0, 2000), rng.integers(0, 200, 30))
    series = pd.Series(ha.fgn(len(years), 0.7, rng=rng), years)
    found = series.hurst.trend_test(level=level)
    assert list(found.index) == FIELDS
    assert found["slope"] == pytest.approx(stats.linregress(years, series).slope, rel=1e-9)
    assert found["H"] == pytest.approx(series.hurst.auto(), abs=1e-12)
    on_the_edge = (series - found["ci_low"] * years).hurst.trend_test()
    assert on_the_edge["p_value"] == pytest.approx(1 - level, rel=1e-6)
    backwards = series.set_axis(-years).hurst.trend_test(level=level)
    assert_close(backwards[["slope", "ci_low"]], -found[["slope", "ci_high"]])


def test_a_cycle_does_not_tilt_the_slope():
    t = np.arange(150)
    series = pd.Series(30 * np.cos(t * np.pi / 10) + 0.01 * t + ha.fgn(150, 0.5, rng=0))
    angle = 2 * np.pi * t / series.hurst.diagnose()["period"]
    design = np.column_stack([t, np.ones(150), np.sin(angle), np.cos(angle)])
    joint = np.linalg.lstsq(design, series, rcond=None)[0][0]
    assert series.hurst.trend_test()["slope"] == pytest.approx(joint, abs=1e-9)
    assert abs(np.polyfit(t, series, 1)[0] - joint) > 1e-3


@pytest.mark.parametrize(
    ("calendar", "days"), [("standard", 365.2425), ("noleap", 365), ("360_day", 360)]
)
def test_units_of_time(calendar, days):
    time = xr.date_range("2000", periods=500, calendar=calendar, use_cftime=True)
    values = ha.fgn(500, 0.6, rng=0) + np.arange(500) / 100
    array = xr.DataArray(values, {"time": time}, "time", attrs={"units": "K"})
    daily = np.polyfit(np.arange(500), values, 1)[0]
    for per, length in {
        "year": days,
        "decade": 10 * days,
        "century": 100 * days,
        "month": days / 12,
        "day": 1,
        "12h": 0.5,
    }.items():
        assert array.hurst.trend_test(per=per).slope.item() == pytest.approx(daily * length)
    assert array.hurst.trend_test(per="decade").ci_low.units == "K (10 year)-1"
    assert array.drop_vars("time").hurst.trend_test().slope.units == "K"
    assert array.drop_attrs().hurst.trend_test(per="1D").slope.units == "day-1"


def test_every_container_window_and_group(frame, grid):
    expected = frame.hurst.trend_test()
    with computing_nothing():
        lazy = dd.from_pandas(frame, 5).hurst.trend_test()
        rolled = dd.from_pandas(frame, 5)["c"].hurst.rolling("100D", step=50).trend_test()
        chunked = grid.chunk(time=70, lat=1).hurst.trend_test(per="decade")
    assert_close(lazy.compute().iloc[:, :-1], expected.iloc[:, :-1])
    assert_close(expected["q_value"], stats.false_discovery_control(expected["p_value"]))
    assert_close(rolled.compute()[NUMBERS].iloc[5], frame["c"][151:251].hurst.trend_test()[NUMBERS])
    xr.testing.assert_allclose(chunked.compute(), grid.hurst.trend_test(per="decade"), atol=1e-9)
    long = frame.reset_index().melt("date").dropna().sample(frac=1, random_state=0)
    groups = long.hurst.groupby("variable", time="date")["value"].trend_test()
    assert_close(groups.iloc[:, :-1], expected.iloc[:, :-1])


def test_the_nile_has_none_and_the_hemisphere_has_one(data_folder):
    nile, north = (
        pd.read_csv(data_folder / name).iloc[:, -1].hurst.trend_test()
        for name in ("nile_minima.csv", "nhemi_temp.csv")
    )
    assert nile["p_value"] > 0.05 > north["p_value"]


def test_refusals(frame):
    with pytest.raises(ValueError, match="'year', 'decade', 'century'"):
        frame.hurst.trend_test(per="fortnight")
    for undated in (frame.reset_index(drop=True), dd.from_pandas(frame.reset_index(drop=True))):
        with pytest.raises(ValueError, match="needs an axis of dates"):
            undated.hurst.trend_test(per="decade")
    with pytest.raises(ValueError, match=r"at least 32\. null='fgn'.* 10 or more"):
        frame[:31].hurst.trend_test()
