"""Cycles, breaks and covariates that the user knows of."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks import long_records
from tests.helpers import assert_close

ENDS = ["ci_low", "H", "ci_high"]
DAYS = pd.date_range("2000", periods=1200, name="time")
FRAME = pd.DataFrame(ha.fgn(1200, 0.7, 3, rng=0).T, DAYS, list("abc"))
INDICES = pd.DataFrame(ha.fgn(1200, 0.9, 2, rng=1).T, DAYS, ["enso", "nao"])
KNOWN = {"cycles": ["year", 30], "breaks": ["2001-02-03"], "covariates": INDICES}


def with_regressors(n, seed, lost):
    rng, days = np.random.default_rng(seed), pd.date_range("2000", periods=n)
    x = pd.Series(ha.fgn(n, 0.7, rng=rng), days).mask(rng.random(n) < lost)
    breaks, indices = days[[n // 5, n // 2]], pd.DataFrame(ha.fgn(n, 0.9, 2, rng).T, days)
    angles = 2 * np.pi * np.outer([1 / 50.5, 2 / 50.5], np.arange(n))
    columns = [
        *(days >= day for day in breaks),
        *indices.T.values,
        *np.cos(angles),
        *np.sin(angles),
    ]
    return x, np.array(columns, float), {"breaks": breaks, "covariates": indices, "cycles": [50.5]}


CASES = {
    "n": st.sampled_from([150, 700, 1300, 4001]),
    "seed": st.integers(0, 999),
    "lost": st.sampled_from([0, 0.1]),
}


@settings(max_examples=40)
@given(**CASES, size=st.sampled_from([1, 100]), kind=st.sampled_from(["noise", "walk"]))
def test_adding_what_is_named_changes_nothing(n, seed, lost, size, kind):
    x, columns, known = with_regressors(n, seed, lost if kind == "noise" else 0)
    x = x.cumsum() if kind == "walk" else x
    moved = x + size * np.random.default_rng(seed).standard_normal(len(columns)) @ columns
    found, expected = (s.hurst.fit("auto", kind=kind, **known) for s in (moved, x))
    assert_close(found[ENDS], expected[ENDS], 1e-6)
    assert found["status"] == "ok"


@settings(max_examples=20)
@given(**CASES)
def test_the_slope_is_that_of_least_squares(n, seed, lost):
    x, columns, known = with_regressors(n, seed, lost)
    x, present = x + columns[:4].sum(axis=0), x.notna()
    design = np.vstack([np.arange(n), np.ones(n), columns[:4]]).T
    expected = np.linalg.lstsq(design[present], x[present])[0][0]
    found = x.hurst.trend_test(**known | {"cycles": False}, per="1D")
    assert_close(found["slope"], expected, 1e-10)


@pytest.mark.parametrize("n", [400, 4000])
@pytest.mark.parametrize(("steps", "covariates"), [(10, 0), (0, 10)])
@pytest.mark.slow
def test_coverage_and_false_trends_hold(n, steps, covariates):
    coverage, false = long_records.with_regressors("fGn", n, 0.8, steps, covariates)
    assert coverage >= 93
    assert false <= 8


def test_covariates_are_matched_by_label():
    expected = FRAME[100:].hurst.fit("auto", covariates=INDICES[100:].to_numpy())[ENDS]
    shuffled = INDICES[100:].sample(frac=1, random_state=0)
    for covariates in (shuffled, shuffled.reindex(DAYS)):
        assert_close(FRAME.hurst.fit("auto", covariates=covariates)[ENDS], expected)
        assert_close(FRAME[::-1].hurst.fit("auto", covariates=covariates)[ENDS], expected)
    one = INDICES["enso"]
    assert_close(*(FRAME.hurst.auto(covariates=c) for c in (one, xr.DataArray(one[::-1]))))


def test_lazy_data_from_files(tmp_path):
    FRAME.to_parquet(tmp_path / "x.parquet")
    xr.DataArray(FRAME, dims=("time", "site"), name="x").to_netcdf(tmp_path / "x.nc")
    expected, fields = FRAME.hurst.trend_test(**KNOWN), ["slope", "ci_low", "p_value", "H"]
    table = dd.read_parquet(tmp_path / "x.parquet").repartition(npartitions=3)
    assert_close(table.hurst.trend_test(**KNOWN).compute()[fields], expected[fields])
    with xr.open_dataarray(tmp_path / "x.nc", chunks={"time": 500, "site": 2}) as cube:
        found = cube.hurst.trend_test(**KNOWN)
        assert found.slope.chunks
        found.to_netcdf(tmp_path / "trend.nc")
    assert_close(xr.load_dataset(tmp_path / "trend.nc").to_dataframe()[fields], expected[fields])


def test_breaks_on_any_axis():
    x = FRAME["a"] + 5 * (np.arange(1200) >= 400)
    noleap = xr.date_range("2000", periods=1200, calendar="noleap", use_cftime=True)
    found = [
        x.hurst.auto(breaks=[DAYS[400]], cycles=False),
        x.tz_localize("Asia/Tokyo").hurst.auto(breaks="2001-02-04", cycles=False),
        x.set_axis(np.arange(1200) / 4 + 1700).hurst.auto(breaks=[1800], cycles=False),
        xr.DataArray(x.values, {"time": noleap}).hurst.auto(breaks=["2001-02-05"], cycles=False),
    ]
    assert_close(found, [ha.auto(FRAME["a"].values, breaks=[400], cycles=False)] * 4, 1e-6)


def test_breaks_and_cycles_in_windows_and_groups():
    known, x = {"cycles": ["7D"], "breaks": ["2001-02-03"]}, FRAME["a"]
    halves = [x[:600].hurst.auto(**known), x[600:].hurst.auto(cycles=["7D"])]
    assert_close(x.hurst.groupby(np.arange(1200) // 600).auto(**known), halves)
    assert_close(x.hurst.rolling(600).auto(**known).iloc[[599, 1199]], halves)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cycles": ["3MS"]}, "a span of time"),
        ({"cycles": [1]}, "cycles"),
        ({"cycles": ["12h"]}, "under two samples"),
        ({"cycles": ["4000D"]}, "longer than the record"),
        ({"cycles": [7, "7D"]}, "collinear"),
        ({"cycles": range(2, 20)}, "cycles"),
        ({"cycles": 7}, "list of periods"),
        ({"breaks": ["1999"]}, "outside the record"),
        ({"breaks": ["2000-01-01"]}, "outside the record"),
        ({"breaks": ["2001", "2001-01-01"]}, "collinear"),
        ({"breaks": [400]}, "a date"),
        ({"breaks": ["soon"]}, "a date"),
        ({"covariates": np.arange(1200)}, "collinear"),
        ({"covariates": INDICES.assign(both=INDICES.sum(axis=1))}, "'both' in covariates"),
        ({"covariates": DAYS.year > 2000, "breaks": ["2001"]}, "collinear"),
        ({"covariates": np.ones(7)}, "one row for each time"),
        ({"covariates": INDICES.shift(5000, freq="D")}, "covariates"),
        ({"covariates": INDICES[:20]}, "Only 20 times"),
        ({"covariates": INDICES.astype(str)}, "real numbers"),
        ({"covariates": "enso"}, "Pass a Series|the covariates themselves"),
    ],
)
def test_a_bad_regressor_is_an_error_at_the_call(options, words):
    cube = xr.DataArray(FRAME, dims=("time", "site"))
    for data in (FRAME, cube, cube.chunk(time=500), dd.from_pandas(FRAME, 3)):
        for call in (data.hurst.auto, data.hurst.trend_test, data.hurst.diagnose):
            with pytest.raises((ValueError, TypeError), match=words):
                call(**options)


def test_a_span_needs_dates():
    with pytest.raises(ValueError, match="axis of dates"):
        ha.auto(FRAME["a"].values, cycles=["year"])


def test_the_search_goes_on_beside_listed_cycles():
    x = FRAME["a"] + 3 * np.sin(np.arange(1200) * 2 * np.pi / 17.3)
    assert x.hurst.diagnose(cycles=["7D"])["period"] == pytest.approx(17.3, abs=0.02)


def test_the_gnss_station_agrees_with_hector(data_folder):
    days, metres = np.loadtxt(data_folder / "gnss_dobs.mom", unpack=True)
    x = pd.Series(1000 * metres, pd.Timestamp("1858-11-17") + pd.to_timedelta(days, "D"))
    breaks = ["2010-03-30", "2018-06-18"]
    fit, trend = x.hurst.fit("auto", breaks=breaks), x.hurst.trend_test(breaks=breaks)
    assert fit["ci_low"] < 0.985 < fit["ci_high"]
    assert trend["ci_low"] < 3.09 < trend["ci_high"]
    assert trend["slope"] == pytest.approx(3.05, abs=0.01)
