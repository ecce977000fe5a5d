import json

import numpy as np
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close

CALLS = {
    "estimate": lambda a: a.hurst.dfa(scales=np.array([4, 8, 16])),
    "dataset": lambda a: a.to_dataset().hurst.rs(),
    "scaling": lambda a: a.hurst.scaling("periodogram"),
    "compare": lambda a: a.hurst.compare(),
    "fit": lambda a: a.hurst.fit(),
    "memory_test": lambda a: a.hurst.memory_test(),
    "anomalies": lambda a: a.hurst.anomalies(season="month", trend=1),
    "rolling": lambda a: a.hurst.rolling(time=100, step=12).dfa(),
    "rolling fit": lambda a: a.hurst.rolling(100).fit(),
}


def test_labels(grid):
    grid.encoding = {"dtype": "int16", "scale_factor": 0.01}
    result = grid.hurst.dfa(order=2)
    assert (result.name, result.dims, result.encoding) == ("H", ("lat", "lon"), {})
    assert_close(result, ha.dfa(grid.values, 0, order=2), 0)
    expected = grid.isel(time=0).drop_vars(["time", "month"]).coords.to_dataset()
    xr.testing.assert_identical(result.coords.to_dataset(), expected)
    assert json.loads(result.attrs.pop("options"))["order"] == 2
    assert json.loads(result.attrs.pop("hurst_used"))["n"] == 240
    assert result.attrs.pop("hurst_accessor_version") == ha.__version__
    assert result.attrs == {
        "long_name": "Hurst exponent",
        "units": "1",
        "method": "dfa",
        "grid_mapping": "crs",
    }


def test_status_has_cf_flags(grid):
    status = grid.hurst.fit().status
    names = dict(zip(status.flag_values.tolist(), status.flag_meanings.split(), strict=True))
    assert list(names.values()) == [
        *("ok", "missing", "invalid", "too_short", "constant", "nonstationary", "out_of_range")
    ]
    assert names[status.item(0)] == "missing"


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_results_survive_a_file(grid, tmp_path, call, lazy):
    result = call(grid.chunk(time=70, lon=2) if lazy else grid)
    result = result if isinstance(result, xr.Dataset) else result.to_dataset()
    result.to_netcdf(tmp_path / "h.nc")
    result.to_zarr(tmp_path / "h.zarr")
    for name, engine in (("h.nc", "netcdf4"), ("h.zarr", "zarr")):
        xr.testing.assert_identical(
            xr.load_dataset(tmp_path / name, engine=engine), result.compute()
        )


def test_choice_of_dimension(grid):
    expected = grid.hurst.dfa("time")
    xr.testing.assert_equal(grid.rename(time="valid").hurst.dfa(), expected)
    xr.testing.assert_equal(grid.transpose("lat", "time", "lon").hurst.dfa(), expected)
    assert xr.DataArray(grid.values[:, 2, 2]).hurst.dfa().item() == expected[2, 2]
    with pytest.raises(ValueError, match=r"\['step', 'lat', 'lon'\]"):
        grid.drop_vars("time").rename(time="step").hurst.dfa()
    with pytest.raises(ValueError, match="Did you mean 'time'"):
        grid.hurst.rolling(tmie=100).dfa()
    with pytest.raises(TypeError, match="dim="):
        grid.hurst.dfa(axis=0)


def test_datasets_skip_what_is_not_a_series(grid):
    dataset = grid.to_dataset().reset_coords("crs")
    dataset = dataset.assign(
        twice=2 * dataset.tas,
        depth=("lat", np.ones(4)),
        stamp=("time", grid.time.values),
        time_bnds=(("time", "edge"), np.ones((240, 2))),
    )
    dataset.time.attrs["bounds"] = "time_bnds"
    result = dataset.hurst.dfa()
    assert list(result) == ["tas", "twice"]
    assert "crs" in result.coords
    assert_close(result.twice, grid.hurst.dfa())
    assert list(dataset.hurst.rolling(time=100).dfa()) == ["tas", "twice"]
    with pytest.raises(TypeError, match="real numbers"):
        dataset.stamp.hurst.dfa()


def test_a_noleap_file(data_folder):
    with xr.open_dataset(data_folder / "tas_daily_noleap.nc") as dataset:
        left = dataset.hurst.anomalies(season="dayofyear", trend=1)
        assert list(left.hurst.dfa()) == ["tas"]
        rolled = left.tas.hurst.rolling(time="730D", step=365).dfa()
    assert_close(rolled[2], left.tas[1:731].hurst.dfa(), 1e-8)


def test_windows_equal_those_of_pandas(frame):
    array = xr.DataArray(frame, dims=("date", "name"))[::-1]
    rolled = array.hurst.rolling(date=100, step=7, center=True).dfa()
    expected = frame[::-1].hurst.rolling(100, step=7, center=True).dfa()
    assert rolled.dims == array.dims
    assert rolled.indexes["date"].equals(expected.index)
    assert_close(rolled, expected)


def test_the_warning_names_cells(grid):
    grid[:, 2, 3] = 1
    with pytest.warns(ha.HurstWarning, match=r"'tas' lat=2\.0 lon=3\.0"):
        grid.hurst.dfa()


def test_a_name_that_is_taken(grid):
    with pytest.raises(ValueError, match="Rename"):
        grid.rename(lat="n").hurst.fit()
