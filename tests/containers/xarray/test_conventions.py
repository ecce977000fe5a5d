"""Packed values, units and bounds, as the CF conventions have them."""

import cf_units
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of

TIME = pd.date_range("2000", periods=400, freq="MS")
KELVIN = xr.DataArray(
    280 + np.arange(400) / 50 + ha.fgn(400, 0.7, rng=0), {"time": TIME}, "time", "tas"
)


def packed(dtype="int16", **attrs):
    counts = ((KELVIN - 280) / 0.01).round()
    counts[7] = -32767
    return counts.astype(dtype).assign_attrs(
        scale_factor=0.01, add_offset=280.0, _FillValue=-32767, units="K", **attrs
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_packed_integers_are_unpacked(lazy):
    raw, decoded = packed().chunk() if lazy else packed(), xr.decode_cf(packed().to_dataset()).tas
    for call in (
        lambda x: x.hurst.trend_test().slope,
        lambda x: x.hurst.anomalies(season="month"),
        lambda x: x.hurst.scaling(),
        lambda x: x.hurst.dfa(),
        lambda x: x.hurst.estimate(np.mean),
        lambda x: KELVIN.to_series().hurst.dcca_correlation(x)["rho"],
    ):
        assert_close(call(raw), call(decoded))


def test_signed_bytes_that_are_declared_unsigned():
    counts = (128 + 25 * (KELVIN - KELVIN.mean()) / 2).astype("uint8")
    assert counts.astype("int8").assign_attrs(_Unsigned="true").hurst.dfa() == counts.hurst.dfa()


def test_floats_that_may_be_packed_warn():
    floats = packed("float64")
    assert causes_of(floats.hurst.trend_test)[1] == ("packed",)
    found = xr.decode_cf(floats.to_dataset()).tas.hurst.trend_test().slope
    assert float(found) == pytest.approx(float(packed().hurst.trend_test().slope))
    floats.hurst.dfa()


@pytest.mark.parametrize(
    ("per", "years"),
    [
        ("decade", 10),
        ("century", 100),
        ("month", 1 / 12),
        ("1D", 1 / 365.2425),
        ("36h", 1.5 / 365.2425),
    ],
)
@pytest.mark.parametrize("unit", ["K", "mm/day", "kg m-2 s-1"])
def test_udunits_converts_a_slope(per, years, unit):
    data = KELVIN.assign_attrs(units=unit)
    yearly, slope = data.hurst.trend_test().slope, data.hurst.trend_test(per=per).slope
    assert float(slope) == pytest.approx(float(yearly) * years)
    converted = cf_units.Unit(slope.units).convert(float(slope), cf_units.Unit(yearly.units))
    assert converted == pytest.approx(float(yearly), rel=1e-5)


@pytest.mark.parametrize("unit", ["days since 1970-01-01", "days", "hours since 2000-01-01"])
@pytest.mark.parametrize("dated", [True, False])
def test_results_of_data_in_days_reopen_as_numbers(unit, dated, tmp_path):
    data = (KELVIN if dated else KELVIN.drop_vars("time")).assign_attrs(units=unit)
    for result in (data.hurst.trend_test().slope, data.hurst.anomalies()):
        assert not cf_units.Unit(result.units).is_time_reference()
        result.to_netcdf(tmp_path / "result.nc")
        assert_close(xr.load_dataarray(tmp_path / "result.nc", decode_timedelta=True), result)


@pytest.mark.parametrize("decode", [True, "all"])
def test_bounds_are_kept_or_forgotten(grid, decode, tmp_path):
    data = grid.to_dataset()
    data["lat_bnds"] = ("lat", "ends"), grid.lat.values[:, None] + [-0.5, 0.5]
    data["time_bnds"] = ("time", "ends"), np.stack([grid.time.values] * 2, 1)
    data.lat.attrs["bounds"], data.time.attrs["bounds"] = "lat_bnds", "time_bnds"
    data.time.encoding["units"] = "days since 1990-01-01"
    data.to_netcdf(tmp_path / "data.nc")
    data = xr.load_dataset(tmp_path / "data.nc", decode_coords=decode)
    before = data.copy(deep=True)
    whole = data.hurst.dfa()
    assert_close(whole["lat_bnds"], data["lat_bnds"])
    for result in (whole, data.hurst.rolling(time=200, step=20).dfa(), data.tas.hurst.fit()):
        for coord in result.coords.values():
            assert {**coord.encoding, **coord.attrs}.get("bounds", "lat") in result.coords
        result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(data, before)
    assert "bounds" in {**data.lat.encoding, **data.lat.attrs}
