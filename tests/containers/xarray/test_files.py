"""What a file declares of its values."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of, doubtful

X = ha.fgn(400, 0.9, rng=0)


def written(path, stored, fill=None, **attrs):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", len(stored))
        variable = file.createVariable("x", stored.dtype, "time", fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = stored
        variable.setncatts(attrs)
    with netCDF4.Dataset(path) as file:
        return file["x"][:].astype(float).filled(np.nan)


@doubtful
@settings(max_examples=60)
@given(
    dtype=st.sampled_from(["i1", "u1", "i2", "u2", "i4"]),
    scale=st.sampled_from([0.1, -0.5, np.float32(0.01), 2.0]),
    offset=st.sampled_from([0.0, 273.15, -40.0]),
    declared=st.sets(st.sampled_from(["range", "min", "max", "fill", "missing", "unsigned"])),
    opened=st.sampled_from([{}, {"chunks": {"time": 150}}, {"mask_and_scale": False}]),
    seed=st.integers(0, 99),
)
def test_we_keep_the_values_that_netcdf4_does(
    tmp_path_factory, dtype, scale, offset, declared, opened, seed
):
    path, rng, limits = (
        tmp_path_factory.mktemp("nc") / "x.nc",
        np.random.default_rng(seed),
        np.iinfo(dtype),
    )
    stored = np.clip(55 + 15 * X, 0, 110).astype(dtype)
    codes = [0, 9, 10, 100, 101, 120, 121, limits.max, limits.max - 5, limits.min, limits.min + 1]
    stored[rng.choice(400, 44, replace=False)] = np.array(codes * 4, dtype)
    kind = stored.dtype.type
    every = {
        "range": {"valid_range": np.array([10, 100], dtype)},
        "min": {"valid_min": kind(10)},
        "max": {"valid_max": kind(100)},
        "missing": {"missing_value": kind(120 if "fill" not in declared else 121)},
        "unsigned": {"_Unsigned": "true"} if dtype in ("i1", "i2") else {},
        "fill": {},
    }
    attrs = {key: value for name in declared for key, value in every[name].items()}
    attrs |= {"scale_factor": scale, "add_offset": type(scale)(offset)}
    expected = written(path, stored, 121 if "fill" in declared else None, **attrs)
    with xr.open_dataset(path, **opened) as file:
        found = file.x.hurst.anomalies().values
    assert np.isnan(found).tolist() == np.isnan(expected).tolist()
    assert_close(found, expected - np.nanmean(expected), 1e-6 * (np.nanmax(np.abs(expected)) + 1))


CHANGES = {
    "none": lambda x: x,
    "where": lambda x: x.where(x.time >= 0),
    "astype": lambda x: x.astype(float),
    "fillna": lambda x: x.fillna(np.nan),
}


@doubtful
@settings(max_examples=80)
@given(
    dtype=st.sampled_from(["f4", "f8", "i2", "i4", "unsigned"]),
    packed=st.booleans(),
    fault=st.sampled_from(["unwritten", "range"]),
    opened=st.sampled_from([{}, {"chunks": {}}, {"mask_and_scale": False}]),
    change=st.sampled_from(list(CHANGES)),
)
def test_what_netcdf4_masks_is_masked_or_warned_of(
    tmp_path_factory, dtype, packed, fault, opened, change
):
    path = tmp_path_factory.mktemp("nc") / "x.nc"
    stored, attrs = np.clip(110 + 40 * X, 10, 200), {"long_name": "x"}
    attrs |= {"scale_factor": 0.5, "add_offset": 3.0} if packed and dtype[0] != "f" else {}
    if dtype == "unsigned":
        stored[::23] = 230
        stored, ends = stored.astype("u1").view("i1"), np.array([10, 200], "u1").view("i1")
        attrs |= {"_Unsigned": "true", "valid_range": ends}
    elif fault == "range":
        stored[::23] = 230
        stored, attrs["valid_range"] = stored.astype(dtype), np.array([10, 200], dtype)
    else:
        stored = stored.astype(dtype)
        stored[-18:] = netCDF4.default_fillvals[dtype]
    expected = ha.dfa(written(path, stored, **attrs))
    with xr.open_dataset(path, **opened) as file:
        x = CHANGES[change](file.x)
        found, causes = causes_of(lambda: x.hurst.dfa().compute())
        is_certain = change == "none" or (dtype[0] == "f" and fault == "unwritten")
        if is_certain or found == pytest.approx(expected, abs=1e-6):
            assert_close(found, expected, 1e-6)
        elif "valid_range" in attrs and "mask_and_scale" not in opened:
            assert "fill_value" in causes
            x.encoding = file.x.encoding
            assert_close(x.hurst.dfa(), expected, 1e-6)
        else:  # lazy integers that have lost their encoding show nothing until they are read
            assert {"fill_value", "packed"} & set(causes) or x.chunks


def test_a_range_that_nothing_leaves_is_not_warned_of(tmp_path):
    stored = (500 + 100 * X).astype("i2")
    attrs = {"valid_range": np.array([0, 1000], "i2"), "scale_factor": 0.1, "add_offset": -50.0}
    written(tmp_path / "x.nc", stored, **attrs)
    x = xr.load_dataarray(tmp_path / "x.nc")
    for changed in (x.where(x.time > 3), x.astype("f4")):
        assert "fill_value" not in causes_of(changed.hurst.dfa)[1]


def test_a_sea_that_is_nearly_always_frozen_has_no_fill_value():
    x = np.full(400, -1.8)
    x[[7, 19, 31, 55, 200, 212]] = [-1.79, -1.78, -1.79, -1.795, 1.1, -1.77]
    assert "fill_value" not in causes_of(lambda: pd.Series(x).hurst.anomalies())[1]
    x[50] = -999
    assert "fill_value" in causes_of(lambda: pd.Series(x).hurst.anomalies())[1]


def test_codes_beyond_the_range_of_a_packed_fraction(tmp_path):
    stored = np.clip(50 + 15 * X, 0, 100).astype("u1")
    stored[::23] = np.arange(18) % 6 + 249
    attrs = {"valid_range": np.array([0, 100], "u1"), "scale_factor": 0.1}
    expected = ha.dfa(written(tmp_path / "x.nc", stored, **attrs))
    array = xr.load_dataarray(tmp_path / "x.nc")
    for same in (array, array[:], array.chunk(100), array.to_dataset().x):
        assert_close(same.hurst.dfa(), expected)


def test_a_range_that_no_longer_holds_masks_nothing(tmp_path):
    stored = (500 + 100 * X).astype("i2")
    written(tmp_path / "x.nc", stored, valid_range=np.array([0, 1000], "i2"), scale_factor=0.1)
    array = xr.load_dataarray(tmp_path / "x.nc")
    moved = array.copy()
    moved += 273.15
    for changed in (moved, (array * 3).assign_attrs(array.attrs)):
        assert_close(changed.hurst.dfa(), ha.dfa(stored))


@pytest.mark.filterwarnings("ignore:WARNING")
def test_a_range_of_floats_on_packed_integers_is_for_the_unpacked_values(tmp_path):
    stored = (1000 * X).astype("i2")
    attrs = {"valid_range": np.array([150, 400], "f4"), "scale_factor": 0.01, "add_offset": 280.0}
    written(tmp_path / "x.nc", stored, **attrs)
    assert_close(xr.load_dataarray(tmp_path / "x.nc").hurst.dfa(), ha.dfa(stored))


@pytest.mark.parametrize("key", ["bounds", "climatology"])
@pytest.mark.parametrize("held", ["attrs", "encoding"])
def test_the_edges_of_cells_are_no_series(key, held):
    edges = np.arange(400.0)[:, None] + [0, 1]
    data = xr.Dataset(
        {"x": ("time", X), "edges": (("time", "two"), edges)}, {"time": edges.mean(1)}
    )
    getattr(data.time, held)[key] = "edges"
    assert list(data.hurst.dfa().data_vars) == ["x"]
    assert_close(data.hurst.anomalies().edges, edges)


@pytest.mark.parametrize("few", [[0.002, 0.004, 0.9], [0.2, 1, 1], [0.01, 0.02, 35, 35]])
def test_a_fraction_that_is_nearly_always_zero_has_no_fill_value(few):
    x = np.zeros(400)
    x[100 : 100 + 70 * len(few) : 70] = few
    for resting in (x, 1 - x / 40):
        assert "fill_value" not in causes_of(lambda s=resting: pd.Series(s).hurst.anomalies())[1]
    x[50] = -9999
    assert "fill_value" in causes_of(lambda: pd.Series(x).hurst.anomalies())[1]


@pytest.mark.parametrize("attrs", [{"valid_range": [0.0, 399]}, {"valid_max": 399.0}])
def test_the_times_of_a_forecast_are_not_held_to_the_range_of_the_records(tmp_path, attrs):
    x = xr.DataArray(X, {"time": ("time", np.arange(400.0), attrs)}, "time", name="x")
    for result in (x.hurst.forecast(3), x.hurst.simulate(2, steps=3)):
        result.to_netcdf(tmp_path / "next.nc")
        with netCDF4.Dataset(tmp_path / "next.nc") as file:
            assert file["time"][:].tolist() == [400, 401, 402]
