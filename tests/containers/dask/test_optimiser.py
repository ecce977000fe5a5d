"""No rewrite of dask's plan changes a result."""

import sys

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
import hurst_accessor.containers.dask.expressions  # or dask's own steps may block, before ours
from tests.containers.dask.test_alignment import CLUSTER, pick, running_on
from tests.helpers import assert_close, quietly

ROWS = 600
SITES = pd.DataFrame({"site": [0, 1, 2], "height": [5.0, 7.0, 9.0]})


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    columns = {"t": np.arange(ROWS), "u": rng.permutation(ROWS), "site": rng.integers(0, 3, ROWS)}
    return pd.DataFrame(ha.fgn(ROWS, 0.7, 3, rng=0).T, columns=list("abc")).assign(**columns)


@pytest.fixture(scope="module")
def folder(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    for k in range(4):
        table[150 * k : 150 * k + 150].to_parquet(folder / f"{k}.parquet", index=False)
    return folder


def indexed(d, column):
    d = d.assign(**{f"by {column}": d[column]}).set_index(f"by {column}")
    return d.sort_index() if isinstance(d, pd.DataFrame) else d


#: Each leaves the same rows in the same order on pandas and on dask.
STEPS = {
    "set_index": lambda d: indexed(d, "u"),
    "set_index again": lambda d: indexed(d, "t"),
    "sort_values": lambda d: d.reset_index(drop=True).sort_values("u"),
    "merge": lambda d: d.drop(columns="height", errors="ignore").merge(
        SITES, on="site", how="left"
    ),
    "astype": lambda d: d.astype({"a": "float32", "t": "int32"}),
    "reset_index": lambda d: d.reset_index(drop=True),
    "selection": lambda d: d[[name for name in d.columns if name != "height"][::-1]],
    "filter": lambda d: d[d["c"] > -1.2],
    "assign": lambda d: d.assign(a=d["a"] + d["b"] / 10),
}


def by_group(d):
    found = d.hurst.groupby("site", time="t")["a"].rolling(40).dfa()
    return found["H"] if found.ndim == 2 else found


CALLS = {
    "rolling": lambda d: d["a"].hurst.rolling(100).dfa(),
    "centred": lambda d: d[["a", "b"]].hurst.rolling(60, center=True).dfa()["b"],
    "anomalies": lambda d: d["a"].hurst.anomalies(),
    "groups": by_group,
    "a scalar": lambda d: d["b"] + d["a"].hurst.dfa(),
}
USES = {
    "a filter": lambda d, new: d[new > 0.7],
    "the second of two conditions": lambda d, new: d[(d["c"] > 0) & (new > 0.7)],
    "the first of two conditions": lambda d, new: d[(new > 0.7) & (d["c"] > 0)],
    "either condition": lambda d, new: d[(d["c"] > 1) | (new > 0.7)],
    "a column": lambda d, new: d.assign(b=new),
    "a column, filtered": lambda d, new: (e := d.assign(b=new))[e["b"] > 0.7],
    "a column, and another filtered": lambda d, new: (e := d.assign(b=new))[e["c"] > 0],
}


def chained(data, steps):
    for step in steps:
        data = STEPS[step](data)
    return data


def assert_as_pandas(frame, table, call, use, after=(), columns=("t", "b")):
    with quietly():
        lazy, eager = (chained(use(d, call(d)), after)[list(columns)] for d in (frame, table))
        assert_close(lazy.compute(), eager, 1e-6)
    assert len(eager)
    return lazy, eager


@pytest.mark.parametrize("step", ["set_index", "sort_values", "merge", "astype", "reset_index"])
@pytest.mark.parametrize("call", ["rolling", "anomalies", "groups", "a scalar"])
def test_a_filter_stays_above_our_step(table, step, call):
    before = ["filter", step]
    frame, table = chained(dd.from_pandas(table, 3), before), chained(table, before)
    assert_as_pandas(frame, table, CALLS[call], USES["a filter"])


@pytest.mark.slow
@pytest.mark.parametrize("scheduler", ["tasks", CLUSTER])
@settings(max_examples=20, phases=[Phase.generate])
@given(data=st.data())
def test_random_chains(table, folder, request, scheduler, data):
    before, after = (data.draw(st.lists(st.sampled_from(list(STEPS)), max_size=k)) for k in (3, 2))
    columns = data.draw(st.sampled_from([("t", "b"), ("a", "b", "c", "u"), ("t",)]))
    with running_on(scheduler, request):
        from_files = data.draw(st.booleans())
        frame = dd.read_parquet(folder) if from_files else dd.from_pandas(table, 3)
        frame = chained(frame, before)
        frame = frame.persist() if data.draw(st.booleans()) else frame
        call, use = pick(data, CALLS), pick(data, USES)
        lazy, eager = assert_as_pandas(frame, chained(table, before), call, use, after, columns)
        # Dask itself may fail to count a filter on fused files, as with its own rolling().
        if not from_files:
            assert len(lazy) == len(eager)


@pytest.mark.parametrize("known", [True, False])
def test_the_length_of_a_sum_with_fewer_rows(table, known):
    frame = dd.from_pandas(table, 3)
    frame = frame if known else frame.clear_divisions()
    stepped = frame["a"].hurst.rolling(50, step=7).dfa()
    assert len(stepped) == len(2 * stepped) == len(stepped.to_frame()) == 86
    assert len(stepped + frame["a"]) == len((2 * stepped - frame["a"]).to_frame()) == ROWS
    assert (stepped + frame["a"]).size.compute() == len(frame.assign(H=stepped)) == ROWS


def test_a_result_for_each_column_lines_up_with_those_of_dask(table):
    frame, table = dd.from_pandas(table[["b", "a", "c"]], 3), table[["b", "a", "c"]]
    assert_close((frame.hurst.dfa() - frame.mean()).compute(), table.hurst.dfa() - table.mean())
    for axis in (0, 1):
        found = dd.concat([frame.hurst.dfa(), frame.mean()], axis=axis).compute()
        expected = pd.concat([table.hurst.dfa(), table.mean()], axis=axis)
        assert_close(np.sort(found, axis=0), np.sort(expected, axis=0))
    assert_close((frame.std() * frame.hurst.fit()["H"]).compute(), table.std() * table.hurst.dfa())
    assert frame.hurst.dfa().loc["a"].compute().item() == table["a"].hurst.dfa()


def test_objects_are_skipped(table):
    mixed = table[["a", "t", "site"]].assign(note=pd.Series(["x"] * ROWS, dtype=object))
    with dask.config.set({"dataframe.convert-string": False}), quietly():
        frame = dd.from_pandas(mixed, 3)
        for call in (
            lambda d: d.hurst.dfa(numeric_only=True),
            lambda d: d.hurst.anomalies(numeric_only=True),
            lambda d: d.hurst.groupby("site", time="t").dfa(numeric_only=True),
        ):
            assert_close(call(frame).compute(), call(mixed))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda s: s,
        lambda s: s.to_numpy(copy=True),
        list,
        lambda s: xr.DataArray(s.to_numpy(copy=True)),
    ],
)
def test_a_later_edit_of_other_changes_nothing(table, wrap):
    for data in (dd.from_pandas(table["a"], 3), xr.DataArray(table["a"]).chunk()):
        other = wrap((table["a"] + table["b"]).copy())
        lazy = data.hurst.dcca(other)
        other[:300] = [0.0] * 300
        assert float(lazy.compute()) == table["a"].hurst.dcca(table["a"] + table["b"])


