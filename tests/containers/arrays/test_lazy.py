import math
import os
import time

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.core import flatten
from dask.optimization import cull
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.containers.xarray.test_cube import CALLS
from tests.helpers import assert_close, computing_nothing, doubtful


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_lazy_equals_eager(grid, call, client):
    with computing_nothing():
        lazy = call(grid.chunk(time=37, lat=3))
    assert dask.is_dask_collection(lazy)
    for scheduler in ("threads", client):
        xr.testing.assert_allclose(lazy.compute(scheduler=scheduler), call(grid), rtol=0, atol=1e-9)


@pytest.mark.slow
def test_processes(grid):
    lazy = [grid.chunk(time=100).hurst.dfa(), grid.chunk(time=100).hurst.rolling(60).rs()]
    whole, rolled = dask.compute(*lazy, scheduler="processes", num_workers=1)
    assert_close(whole, grid.hurst.dfa())
    assert_close(rolled, grid.hurst.rolling(60).rs())


@pytest.mark.slow
@doubtful
@given(
    cuts=st.lists(st.integers(0, 150), max_size=12),
    window=st.sampled_from([30, 64, "45D", None]),
    step=st.sampled_from([1, 4, 70]),
    center=st.booleans(),
    order=st.sampled_from([np.arange(150), np.arange(150)[::-1], np.arange(150) * 7 % 150]),
)
def test_windows_with_any_chunks(cuts, window, step, center, order):
    values = ha.fgn(150, 0.6, 3, rng=0)
    values[1, 80] = np.nan
    array = xr.DataArray(values, {"time": xr.date_range("2000", periods=150)}, ("x", "time"))[
        :, order
    ]
    chunks = tuple(np.diff([0, *sorted(cuts), 150]).tolist())

    def call(owner):
        if window is None:
            return owner.hurst.expanding(step=step).dfa()
        return owner.hurst.rolling(window, step=step, center=center, min_periods=26).dfa()

    xr.testing.assert_allclose(call(array.chunk(x=2, time=chunks)), call(array), rtol=0, atol=1e-9)


def test_trailing_windows_read_only_their_neighbours():
    source = da.random.default_rng(0).normal(size=(2000, 3), chunks=(10, 3))
    rolled = xr.DataArray(source, dims=("time", "x")).hurst.rolling(time=50).dfa().data
    needed, _ = cull(dict(rolled.dask), list(flatten(rolled.__dask_keys__()[20])))
    read = sorted(key[1] for key in needed if key[0] == source.name)
    assert read == list(range(95, 105))


def test_blocks_stay_bounded_when_time_is_joined():
    source = da.zeros((4000, 400, 500), dtype="float32", chunks=(10, -1, -1))
    with pytest.warns(ha.HurstWarning, match="Client"), computing_nothing():
        result = ha.dfa(source, axis=0)
    assert math.prod(result.chunksize) * 4000 * 4 <= 32 << 20


def test_tasks_grow_in_proportion_to_chunks():
    def tasks(rows):
        array = xr.DataArray(
            da.zeros((1000, rows, 100), chunks=(250, 10, 100)), dims=("time", "y", "x")
        )
        return np.array(
            [len(r.data.dask) for r in (array.hurst.dfa(), array.hurst.rolling(99).dfa())]
        )

    assert (tasks(1000) <= 10 * tasks(100)).all()


def test_lazy_input_is_checked_at_the_call():
    with computing_nothing():
        with pytest.raises(ValueError, match="at least 24"):
            ha.dfa(da.zeros(20))
        with pytest.raises(TypeError, match="real numbers"):
            ha.dfa(da.zeros(99, dtype=complex))
        with pytest.raises(ValueError, match="compute_chunk_sizes"):
            ha.dfa(da.arange(99)[da.arange(99) > 5])


def test_workers_do_not_warn():
    assert np.isnan(ha.dfa(da.ones(100)).compute())


def test_two_functions_are_not_confused():
    x = da.arange(50.0)
    assert dask.compute(ha.estimate(x, np.min), ha.estimate(x, np.max)) == (0, 49)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_stores_chunked_in_time_go_through_a_cluster(grid, client, tmp_path):
    grid.chunk(time=12).to_zarr(tmp_path / "in.zarr")
    for year, part in grid.groupby("time.year"):
        part.to_netcdf(tmp_path / f"{year}.nc")
    with client.as_current(), dask.config.set({"scheduler": client, "array.rechunk.method": "p2p"}):
        xr.open_zarr(tmp_path / "in.zarr").tas.hurst.fit().to_zarr(tmp_path / "out.zarr")
        with xr.open_mfdataset(sorted(tmp_path.glob("*.nc"))) as yearly:
            from_files = yearly.tas.hurst.dfa().compute()
    assert_close(xr.open_zarr(tmp_path / "out.zarr").ci_low, grid.hurst.fit().ci_low)
    assert_close(from_files, grid.hurst.dfa())


def test_losing_a_worker_changes_nothing(client, tmp_path):
    values, marker = ha.fgn(200, 0.6, 40, rng=0), tmp_path / "ended"

    def fatal_once(block, block_id):
        if block_id == (5, 0) and not marker.exists():
            marker.touch()
            time.sleep(0.5)
            os._exit(1)
        return block

    source = da.from_array(values, chunks=(5, 50)).map_blocks(fatal_once, meta=np.empty((0, 0)))
    assert_close(ha.dfa(source).compute(scheduler=client), ha.dfa(values))
    assert marker.exists()
