"""The four tests give the same on every container."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hurst_accessor as ha
from tests.helpers import assert_close, computing_nothing, doubtful

pytestmark = doubtful
OTHER = pd.Series(ha.fgn(400, 0.7, rng=9), pd.date_range("2001", periods=400, name="date"))
CALLS = {
    "trend_test": {"null": "fgn", "slope": "sen", "alternative": "greater"},
    "difference_test": {"first": slice("2001-02", "2001-07"), "second": slice("2001-10", None)},
    "correlation_test": {"other": OTHER},
    "change_test": {},
}
every_call = pytest.mark.parametrize("name", CALLS)


def run(name, data, **more):
    return getattr(data.hurst, name)(**CALLS[name] | more)


def assert_same(found, expected):
    found = found.set_axis(expected.index)[expected.columns.drop("status")]
    pd.testing.assert_frame_equal(found, expected[found.columns], check_dtype=False, atol=1e-9)


@every_call
def test_frames(name, frame, tmp_path):
    expected = run(name, frame)
    assert_close(expected.q_value, stats.false_discovery_control(expected.p_value))
    alone = pd.DataFrame([run(name, frame[column]) for column in frame])
    assert_same(alone, expected.drop(columns="q_value"))
    assert_same(run(name, frame.T, axis=1), expected)
    dd.from_pandas(frame, 3).to_parquet(tmp_path)
    stored = dd.read_parquet(tmp_path)
    with computing_nothing():
        lazy, one = run(name, stored), run(name, stored["c"])
    assert_same(lazy.compute(), expected)
    assert lazy.dtypes.equals(lazy.compute().dtypes)
    assert one.compute()["p_value"] == pytest.approx(expected.p_value["c"])


@pytest.mark.parametrize("name", sorted(CALLS.keys() - {"correlation_test"}))
def test_groups(name, frame, tmp_path):
    long = frame.reset_index().melt("date").dropna().sample(frac=1, random_state=0)
    dd.from_pandas(long.reset_index(drop=True), 3).to_parquet(tmp_path)
    stored = dd.read_parquet(tmp_path)
    with computing_nothing():
        eager, lazy = (
            getattr(x.hurst.groupby("variable", time="date")["value"], name)(**CALLS[name])
            for x in (long, stored)
        )
    assert_same(eager, run(name, frame))
    assert_same(lazy.compute().sort_index(), run(name, frame))


@every_call
def test_xarray_from_a_file_to_a_file(name, frame, tmp_path):
    array = xr.DataArray(
        frame.assign(e=np.nan), dims=("date", "cell"), name="x", attrs={"units": "K"}
    )
    array.to_netcdf(tmp_path / "in.nc")
    with xr.open_dataarray(tmp_path / "in.nc", chunks={"date": 150, "cell": 2}) as stored:
        with computing_nothing():
            lazy = run(name, stored)
        lazy.to_netcdf(tmp_path / "out.nc")
    saved = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_allclose(saved, run(name, array))
    assert_same(saved.to_dataframe()[:4], run(name, frame))
    assert saved.attrs["method"] == lazy.attrs["method"]


@every_call
def test_plain_arrays(name, frame):
    positions = {"first": slice(31, 212), "second": slice(273, None), "other": OTHER.to_numpy()}
    options = {key: positions.get(key, value) for key, value in CALLS[name].items()}
    function, values, expected = getattr(ha, name), frame.to_numpy(), run(name, frame).p_value
    assert function(values[:, 2], **options)["p_value"] == pytest.approx(expected["c"])
    assert_close(function(values.T, **options).p_value, expected)
    with computing_nothing():
        lazy = function(da.from_array(values, (100, 3)), axis=0, **options)
    assert_close(lazy.p_value, expected)


def test_a_change_in_a_model_calendar_is_saved(tmp_path):
    time = xr.date_range("1850", periods=200, freq="MS", calendar="noleap", use_cftime=True)
    array = xr.DataArray(ha.fgn(200, 0.7, 3, rng=0), {"time": time}, ("cell", "time"))
    found = array.hurst.change_test()
    found.to_netcdf(tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc").change_at.equals(found.change_at)
    assert found.change_at[1].item() in time
    # xarray cannot store a missing date of such a calendar. The help says to store text.
    masked = array.where(array.cell > 0).chunk(cell=1).hurst.change_test().compute()
    assert masked.change_at.isnull().values.tolist() == [True, False, False]
    masked.assign(change_at=masked.change_at.astype(str)).to_netcdf(tmp_path / "text.nc")
    assert xr.load_dataset(tmp_path / "text.nc").change_at[1] == str(found.change_at[1].item())
