"""What people write out of habit works, or gets our word for it."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, quietly, run_python


def test_a_whole_float_is_a_count(frame):
    x = frame.a
    assert x.hurst.dfa(min_scale=0.8 * 10, max_scale=0.29 * 100, order=2.0) == x.hurst.dfa(
        min_scale=8, max_scale=29, order=2
    )
    assert (
        x.hurst.rolling(0.8 * 250, step=np.float32(5), min_periods=1e2)
        .rs()
        .equals(x.hurst.rolling(200, step=5, min_periods=100).rs())
    )
    assert x.hurst.anomalies(season=7.0, trend=1.0).equals(x.hurst.anomalies(season=7, trend=1))
    assert ha.local_whittle(x.values, 0.0, frequencies=40.0) == ha.local_whittle(x, frequencies=40)
    assert np.array_equal(ha.fgn(1e2, 0.7, size=2.0, rng=1.0), ha.fgn(100, 0.7, size=2, rng=1))
    with pytest.raises(TypeError, match="min_scale must be a whole number"):
        x.hurst.dfa(min_scale=7.5)


@pytest.fixture
def ticks():
    """Two tickers over four days with an empty one among them, in shuffled rows."""
    times = pd.date_range("2020-01-01", periods=1440, freq="5min", name="t").delete(slice(576, 864))
    table = pd.DataFrame(
        ha.fgn(len(times), 0.6, 2, rng=0).T, times, pd.Index(["A", "B"], name="id")
    )
    return table.stack().rename("x").sample(frac=1, random_state=0)


def by_pandas(grouped):
    return grouped.apply(lambda x: ha.dfa(x.sort_index(level="t").to_numpy()) if len(x) else np.nan)


@pytest.mark.parametrize("level", [1, -1, "id", ["id"]])
def test_groupby_level(ticks, level):
    expected = by_pandas(ticks.groupby(level=level)).rename("H")
    pd.testing.assert_series_equal(ticks.hurst.groupby(level=level).dfa(), expected)


@pytest.mark.parametrize(
    "options", [{"freq": "D"}, {"freq": "36h", "label": "right"}, {"freq": "W"}]
)
def test_groupby_grouper(ticks, options):
    one = ticks.xs("A", level="id")
    expected = by_pandas(one.sort_index().groupby(pd.Grouper(**options))).rename("H")
    pd.testing.assert_series_equal(one.hurst.groupby(pd.Grouper(**options)).dfa(), expected)
    by_column = one.reset_index().hurst.groupby(pd.Grouper(key="t", **options))["x"].dfa()
    pd.testing.assert_series_equal(by_column, expected)
    keys = [pd.Grouper(level="id"), pd.Grouper(level="t", **options)]
    expected = by_pandas(ticks.sort_index().groupby(keys)).rename("H")
    pd.testing.assert_series_equal(ticks.hurst.groupby(keys).dfa(), expected)


def test_levels_and_groupers_on_dask(ticks, tmp_path):
    table = ticks.reset_index()
    dd.from_pandas(table, npartitions=3).to_parquet(tmp_path, write_index=False)
    lazy, keys = dd.read_parquet(tmp_path), ["id", pd.Grouper(key="t", freq="D")]
    expected = table.hurst.groupby(keys)["x"]
    assert lazy.hurst.groupby(keys)["x"].dfa().compute().to_dict() == expected.dfa().to_dict()
    assert_close(
        lazy.hurst.groupby(keys)["x"].rolling(200).dfa().H.compute(), expected.rolling(200).dfa()
    )
    found = lazy.set_index("id").hurst.groupby(level=0, time="t")["x"].dfa().compute()
    assert found.to_dict() == ticks.hurst.groupby(level="id").dfa().to_dict()
    with pytest.raises(ValueError, match="depend on the first date"):
        lazy.hurst.groupby(["id", pd.Grouper(key="t", freq="2D")])["x"].dfa()


def test_durations_are_refused_with_the_way_to_numbers():
    beats = pd.Series(pd.to_timedelta(800 + 50 * ha.fgn(300, 0.8, rng=0), "ms"))
    for call in (
        beats.hurst.dfa,
        beats.astype(object).hurst.dfa,
        beats.to_frame().hurst.dfa,
        beats.to_xarray().hurst.dfa,
        lambda: ha.dfa(beats.to_numpy()),
    ):
        with pytest.raises(TypeError, match=r"dt\.total_seconds\(\)"):
            call()


@pytest.mark.parametrize(
    ("method", "theirs", "ours"),
    [
        ("dfa", "lags", "Here that is scales"),
        ("dfa", "nvals", "Here that is scales"),
        ("rs", "max_lag", "Here that is max_scale"),
        ("higuchi", "kmax", "Here that is max_scale"),
        ("dfa", "overlap", "Here that is segments='overlap'"),
        ("dfa", "polOrd", "Here that is order"),
        ("rs", "corrected", "Here that is correction"),
        ("local_whittle", "m", "Here that is frequencies"),
        ("dfa", "skipna", "Here that is missing"),
        ("dfa", "window", r"\.hurst\.rolling"),
    ],
)
def test_the_words_of_other_libraries(frame, method, theirs, ours):
    for call in (
        getattr(frame.hurst, method),
        getattr(frame.hurst.rolling(100), method),
        lambda **options: getattr(ha, method)(frame.a.values, **options),
        lambda **options: frame.hurst.fit(method, **options),
    ):
        with pytest.raises(TypeError, match=f"no option '{theirs}'.*{ours}"):
            call(**{theirs: 10})


def test_a_pint_quantity_is_its_magnitude(grid):
    for plain in (grid, grid.chunk(time=100)):
        quantity = plain.copy(data=pint.Quantity(plain.data, "kelvin")).drop_attrs()
        assert_close(quantity.hurst.dfa(), grid.hurst.dfa())
        assert quantity.hurst.anomalies().units == "kelvin"
        assert (quantity.hurst.dfa().chunks is None) == (plain is grid)
    assert_close(ha.dfa(quantity.data, 0), grid.hurst.dfa())


@pytest.mark.slow
def test_dask_arrays_under_query_planning():
    code = """
        import dask.array as da, numpy as np, xarray as xr, hurst_accessor as ha
        x = ha.fgn(400, 0.7, 4, rng=0)
        lazy = da.from_array(x, chunks=(2, 100))
        assert hasattr(lazy, "expr")
        np.testing.assert_allclose(ha.dfa(lazy).compute(), ha.dfa(x))
        eager, lazy = (xr.DataArray(values, dims=("x", "time")).hurst for values in (x, lazy))
        for call in (
            lambda h: h.anomalies(),
            lambda h: h.rolling(time=200).dfa(),
            lambda h: h.memory_test().q_value,
        ):
            try:
                np.testing.assert_allclose(call(lazy).data.compute(), call(eager))
            except ValueError as error:
                assert "array.query-planning" in str(error)
    """
    run_python(code, DASK_ARRAY__QUERY_PLANNING="True")


def test_names_that_are_integers_are_drawn():
    x = ha.fgn(300, 0.7, (3, 4), rng=0)
    cube = xr.DataArray(x, dims=(0, 1, 2), name=0)
    ax = cube.hurst.plot(dim=2)
    assert (ax.get_ylabel(), ax.get_xlabel(), ax.get_title()) == ("0", "1", "0")
    assert_close(ax.collections[0].get_array(), ha.dfa(x))
    series = pd.Series(x[0, 0], pd.RangeIndex(300, name=0), name=0)
    with quietly():
        curve, path = series.hurst.plot(), series.hurst.rolling(250).plot()
    assert curve.get_legend().get_texts()[0].get_text().startswith("0: H")
    assert (path.get_legend().get_texts()[0].get_text(), path.get_xlabel()) == ("0", "0")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_options_of_a_short_float_are_quiet(kind):
    x = ha.fgn(300, kind(0.75), rng=0)
    assert ha.ghe(x, q=kind(2)) == ha.ghe(x, q=2)
    assert ha.fracdiff(x, kind(0.25)).tolist() == ha.fracdiff(x, 0.25).tolist()
    assert ha.fit(x, level=kind(0.75))["ci_low"] == ha.fit(x, level=0.75)["ci_low"]
