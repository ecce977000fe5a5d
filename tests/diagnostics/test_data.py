"""Input that would give a wrong number in silence gets one warning, and ordinary input none."""

import dask
import dask.array as da
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from benchmarks.false_warnings import NOISES, warned_share
from tests.helpers import assert_close, warning_of

GAPS = np.arange(10) * 300 + 77


def with_fill(value, count=10, dtype=float):
    x = (20 + 3 * ha.fgn(3650, 0.85, rng=0)).astype(dtype)
    x[GAPS[:count]] = value
    return x


@pytest.mark.parametrize(
    ("value", "count", "dtype", "written"),
    [
        (-9999, 10, float, "-9999"),
        (-9999, 1, "int16", "-9999"),
        (-99.9, 1, "float32", "-99.9"),
        (99.99, 3, float, "99.99"),
        (1e20, 10, "float32", "1e+20"),
        (9.969209968386869e36, 1, float, "9.969209968386869e+36"),
        (-32768, 2, "int16", "-32768"),
        (255, 1, "uint8", "255"),
        (-327.68, 4, float, "-327.68"),
        (-8888, 1, float, "-8888"),
    ],
)
def test_a_fill_value_is_named(value, count, dtype, written):
    x = with_fill(value, count, dtype)
    assert f"The value {written} lies far" in warning_of(lambda: ha.dfa(x))[1]


def test_a_fill_value_is_found_at_every_place_among_gaps():
    clean = 20 + ha.fgn(77, 0.5, rng=0)
    for place in range(len(clean)):
        x = clean.copy()
        x[(place + np.array([0, 1, 8, 20])) % len(x)] = -9999, np.nan, -np.inf, np.inf
        assert "The value -9999 lies far" in warning_of(lambda x=x: ha.dfa(x))[1]


def test_every_kind_of_call_names_it():
    x = pd.Series(with_fill(-9999), pd.date_range("2000", periods=3650))
    grid = xr.DataArray(ha.fgn(3650, 0.7, 400, rng=0), dims=("cell", "time"))
    grid[333] = x.to_numpy()
    for call in (
        lambda: x.hurst.fit(),
        lambda: x.hurst.auto(),
        lambda: x.hurst.trend_test(),
        lambda: x.hurst.scaling(),
        lambda: x.hurst.rolling(250).dfa(),
        lambda: x.hurst.anomalies(season="month"),
        lambda: x.hurst.groupby(x.index.year > 2004).dfa(),
        lambda: x.hurst.groupby(x.index.year > 2004).anomalies(),
    ):
        assert "-9999" in warning_of(call)[1]
    assert "1 of 400 series (cell=333)" in warning_of(lambda: grid.hurst.dfa())[1]


def test_fills_that_the_range_hides():
    flow = np.exp(5 + 2 * ha.fgn(3650, 0.7, rng=0))
    flow[5] = -999
    assert "-999 " in warning_of(lambda: ha.dfa(flow))[1]
    kelvin = 270 + with_fill(-270)
    assert "value 0 " in warning_of(lambda: ha.dfa(kelvin))[1]
    both = with_fill(-9999)
    both[1] = 9999
    assert "9999" in warning_of(lambda: ha.dfa(both))[1]
    mostly = np.where(np.arange(3650) < 3000, -9999, with_fill(20))
    assert "-9999" in warning_of(lambda: ha.dfa(mostly))[1]


@pytest.mark.parametrize(
    ("fill", "attrs"),
    [
        (-9999, {"_FillValue": -9999}),
        (-9999, {"missing_value": [-8888, -9999]}),
        (-9999, {"missing_value": "-9999"}),
        (-999.9, {"_FillValue": np.float64(-999.9)}),
        (-999.9, {"nodata": np.float32(-999.9)}),
        (-9999, {"valid_range": [-50, 60]}),
        (1e20, {"valid_max": 60}),
    ],
)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_declared_fill_value_is_masked(fill, attrs, dtype):
    expected = ha.dfa(with_fill(np.nan, dtype=dtype))
    array = xr.DataArray(with_fill(fill, dtype=dtype), dims="time", attrs=attrs, name="x")
    before = array.copy()
    for data in (array, array.chunk(1000)):
        assert_close(data.hurst.dfa(), expected)
        assert_close(data.to_dataset().hurst.dfa().x, expected)
        assert np.isnan(data.hurst.anomalies()).sum() == 10
    xr.testing.assert_identical(array, before)


def test_a_stale_range_masks_no_data():
    x = ha.fgn(500, 0.7, rng=0)
    assert xr.DataArray(x, attrs={"valid_range": [200, 330]}).hurst.dfa() == ha.dfa(x)