@pytest.mark.slow
def test_data_that_is_persisted_on_a_cluster(table, client, grid):
    table = table.assign(b=table["a"] + table["b"])
    expected = table["a"].hurst.dcca(table["b"])
    with dask.config.set(scheduler=client):
        frame = dd.from_pandas(table, 3).persist()
        array = xr.DataArray(table["b"]).chunk(100).persist()
        for other in (frame["b"], array, array.data):
            assert frame["a"].hurst.dcca(other).compute() == expected
            assert table["a"].hurst.dcca(other) == expected
        cube = grid.rename(time="step").assign_coords(valid=("step", grid.time.values))
        cube = cube.drop_vars("step")[::-1].chunk(step=100).persist()
        assert_close(cube.hurst.dfa("step").compute(), grid.hurst.dfa())


@pytest.mark.slow
@pytest.mark.parametrize("call", ["rolling", "groups"])
def test_a_sort_does_not_block_a_local_cluster(table, client, call):
    before = ["merge", "filter", "sort_values"]
    table = table.assign(**{call: 0})  # dask remembers the sorts that it has seen
    with dask.config.set(scheduler=client):
        frame = chained(dd.from_pandas(table, 3), before)
        assert_as_pandas(frame, chained(table, before), CALLS[call], USES["a column"])


def test_a_dask_without_the_private_names(table, monkeypatch):
    monkeypatch.delitem(sys.modules, "hurst_accessor.containers.dask.expressions", raising=False)
    monkeypatch.setitem(sys.modules, "dask._collections", None)
    with pytest.raises(ImportError, match=r"works with dask 2025\.7 to"):
        dd.from_pandas(table, 3).hurst.groupby("site")
