import inspect
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of, computing_nothing

NAMES = ["fit", "compare", "scaling", "diagnose", "trend_test", "memory_test", "mfdfa", "crossover"]
X = ha.fgn(300, 0.7, (2, 3), rng=0)


def assert_same(found, expected):
    same = pd.testing.assert_frame_equal if expected.ndim > 1 else pd.testing.assert_series_equal
    same(found, expected)


@pytest.mark.parametrize("name", NAMES)
def test_they_return_what_the_accessor_does(name):
    function, x = getattr(ha, name), X[0, 0]
    expected = getattr(pd.Series(x).hurst, name)()
    for given in (x, x.tolist(), pd.Series(x)):
        assert_same(function(given), expected)
    masked = np.ma.masked_array(x, x > 2)
    assert_same(function(masked), getattr(pd.Series(masked.filled(np.nan)).hurst, name)())
    cube = np.moveaxis(X, -1, 1)
    xr.testing.assert_identical(
        function(cube, axis=1), getattr(xr.DataArray(cube).hurst, name)(dim="dim_1")
    )
    with computing_nothing():
        one, many = function(da.from_array(x, 100)), function(da.from_array(X, 2 * (1,) + (100,)))
    assert_same(one.compute(), expected)
    xr.testing.assert_allclose(many.compute(), function(X))
    assert inspect.signature(function).parameters["axis"].default == -1
    assert pickle.loads(pickle.dumps(function)) is function
    with pytest.raises(ValueError, match="axis=3"):
        function(X, axis=3)
    with pytest.raises(TypeError, match="use x"):
        function(pd.DataFrame(X[0]))


def test_compare_gives_each_option_to_the_methods_that_have_it():
    x = pd.Series(X[0, 0], pd.date_range("2000", periods=300))

    def own(noise, order=0):
        return order / 10

    found = x.hurst.compare(["dfa", "rs", "lw", own], order=2, min_scale="10D", bandwidth=0.7)
    alone = (
        x.hurst.dfa(order=2, min_scale=10),
        x.hurst.rs(min_scale=10),
        x.hurst.local_whittle(bandwidth=0.7),
    )
    assert_close(found, [*alone, 0.2])
    assert '"order": 2' in ha.compare(X, order=2).attrs["options"]
    with pytest.raises(TypeError, match="no option 'wavelet'"):
        x.hurst.compare(["dfa", "rs"], wavelet="haar")


def test_memory_test_on_windows():
    x = pd.Series(X[0, 0])
    found = x.hurst.rolling(250, step=1).memory_test().iloc[-1]
    assert_close(
        found[["H", "p_value", "n"]], x.tail(250).hurst.memory_test()[["H", "p_value", "n"]]
    )


@pytest.mark.parametrize("function", [ha.dfa, ha.fit])
def test_a_table_from_elsewhere_warns_unless_the_axis_is_given(function):
    values = ha.fgn(500, 0.7, 300, rng=0).T
    table = pl.DataFrame(values)
    assert "table_axis" in causes_of(lambda: function(table))[1]
    found = function(table, axis=0)
    assert_close(getattr(found, "H", found), ha.dfa(values, axis=0))
    function(table, axis=-1)
