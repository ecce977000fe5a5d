"""An operation of each layout, that no container has heard of, runs on all of them."""

import ast
import dataclasses
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from hurst_accessor.api.accessors import PandasAccessor
from hurst_accessor.containers.base import AxisSpec
from hurst_accessor.engine.operation import Analysis, Output, Transform
from hurst_accessor.engine.results import DATA_UNIT, STATUS, AcrossSeries, ExtraAxis, Field, Schema
from hurst_accessor.engine.screen import is_estimable
from hurst_accessor.operations.pooling import sums
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from tests.containers.dask.test_frames import assert_same
from tests.containers.test_every_call import DATES, IN_MEMORY, LAZY, WIDE, by_label
from tests.helpers import assert_close, computing_nothing, doubtful

POWERS = np.array([1, 2, 3])
FIELDS = ["moment", "share"]


def shares(values):
    return values / np.nansum(values)


@dataclasses.dataclass(frozen=True)
class Moments(Analysis):
    """The mean of abs(x) to some powers, and its share of the total of the whole call."""

    @property
    def schema(self):
        fields = Field("moment", "absolute moment", unit=DATA_UNIT), Field("share", "its share")
        axis = ExtraAxis("power", POWERS, "order of the moment")
        return Schema(fields, axis, (AcrossSeries("share", "moment", shares),))

    def evaluate(self, screened):
        batch, out = screened.batch, np.full((len(screened.status), len(POWERS)), np.nan)
        for i in np.flatnonzero(is_estimable(screened.status)):
            out[i] = moments(batch.noise[batch.starts[i] :][: batch.lengths[i]])
        return Output({"moment": out}, screened.status)


@dataclasses.dataclass(frozen=True)
class Extent(Analysis):
    """From the first value to the last, in steps and in time."""

    needs_times = True

    @property
    def schema(self):
        return Schema((Field("steps", "steps"), Field("time", "time")))

    def evaluate(self, screened):
        batch, out = screened.batch, np.full((2, len(screened.status)), np.nan)
        for i in np.flatnonzero(is_estimable(screened.status)):
            first, last = batch.starts[i], batch.starts[i] + batch.lengths[i] - 1
            out[:, i] = [places[last] - places[first] for places in batch.time_index]
        return Output({"steps": out[0], "time": out[1]}, screened.status)


@dataclasses.dataclass(frozen=True)
class Totals(Transform):
    """For each row, the total so far and its share of those of the whole call."""

    method = "totals"
    schema = Schema(
        (Field("total", "total", unit=DATA_UNIT), Field("share", "its share")),
        across_series=(AcrossSeries("share", "total", shares),),
    )

    def evaluate(self, source, rows, quality):
        status = self.preparation.series(source, *rows, quality=quality).status
        values = source.load(*rows).reshape(len(status), source.length)
        return Output({"total": np.nancumsum(np.abs(values), axis=1)}, status)


@dataclasses.dataclass(frozen=True)
class Naive(Transform):
    """For each step to come, the last value times the number of steps since."""

    method = "naive"
    schema = Schema((Field("naive", "naive"), STATUS))

    def evaluate(self, source, rows, quality):
        status = self.preparation.series(source, *rows, quality=quality).status
        last, grid = (
            source.load(*rows).reshape(len(status), source.length)[:, -1:],
            self.placement.grid,
        )
        return Output({"naive": last * (grid.wanted - grid.record[-1])}, status)


@dataclasses.dataclass(frozen=True)
class Largest(Pooled):
    """For each pool, the sum of its series' largest values."""

    method = "largest"
    own_terms = 1
    pooled_schema = Schema((Field("largest", "sum of the largest values"),))

    def evaluate(self, screened):
        batch, rows = screened.batch, np.ones((len(screened.status), self.schema.width))
        for row, start, n in zip(rows, batch.starts, batch.lengths, strict=True):
            row[sums.FIRST_OWN] = batch.noise[start : start + n].max(initial=0)
        return Output({TERMS: rows}, screened.status)

    def estimate_pools(self, _, totals, weights, out):
        out["largest"][:] = totals[:, sums.OWN]


def moments(x):
    return np.nanmean(np.abs(np.asarray(x, float))[:, None] ** POWERS, axis=0)


def run(owner, analysis=None, **where):
    return owner._apply(analysis or Moments(), AxisSpec(**where))


def assert_shares(result):
    assert_close(result["share"], result["moment"] / np.nansum(result["moment"]), 1e-12)


def test_series_and_frames(frame):
    one = run(frame["c"].hurst)
    assert (one.index.name, list(one.index), list(one)) == ("power", [1, 2, 3], FIELDS)
    assert_close(one["moment"], moments(frame["c"]))
    many = run(frame.hurst)
    assert list(many) == [(field, column) for field in FIELDS for column in frame]
    assert_close(many["moment"], frame.apply(moments))
    assert_shares(many)
    assert_close(run(frame.T.hurst, axis=1)["moment"].T, many["moment"])


def test_windows(frame):
    one = run(frame["a"].hurst.rolling(50, step=10))
    assert list(one) == [(field, power) for field in FIELDS for power in POWERS]
    assert_close(one["moment"].iloc[-1], moments(frame["a"][341:391]))
    many = run(frame.hurst.expanding(200))
    assert list(many)[:5] == [*(("moment", 1, column) for column in frame), ("moment", 2, "a")]
    assert_close(many["moment"].iloc[-1].unstack(), frame.apply(moments))
    assert_shares(many)
    assert_close(run(frame.T.hurst.expanding(200, axis=1))["moment"][3].T, many["moment"][3])


