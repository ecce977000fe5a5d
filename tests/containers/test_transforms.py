"""`forecast`, `simulate`, `fracdiff`, `regress` and `mean_interval` on every container."""

import functools

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from hurst_accessor import checks
from tests.helpers import assert_close, causes_of, computing_nothing, doubtful, warning_of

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


def cube_of(frame):
    return xr.DataArray(frame, dims=("date", "site"), name="flow", attrs={"units": "m3 s-1"})


@pytest.mark.slow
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


@pytest.mark.parametrize("options", [{"transform": "log"}, {"kind": "price"}])
def test_a_value_without_a_logarithm_spoils_only_its_series(frame, options):
    flow = np.exp(frame.cumsum() / 30 if "kind" in options else frame)
    clean = flow.hurst.forecast(2, **options)
    flow.loc["2001-03-05", "c"] = 0
    long = dd.from_pandas(flow.melt(ignore_index=False).reset_index(), 3)
    for found in (
        flow.hurst.forecast(2, **options),
        cube_of(flow)
        .chunk(site=1)
        .hurst.forecast(2, **options)
        .to_dataframe(["date", "site"])
        .unstack(),
        long.hurst.groupby("variable", time="date")["value"]
        .forecast(2, **options)
        .compute()
        .unstack(0),
    ):
        assert_close(found["forecast"], clean["forecast"].assign(c=np.nan))
        assert set(found["status"]["c"]) <= {"invalid", 2}
    assert causes_of(lambda: flow.hurst.simulate(2, **options))[1] == ("invalid",)
    with pytest.raises(ValueError, match=r"'c' is zero or less at 2001-03-05.*transform='rank'"):
        flow["c"].hurst.forecast(2, **options)
    with pytest.raises(ValueError, match="zero or less at 2001-03-05"):
        cube_of(flow).sel(site="c").chunk().hurst.simulate(2, **options).compute()


@pytest.mark.parametrize("call", [lambda x: x.forecast(2), lambda x: x.simulate(2, steps=2, rng=0)])
def test_one_bad_tick_is_warned_of(call):
    x = pd.Series(100 + ha.fgn(500, 0.7, rng=0))
    x[200] += 40
    assert causes_of(lambda: call(x.hurst))[1] == causes_of(lambda: x.hurst.fit("auto"))[1]
    assert "200" in warning_of(lambda: call(x.hurst))[1]


def test_every_cause_among_the_groups_is_told(frame):
    wide = pd.DataFrame(1.0, frame.index, range(6)).assign(
        last=frame["a"].mask(frame["a"] > 2, -9999)
    )
    groups = wide.melt(ignore_index=False).hurst.groupby("variable", sort=False)["value"]
    words = warning_of(lambda: groups.simulate(2, steps=2))[1]
    assert "constant: 6 of 7 series" in words
    assert "fill value: 1 of 7 series ('last')" in words
    assert "H is" not in words


@pytest.mark.parametrize("lazy", [False, True])
def test_a_group_without_labels_to_come_stops_no_other(frame, lazy):
    x, days = frame["a"], np.cumsum(np.random.default_rng(0).random(400) * 0.9)
    uneven = x.set_axis(x.index[0] + pd.to_timedelta(days, "D").round("s"))
    parts = {"good": x, "one": x[:1], "three": x.iloc[[0, 1, 9]], "uneven": uneven}
    for names in (["good", "one", "three"], list(parts)):
        long = pd.concat({name: parts[name] for name in names}, names=["key", "date"]).reset_index()
        long = dd.from_pandas(long, 4) if lazy else long
        call = functools.partial(long.hurst.groupby("key", time="date")["a"].forecast, 2)
        found, causes = causes_of(call)
        found = found.compute() if lazy else found
        assert_close(found.forecast["good"], x.hurst.forecast(2).forecast)
        statuses = ["ok", "too_short", "too_short", "invalid"][: len(names)]
        assert found.status.tolist() == np.repeat(statuses, 2).tolist()
        assert causes == ("invalid",) * ("uneven" in names and not lazy)
    alone = long[long.key == "uneven"].hurst.groupby("key", time="date")["a"]
    with pytest.raises(ValueError, match="no next label"):
        alone.forecast(2)


def test_covariates_without_labels_go_with_the_rows(frame):
    x, driver = frame["a"] + 3 * DRIVER[:400], DRIVER.values[:403]
    backwards = np.r_[driver[399::-1], driver[400:]]
    expected = x.hurst.forecast(3, covariates=driver)["forecast"]
    assert_close(x[::-1].hurst.forecast(3, covariates=backwards)["forecast"], expected)
    members = x[::-1].hurst.simulate(2, rng=0, covariates=backwards[:400])
    assert_close(members[::-1], x.hurst.simulate(2, rng=0, covariates=driver[:400]))


def test_a_reference_on_a_plain_array_is_by_position():
    found = ha.anomalies(x := np.arange(300.0), reference=slice(-100, None))
    assert_close(found, x - x[-100:].mean())
    assert_close(found, ha.anomalies(x[None], reference=slice(-100, None))[0])


@pytest.mark.slow
def test_work_that_memory_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(checks, "available_memory", lambda: 4e9)
    x = pd.Series(ha.fgn(600, 0.7, rng=0))
    long = pd.DataFrame({"x": np.tile(x[:50], 3000), "key": np.arange(3000).repeat(50)})
    for call in (
        lambda: x.hurst.simulate(20_000, steps=[36_000]),
        lambda: x.hurst.forecast(10**6, breaks=range(10, 500, 10)),
        lambda: long.hurst.groupby("key")["x"].simulate(10_000),
        lambda: x.set_axis(pd.date_range("1950", periods=600, freq="MS")).hurst.forecast(10**7),
    ):
        with pytest.raises(ValueError, match=r"would take .* GB.*Ask for"):
            call()


def test_each_group_goes_on_from_its_own_end(panel):
    early = panel[(panel.ticker != "B") | (panel.date <= "2020-11-30")]
    found = early.hurst.groupby("ticker", time="date")["close"].forecast(1, kind="price")
    assert found.index.get_level_values("date").strftime("%m-%d").tolist()[:2] == ["01-01", "12-01"]
    assert found.status.tolist() == ["too_short", "ok", "ok", "ok", "ok"]


def test_which_of_them_windows_have(frame):
    names = ("regress", "mean_interval", "forecast", "simulate", "fracdiff")
    assert [name for name in names if hasattr(frame.hurst.rolling(99), name)] == [
        "regress",
        "forecast",
    ]
