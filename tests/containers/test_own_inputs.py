"""A series with covariates or breaks of its own gets what it would get alone."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of, computing_nothing

MONTHS = pd.date_range("1990", periods=124, freq="MS", name="time", unit="us")
CELLS = {"lat": [10.0, 20.0], "lon": [1.0, 2.0, 3.0]}
RAIN, HEAT, NOISE = (
    xr.DataArray(ha.fgn(124, 0.7, (2, 3), rng=seed), CELLS | {"time": MONTHS}) for seed in range(3)
)
YIELDS = (2 * RAIN - HEAT + NOISE)[..., :120].rename("yield")
DRIVERS = xr.Dataset({"rain": RAIN, "heat": HEAT.isel(lon=0, drop=True)})
PANEL = DRIVERS.assign(x=YIELDS).isel(time=slice(120)).to_dataframe().reset_index()
PANEL = PANEL.assign(key=PANEL.lat + PANEL.lon).drop(columns=list(CELLS)).drop(range(7))
PANEL = PANEL.sample(frac=1, random_state=0)
CALLS = {
    "regress": lambda x, **own: x.regress(trend=1, **own)["ci_low"],
    "fit": lambda x, **own: x.fit("auto", **own)["ci_low"],
    "trend_test": lambda x, **own: x.trend_test(**own)["p_value"],
    "change_test": lambda x, **own: x.change_test(**own)["H_after"],
    "windows": lambda x, **own: x.rolling(80, step=27).regress(trend=1, **own)["ci_low"],
    "records": lambda x, **own: x.simulate(2, rng=0, **own),
    "forecast": lambda x, **own: x.forecast(4, **own)["ci_low"],
}


@pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))
def test_a_driver_for_each_cell(call, tmp_path):
    found = call(YIELDS.hurst, covariates=DRIVERS.isel(lon=[2, 0, 1]).transpose("time", ...))
    for cell in ({"lat": 10, "lon": 1}, {"lat": 20, "lon": 3}):
        drivers = DRIVERS.sel(cell).to_dataframe()[["rain", "heat"]]
        assert_close(found.sel(cell), call(YIELDS.sel(cell).hurst, covariates=drivers))
    DRIVERS.to_netcdf(tmp_path / "drivers.nc")
    with xr.open_dataset(tmp_path / "drivers.nc", chunks={"lon": 2, "time": 50}) as drivers:
        with computing_nothing():
            lazy = call(YIELDS.chunk(lat=1).hurst, covariates=drivers)
        xr.testing.assert_allclose(lazy.compute(), found)


@pytest.mark.parametrize("name", [name for name in CALLS if name != "forecast"])
def test_columns_of_a_long_table(name, tmp_path):
    call, own = CALLS[name], PANEL[PANEL.key == 11].sort_values("time")
    found = call(PANEL.hurst.groupby("key", time="time")["x"], covariates=["rain", "heat"])
    table = own.set_index("time")
    alone = call(table.x.hurst, covariates=table[["rain", "heat"]])
    by_row = name in ("windows", "records")
    mine = found.loc[own.index].dropna(how="all") if by_row else found.loc[11.0]
    assert_close(mine, alone.dropna(how="all") if by_row else alone)
    dd.from_pandas(PANEL, 3, sort=False).to_parquet(tmp_path)
    groups = dd.read_parquet(tmp_path).hurst.groupby("key", time="time")["x"]
    lazy = call(groups, covariates=["rain", "heat"]).compute()
    assert_close(lazy.drop(columns=["key", "time"], errors="ignore") if by_row else lazy, found)


def test_columns_that_are_covariates_are_no_values():
    groups = PANEL.hurst.groupby("key", time="time")
    named = groups.regress(["rain", "heat"])["coefficient"]
    assert list(named) == ["x"]
    assert_close(groups["x"].regress(PANEL[["rain", "heat"]])["coefficient"], named["x"])
    assert_close(groups["x"].regress(PANEL[["rain", "heat"]].values)["coefficient"], named["x"])


def test_times_that_a_covariate_lacks_are_dropped_for_that_series_alone():
    rain = RAIN.copy()
    rain[0, 0, :30] = rain[1, 1] = np.nan
    with pytest.warns(ha.HurstWarning, match="Only 0 times have all the covariates"):
        found = YIELDS.hurst.change_test(covariates=rain)
    assert found.n.values.tolist() == [[90, 120, 120], [120, 0, 120]]
    assert found.change_at[0, 0] == YIELDS[0, 0].hurst.change_test(covariates=rain[0, 0]).change_at
    assert found.status[1, 1] == 2
    shared = RAIN[0, 0].to_series().iloc[30:]
    assert PANEL.hurst.groupby("key", time="time")["x"].regress(shared).n.tolist() == [90] * 6


@given(st.lists(st.lists(st.integers(5, 115), max_size=2, unique=True), min_size=3, max_size=3))
def test_breaks_by_column_and_by_group(rows):
    wide = YIELDS[0].T.to_pandas()
    breaks = {key: list(MONTHS[own]) for key, own in zip(wide, rows, strict=True) if own}
    long = wide.stack().rename("x").reset_index().hurst.groupby("lon", time="time")["x"]
    breaks[1.0] = breaks.get(1.0, [])
    found = wide.hurst.regress(trend=1, weighted=True, breaks=breaks)["coefficient"]
    assert list(found.index) == ["trend", "break_1", "break_2"][: 1 + max(map(len, rows))]
    for key in wide:
        alone = wide[key].hurst.regress(trend=1, weighted=True, breaks=breaks.get(key))[
            "coefficient"
        ]
        assert_close(found[key].dropna(), alone)
    assert_close(
        long.regress(trend=1, weighted=True, breaks=breaks)["coefficient"], found.T.values.ravel()
    )


def test_breaks_on_lazy_frames():
    wide, breaks = YIELDS[0].T.to_pandas().set_axis([*"abc"], axis=1), {"b": "1995-03", "c": None}
    expected = wide.hurst.trend_test(breaks=breaks)
    assert expected.slope["b"] == wide["b"].hurst.trend_test(breaks=["1995-03"]).slope
    long = dd.from_pandas(wide.melt(ignore_index=False).reset_index(), 3)
    for x in (dd.from_pandas(wide, 5).hurst, long.hurst.groupby("variable", time="time")["value"]):
        assert_close(x.trend_test(breaks=breaks).compute().p_value, expected.p_value)
        with pytest.raises(ValueError, match="'d', which names no series"):
            x.trend_test(breaks={"d": ["1995"]})
        with pytest.raises(ValueError, match="outside the record"):
            x.trend_test(breaks={"a": ["1895"]})


@pytest.mark.parametrize("lazy", [False, True])
def test_a_break_for_each_cell_from_a_result(lazy):
    data = YIELDS.chunk(lon=2) if lazy else YIELDS
    with computing_nothing():
        when = data.hurst.change_test().change_at.where(data.lon > 1)
        found = data.hurst.fit("auto", breaks=when)
        both = data.hurst.regress(breaks=[when, when + np.timedelta64(400, "D")])
    assert_close(found.H[0, 0], YIELDS[0, 0].hurst.auto())
    assert_close(found.H[1, 2], YIELDS[1, 2].hurst.auto(breaks=[when.values[1, 2]]))
    assert both.term.values.tolist() == ["break_1", "break_2"]
    assert both.coefficient.notnull().any("term").values.tolist() == [[False, True, True]] * 2


def test_a_dict_of_notes_on_breaks_is_still_a_list_of_them():
    x = YIELDS[0, 0].to_series()
    assert x.hurst.auto(breaks={"1995-03": "new pump"}) == x.hurst.auto(breaks=["1995-03"])


def test_a_fill_value_in_one_cells_driver_names_the_cell():
    rain = RAIN.copy()
    rain[1, 2, 7] = -9999
    with pytest.warns(ha.HurstWarning, match=r"fill value.*lat=20.0 lon=3.0"):
        YIELDS.hurst.regress(rain)


def test_a_series_whose_break_spoils_the_test_stops_no_other():
    wide, periods = YIELDS[0].T.to_pandas(), (slice("1993"), slice("1997", None))
    found, causes = causes_of(lambda: wide.hurst.difference_test(*periods, breaks={2.0: ["1995"]}))
    assert (found.status.tolist(), causes) == (["ok", "invalid", "ok"], ("invalid",))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: YIELDS.hurst.regress(DRIVERS.isel(lon=[0, 1])), "lacks some of the data's labels"),
        (lambda: YIELDS.mean("lat").hurst.regress(DRIVERS), "may have only those of the data"),
        (lambda: YIELDS.chunk().hurst.forecast(5, covariates=DRIVERS), "must reach over the steps"),
        (lambda: YIELDS.hurst.regress(["rain"]), "not names"),
        (lambda: YIELDS.hurst.auto(breaks={10.0: ["1995"]}), "Give breaks as a DataArray"),
        (lambda: YIELDS.hurst.dfa().hurst.estimate(breaks={1: []}), "no option 'breaks'"),
        (lambda: YIELDS.hurst.memory_test("auto", covariates=DRIVERS), "cannot take them"),
        (lambda: PANEL.hurst.regress(["rain"], numeric_only=True), "Only groups take the names"),
        (lambda: PANEL.hurst.groupby("key", time="time").regress(["rian"]), "Did you mean 'rain'"),
        (lambda: ha.auto(YIELDS.values, breaks={0: [50]}), "need labels"),
    ],
)
def test_inputs_that_do_not_suit_the_data_are_refused(call, words):
    with pytest.raises((TypeError, ValueError, KeyError), match=words):
        call()


def by_key(table):
    return table.hurst.groupby("key", time="time")["x"]


def test_lazy_results_differ_by_the_labels_of_their_inputs():
    lazy, late = YIELDS.chunk(lat=1), RAIN.assign_coords(time=MONTHS.shift(-1))
    together = dask.compute(*(lazy.hurst.auto(covariates=rain) for rain in (RAIN, late)))
    xr.testing.assert_allclose(together[1], YIELDS.hurst.auto(covariates=late))
    moved, breaks = YIELDS[0].assign_coords(time=MONTHS[:120].shift(48)), {1.0: ["1996"]}
    each = [x.chunk(lon=1).hurst.trend_test(breaks=breaks) for x in (YIELDS[0], moved)]
    xr.testing.assert_allclose(dask.compute(*each)[1], moved.hurst.trend_test(breaks=breaks))


@pytest.mark.parametrize("numbered", [False, True])
def test_a_series_with_the_labels_of_the_table_goes_by_row(numbered):
    table = PANEL.assign(time=PANEL.time.rank(method="dense").astype(int)) if numbered else PANEL
    for rain in (table.rain, table.rain.sort_index()):
        found = by_key(table).regress(pd.concat([rain, table.heat], axis=1))
        pd.testing.assert_frame_equal(found, by_key(table).regress(["rain", "heat"]))


def test_an_unlabelled_driver_goes_with_the_rows_of_each_group():
    table, rain = (
        PANEL[PANEL.key > 11].sort_values("time", ascending=False),
        RAIN.values[0, 1, :122],
    )
    alone = table[table.key == 12].set_index("time").x.hurst.forecast(2, covariates=rain)
    found = by_key(table).forecast(2, covariates=rain)
    assert_close(found.loc[12, "forecast"].sort_index(), alone["forecast"].sort_index())
    with pytest.raises(ValueError, match="no values for the steps ahead"):
        by_key(table).forecast(2, covariates=["rain"])


@pytest.mark.parametrize("note", [None, 1, "May", "new gauge"])
def test_a_dict_from_dates_to_notes_is_a_list(note):
    x = YIELDS[0].to_pandas().T
    assert x.hurst.auto(breaks={"1995-01": note}).equals(x.hurst.auto(breaks=["1995-01"]))


def test_breaks_follow_a_selected_cell():
    breaks = xr.DataArray(MONTHS[[30, 60, 90]].values, {"lon": CELLS["lon"]})
    found = YIELDS.sel(lon=2).hurst.auto(breaks=breaks)
    xr.testing.assert_allclose(found, YIELDS.hurst.auto(breaks=breaks).sel(lon=2))
    with pytest.raises(ValueError, match="'mean' only along"):
        xr.Dataset({"all": YIELDS, "mean": YIELDS.mean("lon")}).hurst.regress(breaks=breaks)


def test_own_inputs_that_say_nothing_get_a_status():
    table = PANEL.assign(rain=PANEL.rain.where(PANEL.key != 12, 1.0))
    with pytest.warns(ha.HurstWarning, match="collinear"):
        assert by_key(table).fit("auto", covariates=["rain"]).status[12] == "invalid"
    with pytest.warns(ha.HurstWarning, match="outside the record"):
        assert by_key(PANEL).fit("auto", breaks={11: ["1990-04"]}).status[11] == "invalid"


def test_forecasts_of_groups_are_drawn():
    groups = by_key(PANEL[PANEL.key < 13])
    found = groups.forecast(3)
    for ax in (ha.plot(found), ha.plot(found.unstack("key")), groups.plot("forecast", steps=3)):
        assert_close(ax.lines[-1].get_ydata(), found.loc[12, "forecast"])
