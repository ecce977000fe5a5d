"""H depends on the series alone."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import METHODS, assert_close, doubtful, quietly

series = st.builds(
    lambda n, hurst, seed: ha.fgn(n, hurst, rng=seed),
    st.sampled_from([40, 97, 256, 500]),
    st.floats(0.1, 0.9),
    st.integers(0, 2**32),
)
each_method = pytest.mark.parametrize("method", METHODS)


@doubtful
@each_method
@given(x=series, power=st.integers(-9, 9) | st.sampled_from([-250, 250]))
def test_unit(method, x, power):
    assert_close(ha.estimate(x * 10.0**power, method), ha.estimate(x, method))


@doubtful
@each_method
@given(x=series)
def test_offset(method, x):
    assert_close(ha.estimate(x + 1e9, method), ha.estimate(x, method), 1e-5)


@doubtful
@each_method
@given(x=series)
def test_kinds_agree(method, x):
    walk, expected = np.concatenate([[0], x.cumsum()]), ha.estimate(x, method)
    assert_close(ha.estimate(walk + 3, method, kind="walk"), expected)
    assert_close(ha.estimate(50 * np.exp(walk / 100), method, kind="price"), expected)


@each_method
@given(
    x=series,
    dtype=st.sampled_from(
        ["uint8", "int64", "float32", "Int16", "Float32", "int32[pyarrow]", "double[pyarrow]", "O"]
    ),
)
def test_type(method, x, dtype):
    counts = pd.Series(np.round(128 + 20 * x).clip(0, 255))
    for kind in ("noise", "walk"):
        with quietly():
            expected = counts.hurst.estimate(method, kind=kind)
            assert_close(counts.astype(dtype).hurst.estimate(method, kind=kind), expected)


@doubtful
@each_method
@given(x=series, seed=st.integers(0, 99), chunk=st.integers(7, 300))
@pytest.mark.slow
def test_neighbours_layout_container_and_chunks(method, x, seed, chunk):
    rng = np.random.default_rng(seed)
    block = rng.standard_normal((12, len(x))) * 10.0 ** rng.integers(-9, 9, (12, 1))
    block[rng.random(block.shape) < 0.01] = block[3] = np.nan
    block[5] = x
    before, expected = block.copy(), ha.estimate(x, method)
    frame, cube = pd.DataFrame(block.T, copy=False), block.reshape(3, 4, -1)
    found = [
        ha.estimate(block, method)[5],
        ha.estimate(np.ascontiguousarray(block.T), method, 0)[5],
        ha.estimate(block.astype(">f8")[::-1], method)[6],
        ha.estimate(np.ascontiguousarray(cube.transpose(0, 2, 1)), method, axis=1)[1, 1],
        ha.estimate(np.ma.masked_invalid(block), method)[5],
        ha.estimate(x.tolist(), method),
        ha.estimate(da.from_array(block, chunks=(5, chunk)), method).compute()[5],
        frame.hurst.estimate(method)[5],
        frame.T.hurst.estimate(method, axis=1)[5],
        xr.DataArray(cube, dims=("y", "x", "time")).hurst.estimate(method)[1, 1],
        dd.from_pandas(frame, npartitions=3).hurst.estimate(method).compute()[5],
    ]
    assert_close(found, [expected] * len(found))
    np.testing.assert_array_equal(block, before)


@each_method
@pytest.mark.slow
def test_threads(method):
    block = ha.fgn(300, 0.6, size=1000 if method in ("mle", "ks") else 8000, rng=0)
    block[::7, 5] = np.nan
    with ha.set_options(workers=1):
        one = ha.estimate(block, method)
    with ha.set_options(workers=3):
        assert_close(ha.estimate(block, method), one, 0)


@doubtful
@pytest.mark.parametrize("missing", ["drop", "interpolate", "propagate"])
@pytest.mark.parametrize("kind", ["noise", "walk", "price"])
def test_input_is_never_written(frame, kind, missing):
    values = frame.to_numpy(copy=True) + 10
    before = values.copy()
    for x in (values[:, 2], np.ascontiguousarray(values[:, 2])):
        ha.estimate(x, lambda noise: noise.fill(0) or 0.5, kind=kind, missing=missing)
        series = pd.Series(x, copy=False)
        series.hurst.rolling(100, min_periods=90).dfa(kind=kind, missing=missing)
        series.hurst.anomalies(trend=1)
        np.testing.assert_array_equal(x, before[:, 2])