def test_a_mask_is_kept_wherever_it_sits(tmp_path):
    x, expected = np.ma.masked_equal(with_fill(-9999), -9999), ha.dfa(with_fill(np.nan))
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createDimension("time", len(x))
        file.createVariable("x", "f8", "time", fill_value=-9999)[:] = x
        assert_close(ha.dfa(file["x"]), expected)
    assert_close(ha.dfa([x, x]), [expected] * 2)
    assert_close(ha.dfa(([x, with_fill(np.nan)],)), [[expected] * 2])
    assert_close(ha.dfa(list(x)), expected)
    assert_close(pd.Series(list(x), dtype=object).hurst.dfa(), expected)
    lazy = da.from_array(x, chunks=500)
    assert_close(ha.dfa(lazy), expected)
    rolled = xr.DataArray(lazy).hurst.rolling(dim_0=900, min_periods=800).dfa()
    assert_close(rolled, pd.Series(x).hurst.rolling(900, min_periods=800).dfa())


def test_a_mask_survives_a_cluster(client):
    x = np.ma.masked_equal(np.stack([with_fill(-9999)] * 4), -9999)
    with client.as_current(), dask.config.set({"array.rechunk.method": "p2p"}):
        found = client.compute(ha.dfa(da.from_array(x, chunks=(4, 500)))).result()
    assert_close(found, [ha.dfa(with_fill(np.nan))] * 4)


def test_short_windows_of_a_price(price):
    for call in (lambda: price.hurst.rolling(60).rs(), lambda: price.hurst.rolling(60).fit("rs")):
        assert "pass kind='price'" in warning_of(call)[1]
    price.hurst.rolling(60).rs(kind="price")


def test_differenced_twice(price):
    returns = price.pct_change()
    for call in (
        lambda: returns.hurst.fit(kind="walk"),
        lambda: (1 + returns).hurst.rs(kind="price"),
        lambda: returns.hurst.rolling(300).dfa(kind="walk"),
        lambda: ha.whittle(ha.fgn(2000, 0.75, rng=0), kind="walk"),
    ):
        assert "differenced twice" in warning_of(call)[1]
    ha.dfa(ha.fbm(1000, 0.15, 200, rng=0), kind="walk")


def test_a_method_that_is_biased_at_this_length(price):
    found, words = warning_of(lambda: price.hurst.rolling(30).dfa(kind="price"))
    assert round(found.mean(), 2) == 0.65
    assert "at 29 values, dfa reads white noise as 0.6" in words
    assert "fit()" in words
    price.hurst.rolling(30).fit(kind="price")
    ragged = pd.DataFrame({"long": price, "short": price[:30]})
    assert "shortest series ('short')" in warning_of(lambda: ragged.hurst.dfa(kind="price"))[1]
    assert "biased" in warning_of(lambda: price.hurst.dfa(kind="price", order=2, max_scale=9))[1]


def test_most_estimates_outside_the_range():
    days = np.arange(30 * 365)
    heat = 10 * np.sin(2 * np.pi * days / 365.25) + np.convolve(
        ha.fgn(len(days), 0.7, rng=0), 0.7 ** np.arange(30), "same"
    )
    for method in (ha.dfa, ha.whittle):
        _, words = warning_of(lambda method=method: method(heat))
        assert "outside (0, 1)" in words
        assert "a season" in words
    ha.dfa(np.stack([heat, *ha.fgn(len(days), 0.7, 2, rng=0)]))


def test_a_scale_with_one_block():
    x = ha.fgn(66, 0.7, rng=0)
    assert "scale 64 holds one block" in warning_of(lambda: ha.dfa(x, scales=range(16, 65)))[1]


def test_ties_mislead_methods_of_absolute_values():
    rng = np.random.default_rng(0)
    ticks = pd.Series(100 + np.cumsum(rng.choice([-0.01, 0, 0.01], 5000, p=[0.05, 0.9, 0.05])))
    _, words = warning_of(lambda: ticks.hurst.fit("higuchi", kind="price"))
    assert "ties mislead higuchi: use dfa" in words
    assert "mislead ghe" in warning_of(lambda: ticks.hurst.ghe(q=1, kind="price"))[1]
    assert abs(ticks.hurst.dfa(kind="price") - 0.5) < 0.05


@pytest.mark.parametrize("start", range(0, 751, 125))
def test_one_flat_stretch_counts_as_ties_wherever_it_lies(start):
    x = ha.fgn(1000, 0.5, rng=0)
    x[start : start + 250] = 0
    assert "ties mislead higuchi" in warning_of(lambda: ha.higuchi(x))[1]


@pytest.mark.parametrize("phase", [0, 1])
def test_periodic_ties_are_found_at_every_length(phase):
    twice = np.repeat(ha.fgn(500, 0.5, rng=0), 2)[phase:]
    for n in range(300, 900, 23):
        assert "ties mislead higuchi" in warning_of(lambda n=n: ha.higuchi(twice[:n]))[1]


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
def test_ordinary_noise_seldom_warns(noise):
    assert np.mean([warned_share(noise, n, h, 150) for n in (250, 2000) for h in (0.5, 0.85)]) <= 1


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("fill", [9.96921e36, -307.66998])
def test_the_fill_value_that_is_shown_masks_it(fill, dtype):
    x = (
        pd.Series(ha.fgn(500, 0.7, rng=0), dtype="f4")
        .mask(np.arange(500) % 50 == 9, fill)
        .astype(dtype)
    )
    shown = warning_of(lambda: x.hurst.dfa())[1].split("The value ")[1].split()[0]
    assert x.where(x != float(shown)).count() == 490
