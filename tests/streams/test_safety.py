"""A stream counts each value once, and for the right series."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close

X = ha.fgn(600, 0.7, 3, rng=0).T
KINDS = [{"scales": [8, 16, 32]}, {"window": 550}]


@pytest.mark.parametrize("options", KINDS)
@pytest.mark.parametrize("start", [0, 100])
def test_a_failed_read_changes_nothing(options, start):
    failures = [OSError("unreadable")]

    def read(block, block_id=None):
        if block_id[0] == 3 and failures:
            raise failures.pop()
        return block

    stream = ha.Stream(**options)
    stream.extend(X[:start])
    lazy = da.from_array(X[start:], (100, 3)).map_blocks(read, meta=X[:0])
    with pytest.raises(OSError, match="unreadable"):
        stream.extend(lazy)
    assert np.all(stream.n == start)
    assert_close(stream.extend(lazy), ha.Stream(**options).extend(X))


@pytest.mark.parametrize("names", [list("abc"), [7, 8, 9], [46.1, 47.3, 45.0]])
def test_series_that_change_places_are_refused(names):
    block = xr.DataArray(X, {"name": ("station", names)}, ("time", "station"))
    stream = ha.Stream(window=300)
    stream.extend(block[:300])
    stream = pickle.loads(pickle.dumps(stream))
    for call in (lambda: stream.extend(block[300:, ::-1]), lambda: stream.update(block[300, ::-1])):
        with pytest.raises(ValueError, match="labels changed"):
            call()
    assert_close(stream.extend(block[300:]), ha.dfa(X[300:], axis=0))


def test_a_buoy_may_drift():
    block, stream = xr.DataArray(X, dims=("time", "buoy")), ha.Stream(window=600)
    for k in (0, 1):
        stream.extend(block[300 * k : 300 * k + 300].assign_coords(lat=("buoy", [k, 5.0, 9.0])))
    assert_close(stream.H, ha.dfa(X, axis=0))


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index([1, 2, None], dtype="Int64"),
        pd.Index([1, 2, 3], dtype="int64[pyarrow]"),
        pd.Index(list("abc"), dtype="string[pyarrow]"),
        pd.MultiIndex.from_arrays([list("abc")]),
        pd.MultiIndex.from_arrays([pd.array([1, 2, None]), list("abc")]),
        pd.CategoricalIndex(list("cab")),
        pd.period_range("2020", periods=3),
        pd.interval_range(0, 3),
        pd.date_range("2020", periods=3, tz="Asia/Tokyo"),
    ],
)
@pytest.mark.parametrize("typed", [True, False])
def test_a_restored_stream_takes_its_own_labels(labels, typed):
    frame, stream = pd.DataFrame(X, columns=labels), ha.Stream(window=600)
    stream.extend(frame[:300])
    state = stream.__getstate__()
    if not typed:  # as format 1 stored them
        del state["layout"]["types"], state["layout"]["multiple"]
    restored = ha.Stream.__new__(ha.Stream)
    restored.__setstate__(pickle.loads(pickle.dumps(state)))
    pd.testing.assert_series_equal(restored.extend(frame[300:]), frame.hurst.dfa())
    with pytest.raises(ValueError, match="labels changed"):
        restored.extend(frame.iloc[:, ::-1])


@pytest.mark.parametrize("options", KINDS)
def test_threads_lose_no_tick(options):
    stream, copies = ha.Stream(**options), []
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)

    def feed(rows):
        for k, tick in enumerate(rows):
            stream.update(tick)
            if k % 20 == 0:
                copies.append(pickle.loads(pickle.dumps(stream)))

    try:
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(feed, np.split(X[:540], 3)))
    finally:
        sys.setswitchinterval(interval)
    assert (stream.n == 540).all()
    assert all(len(set(one.n)) == 1 for one in copies)