def test_groups(panel):
    groups = panel[panel["ticker"] != "A"].hurst.groupby("ticker", time="date")
    with pytest.warns(UserWarning, match="nonstationary"):
        one, both, rolled = run(groups["close"]), run(groups), run(groups.expanding(20))
    assert one.index.names == ["ticker", "power"]
    assert list(both) == [(field, column) for field in FIELDS for column in ("close", "volume")]
    own = panel[panel["ticker"] == "C"].sort_values("date")
    assert_close(one["moment"]["C"], moments(own["close"]))
    assert_close(both["moment"]["volume"]["C"], moments(own["volume"]))
    last = (panel["ticker"] == "C") & (panel["date"] == own["date"].iloc[-1])
    found = rolled["moment"][last[panel["ticker"] != "A"].to_numpy()]
    assert_close(found.xs("close", axis=1, level=1).iloc[0], moments(own["close"]))
    for result in (one, both, rolled):
        assert_shares(result)


@pytest.mark.parametrize("chunks", [None, {"time": 50, "lat": 3}])
def test_grids(grid, chunks, tmp_path):
    with computing_nothing():
        source = grid if chunks is None else grid.chunk(chunks)
        whole, rolled = run(source.hurst), run(source[::-1].hurst.rolling(time=60, step=7))
    assert whole["moment"].dims == ("lat", "lon", "power")
    assert rolled["share"].dims == ("time", "lat", "lon", "power")
    assert (whole["moment"].units, whole["moment"].long_name) == ("K", "absolute moment")
    assert whole["power"].long_name == "order of the moment"
    assert_close(whole["moment"][1, 1], moments(grid[:, 1, 1]))
    assert_close(rolled["moment"][0, 2, 3], moments(grid[179:239, 2, 3]))
    assert_shares(whole.compute())
    assert_shares(rolled.compute())
    whole.to_netcdf(tmp_path / "moments.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "moments.nc"), whole.compute())
    assert_close(run(source.to_dataset().hurst)["tas"]["moment"], whole["moment"])


@pytest.mark.parametrize("analysis", [Moments(), Extent()], ids=["moments", "extent"])
@pytest.mark.parametrize(
    "call",
    [
        lambda d, a: run(d.hurst, a),
        lambda d, a: run(d["c"].hurst, a),
        lambda d, a: run(d.hurst.rolling(50, min_periods=30), a),
        lambda d, a: run(d["c"].hurst.rolling("40D", step=3, min_periods=9), a),
        lambda d, a: run(d.hurst.groupby(d["a"] > 0)[["c", "d"]], a),
        lambda d, a: run(d["c"].hurst.groupby(d["a"] > 0).rolling(30), a)[a.schema.names],
    ],
)
def test_dask_frames(frame, call, analysis):
    with computing_nothing():
        lazy = call(dd.from_pandas(frame, 9), analysis)
    expected = call(frame, analysis)
    assert lazy.ndim == 1 or list(lazy.columns) == list(expected)
    assert_same(lazy.compute(), expected, check_names=False)


def test_rows_of_a_dask_frame(frame):
    rows = frame.reset_index(drop=True).T.reset_index(drop=True)
    assert_same(run(dd.from_pandas(rows, 3).hurst, axis=1).compute(), run(rows.hurst, axis=1))


@doubtful
@pytest.mark.parametrize("container", [*IN_MEMORY, *LAZY])
def test_every_layout_on_every_container(container):
    owner, where = (IN_MEMORY | LAZY)[container]()
    totals = WIDE.abs().fillna(0).cumsum()
    found = by_label(run(owner, Totals(), **where))
    for site, date in (("gappy", DATES[70]), ("good", DATES[-1])):
        assert found[frozenset(["total", site, str(date)])] == pytest.approx(totals.loc[date, site])
    assert sum(v for k, v in found.items() if "share" in k) == pytest.approx(1)
    found, day = by_label(run(owner, Naive(steps=2), **where)), str(DATES[-1] + pd.Timedelta("2D"))
    assert found[frozenset(["naive", "good", day])] == 2 * WIDE["good"].iloc[-1]
    assert found[frozenset(["status", "empty", day])] == "missing"
    (pooled,) = by_label(run(owner, Largest(alone=Moments()), **where)).values()
    assert pooled == pytest.approx(WIDE.max().sum())


def test_no_container_names_a_call():
    calls = {name for name in dir(PandasAccessor) if name[0] != "_"} - {"pool", "groupby"}
    for path in (Path(ha.__file__).parent / "containers").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert not (isinstance(node, ast.Constant) and node.value in calls), path
            module = getattr(node, "module", None) or ""
            assert ".operations" not in module or ".pooling." in module, path


def test_true_places_pass_through_gaps():
    days = pd.to_datetime(["1700-01-01", "1700-01-02", "1900-01-01", "2200-01-01", "2201-01-01"])
    series = pd.Series([np.nan, 1, np.nan, 3, np.nan], days.as_unit("ns"))
    seconds = (days[3].to_pydatetime() - days[1].to_pydatetime()).total_seconds()
    array = xr.DataArray(series.rename_axis("date"))
    assert run(series[::-1].hurst, Extent()).tolist() == [2, seconds]
    assert run(series.hurst.rolling(4, min_periods=2), Extent()).iloc[-1].tolist() == [2, seconds]
    assert run(series.hurst.groupby(np.ones(5)), Extent()).iloc[0].tolist() == [2, seconds]
    rolled = run(array.chunk(date=2).hurst.rolling(3, min_periods=2), Extent())
    assert rolled["time"][3].compute() == seconds
    assert run(series.set_axis([1.0, 2, 4, 8, 16]).hurst, Extent()).tolist() == [2, 6]
    assert run(series.set_axis(list("abcde")).hurst, Extent()).tolist() == [2, 2]
