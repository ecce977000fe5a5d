"""`forecast`, `simulate`, `fracdiff`, `regress` and `mean_interval` on every container."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, computing_nothing, doubtful

DRIVER = pd.Series(ha.fgn(410, 0.8, rng=9), pd.date_range("2001-01-01", periods=410), name="rain")
#: Each call, and the field that is compared.
CALLS = {
    "forecast": (lambda x: x.forecast(4, covariates=DRIVER), "ci_high"),
    "futures": (lambda x: x.simulate(7, steps=4, rng=0), None),
    "records": (lambda x: x.simulate(2, rng=0, transform="rank"), None),
    "fracdiff": (lambda x: x.fracdiff(0.4, window=9), None),
    "regress": (lambda x: x.regress(DRIVER, trend=1), "ci_high"),
    "mean_interval": (lambda x: x.mean_interval(slice("2001-08", None)), "ci_high"),
}
each_call = pytest.mark.parametrize(("call", "field"), CALLS.values(), ids=list(CALLS))


def numbers(result, field):
    return np.sort(np.asarray(result if field is None else result[field], float), axis=None)


def cube_of(frame):
    return xr.DataArray(frame, dims=("date", "site"), name="flow", attrs={"units": "m3 s-1"})


@each_call
def test_every_container_gives_each_series_its_own_result(frame, call, field):
    alone = np.sort(np.concatenate([numbers(call(frame[name].hurst), field) for name in frame]))
    long = frame.melt(ignore_index=False).reset_index().sample(frac=1, random_state=0)
    grouped = long.hurst.groupby("variable", time="date")["value"]
    for x in (frame.hurst, frame[::-1].hurst, cube_of(frame).T.hurst, grouped):
        assert_close(numbers(call(x), field), alone, 1e-7)


@each_call
def test_files_read_lazily_give_the_same_labels_and_values(frame, call, field, tmp_path):
    cube_of(frame).to_netcdf(tmp_path / "flow.nc")
    with xr.open_dataarray(tmp_path / "flow.nc", chunks={"site": 3, "date": 150}) as lazy:
        with computing_nothing():
            result = call(lazy.hurst)
        xr.testing.assert_allclose(result.compute(), call(lazy.load().hurst))
        result.to_netcdf(tmp_path / "result.nc")
    dd.from_pandas(frame, 3).to_parquet(tmp_path / "wide")
    pd.testing.assert_frame_equal(
        call(dd.read_parquet(tmp_path / "wide").hurst).compute(),
        call(frame.hurst),
        check_freq=False,
        check_index_type=False,
        check_column_type=False,
    )
    long = frame.melt(ignore_index=False).reset_index()
    dd.from_pandas(long, 3).to_parquet(tmp_path / "long")
    lazy, eager = (
        call(x.hurst.groupby("variable", time="date")["value"])
        for x in (dd.read_parquet(tmp_path / "long"), long)
    )
    lazy = lazy.compute().drop(columns=["variable", "date"], errors="ignore")
    assert_close(
        pd.DataFrame(lazy[field] if field else lazy), pd.DataFrame(eager[field] if field else eager)
    )


def test_members_do_not_depend_on_the_threads():
    x = ha.fgn(3000, 0.7, 100, rng=0)
    with ha.set_options(workers=1):
        serial = ha.simulate(x, 5, steps=3, rng=0)
    with ha.set_options(workers=2):
        assert_close(ha.simulate(x[::-1], 5, steps=3, rng=0)[::-1], serial)


def test_a_grid_keeps_its_labels_and_units(grid):
    found = grid.hurst.forecast(3)
    assert found.forecast.dims == grid.dims
    assert found.forecast.attrs["units"] == "K"
    assert found.time[0] == np.datetime64("2010-01-01")
    assert {"area", "crs"} <= set(found.coords)
    assert grid.to_dataset().hurst.simulate(2, rng=0).tas.dims == (*grid.dims, "member")
    assert grid.hurst.regress(trend=1).H.dims == ("lat", "lon")


def test_plain_functions_give_arrays_for_arrays():
    x = ha.fgn(120, 0.7, 3, rng=0)
    expected = x - np.tile(x.reshape(3, 10, 12).mean(axis=1), 10)
    assert_close(ha.anomalies(x, season=12), expected)
    assert_close(ha.anomalies(da.from_array(x[0], 50), season=12).compute(), expected[0])
    assert isinstance(ha.fracdiff(da.from_array(x, 2), 0.3), da.Array)


@doubtful
@pytest.mark.parametrize(
    "wrap", [lambda x: x, lambda x: dd.from_pandas(x, 2), lambda x: cube_of(x).chunk(site=1)]
)
def test_bad_input_is_refused_at_the_call(frame, wrap):
    with pytest.raises(ValueError, match=r"no value at 2002-02-15.*reach over the steps"):
        wrap(frame).hurst.forecast(20, covariates=DRIVER)
    with pytest.raises(ValueError, match="400 rows, and must reach"):
        wrap(frame).hurst.simulate(2, steps=20, covariates=DRIVER.values[:400])
    uneven = frame.index[0] + pd.to_timedelta(np.arange(400) ** 1.5, "D")
    with pytest.raises(ValueError, match="no next label"):
        wrap(frame.set_axis(uneven)).hurst.forecast(2)
    with pytest.raises(ValueError, match="Ask for fewer"):
        wrap(frame).hurst.simulate(10**7, steps=10**4)


@pytest.mark.parametrize("call", ["forecast", "simulate"])
def test_a_value_without_a_logarithm_is_refused_as_soon_as_it_is_read(frame, call):
    flow = np.exp(frame)
    flow.loc["2001-03-05", "c"] = 0
    named = r"'c' is zero or less at 2001-03-05.*transform='rank'"
    with pytest.raises(ValueError, match=named):
        getattr(flow.hurst, call)(2, transform="log")
    with pytest.raises(ValueError, match=named):
        getattr(dd.from_pandas(flow, 2).hurst, call)(2, transform="log").compute()
    with computing_nothing():
        lazy = getattr(cube_of(flow).chunk(date=99, site=1).hurst, call)(2, kind="price")
    with pytest.raises(ValueError, match=r"zero or less at position 63.*transform='rank'"):
        lazy.compute()
    long = dd.from_pandas(flow.melt(ignore_index=False).reset_index(), 3)
    groups = long.hurst.groupby("variable", time="date")["value"]
    with pytest.raises(ValueError, match="zero or less at 2001-03-05"):
        getattr(groups, call)(2, transform="log").compute()
    assert getattr(flow.where(flow > 0).hurst, call)(2, transform="log").iloc[-1].notna().all()


def test_each_group_goes_on_from_its_own_end(panel):
    early = panel[(panel.ticker != "B") | (panel.date <= "2020-11-30")]
    found = early.hurst.groupby("ticker", time="date")["close"].forecast(1, kind="price")
    assert found.index.get_level_values("date").strftime("%m-%d").tolist()[:2] == ["01-01", "12-01"]
    assert found.status.tolist() == ["too_short", "ok", "ok", "ok", "ok"]


def test_only_regress_is_for_windows(frame):
    names = ("regress", "mean_interval", "forecast", "simulate", "fracdiff")
    assert [name for name in names if hasattr(frame.hurst.rolling(99), name)] == ["regress"]
