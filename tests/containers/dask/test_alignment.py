"""Every operation on a dask frame equals pandas, alone and assigned back to its frame."""

import contextlib
import re
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.containers.dask.test_frames import assert_same
from tests.helpers import assert_close, computing_nothing, quietly

FILES, ROWS = 8, 150
CLUSTER = pytest.param("cluster", marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder, size = tmp_path_factory.mktemp("files"), FILES * ROWS
    table = pd.DataFrame(ha.fgn(size, 0.7, 3, rng=0).T, columns=list("abc")).assign(
        date=pd.date_range("2001-01-01", periods=size, freq="14h", unit="ns"),
        t=np.arange(size),
        site=np.random.default_rng(1).choice(list("zyx"), size),
    )
    for kind in ("plain", "dated", "repeated"):
        (folder / kind).mkdir()
    for number in range(FILES):
        part = table.iloc[number * ROWS : (number + 1) * ROWS]
        part.to_parquet(folder / "plain" / f"{number}.parquet", index=False)
        part.to_csv(folder / f"{number}.csv", index=False)
        dated = part.set_index(part["date"].rename("when"))
        dated.to_parquet(folder / "dated" / f"{number}.parquet")
        repeated = part.set_index((part["t"] // 3).rename("block"))
        repeated.to_parquet(folder / "repeated" / f"{number}.parquet")
    return {
        "Parquet, index restarts": lambda: dd.read_parquet(folder / "plain"),
        "CSV, index restarts": lambda: dd.read_csv(folder / "*.csv", parse_dates=["date"]),
        "dates, unknown divisions": lambda: dd.read_parquet(folder / "dated"),
        "dates, known divisions": lambda: dd.read_parquet(
            folder / "dated", calculate_divisions=True
        ),
        "index repeats": lambda: dd.read_parquet(folder / "repeated"),
        "index repeats, known": lambda: dd.read_parquet(
            folder / "repeated", calculate_divisions=True
        ),
    }


PREPARATIONS = {
    "as read": lambda d: d,
    "selected": lambda d: d[["a", "b", "t", "date", "site"]],
    "filtered": lambda d: d[d["c"] > -0.5],
    "filtered by a function": lambda d: d[d["c"].abs() < 1.5],
    "a file emptied": lambda d: d[(d["t"] < 290) | (d["t"] > 460)][["site", "date", "t", "b", "a"]],
    "assigned": lambda d: d.assign(a=d["a"] + d["c"]),
}
KEYS = {
    "a name": lambda d: "site",
    "two Series of one name": lambda d: [d["date"].dt.year, d["date"].dt.quarter],
    "a Series named as the time": lambda d: d["t"] % 3,
    "a Series named as the values": lambda d: (d["t"] // 500).rename("a"),
    "a Series named as the result": lambda d: ["site", (d["t"] > 600).rename("H")],
    "a Series with no name": lambda d: (d["t"] % 2).rename(None),
    "a Series named by a number": lambda d: (d["t"] % 2).rename(0),
    "unknown categories": lambda d: d["site"].astype("category"),
}
BY_ROW = {
    "rolling": lambda d: d["a"].hurst.rolling(100).dfa(),
    "centred": lambda d: d["a"].hurst.rolling(200, center=True, min_periods=50).rs(),
    "expanding": lambda d: d["b"].hurst.expanding(50).ghe(),
    "a field": lambda d: d["a"].hurst.rolling(100).fit("ghe")["ci_low"],
    "one of two": lambda d: d[["a", "b"]].hurst.rolling(60).dfa()["b"],
    "anomalies": lambda d: d["a"].hurst.anomalies(trend=1),
    "anomalies of two": lambda d: d[["b", "a"]].hurst.anomalies(season=7)["a"],
}
WHOLE = {
    "estimate": lambda d: d[["a", "b"]].hurst.dfa(),
    "compare": lambda d: d["a"].hurst.compare(["rs", "lsv"]),
    "scaling": lambda d: d[["a", "b"]].hurst.scaling(),
    "memory_test": lambda d: d[["b", "a"]].hurst.memory_test(null="white"),
    "stepped": lambda d: d[["a", "b"]].hurst.rolling(100, step=7).dfa(),
}
GROUPED = {
    "estimate": lambda g: g["a"].dfa(),
    "compare": lambda g: g[["a", "b"]].compare(["rs", "ghe"]),
    "memory_test": lambda g: g["a"].memory_test("ghe", "white"),
}
GROUPED_BY_ROW = {
    "rolling": lambda g: g["a"].rolling(40).dfa(),
    "expanding": lambda g: g["a"].expanding(step=5).ghe(),
    "anomalies": lambda g: g["a"].anomalies(trend=1),
}


@contextlib.contextmanager
def running_on(scheduler, request):
    if scheduler == "cluster":
        client = request.getfixturevalue("client")
        with dask.config.set({"scheduler": client, "dataframe.shuffle.method": "p2p"}):
            yield
    else:
        with dask.config.set({"scheduler": "threads", "dataframe.shuffle.method": scheduler}):
            yield


def drawn_frame(data, sources):
    source, prepare = pick(data, sources), pick(data, PREPARATIONS)
    return prepare(source()), prepare(source().compute())


#: Ways to put a result back with its frame. Each works alike on pandas and on dask.
USES = {
    "assigned": lambda d, new: d.assign(new=new)[["a", "b", "t", "date", "new"]],
    "assigned, then few columns": lambda d, new: d.assign(new=new)[["t", "new"]],
    "in arithmetic": lambda d, new: (new - d["b"]).rename("new"),
    "as a filter": lambda d, new: d[new > 0.6]["t"],
}


def pick(data, choices):
    return choices[data.draw(st.sampled_from(list(choices)))]


@pytest.mark.slow
@pytest.mark.parametrize("scheduler", ["disk", CLUSTER])
@settings(max_examples=10)
@given(data=st.data())
def test_wide(sources, request, scheduler, data):
    (frame, table), use = drawn_frame(data, sources), pick(data, USES)
    whole, by_row = pick(data, WHOLE), pick(data, BY_ROW)
    with computing_nothing():
        found, rows = whole(frame), by_row(frame)
    with running_on(scheduler, request), quietly():
        assert_same(found.compute(), whole(table))
        assert_same(rows.compute(), by_row(table))
        assert_same(use(frame, rows).compute(), use(table, by_row(table)))


@pytest.mark.parametrize("scheduler", ["disk", "tasks", CLUSTER])
@settings(max_examples=6)
@given(data=st.data())
@pytest.mark.slow
def test_groups(sources, request, scheduler, data):
    (frame, table), use, keys = drawn_frame(data, sources), pick(data, USES), pick(data, KEYS)
    whole, by_row = pick(data, GROUPED), pick(data, GROUPED_BY_ROW)
    lazy, eager = (d.hurst.groupby(keys(d), time="t") for d in (frame, table))
    with computing_nothing():
        found, rows = whole(lazy), by_row(lazy)
    with running_on(scheduler, request), quietly():
        assert_same(found.compute(), whole(eager), check_categorical=False)
        expected = by_row(eager)
        assert_same(rows.compute()[["t", expected.name]], pd.concat([table["t"], expected], axis=1))
        assert_same(use(frame, rows[expected.name]).compute(), use(table, expected))


def test_a_lone_column_lets_dask_fuse_the_files(sources):
    column = sources["Parquet, index restarts"]()["a"]
    assert column.optimize().npartitions < column.npartitions
    assert_same(column.hurst.anomalies().compute(), column.compute().hurst.anomalies())


def test_series_keys_of_one_name_stay_apart(sources):
    frame = sources["Parquet, index restarts"]()
    groups = frame.hurst.groupby([frame["date"].dt.year, frame["date"].dt.quarter], time="t")["a"]
    assert groups.dfa().compute().index.tolist() == [
        (y, q) for y in (2001, 2002) for q in (1, 2, 3, 4)
    ]
    assert list(groups.rolling(50).dfa().columns) == ["date", "key_1", "t", "H"]


@pytest.mark.parametrize("shuffle", ["tasks", "disk"])
def test_categories_that_differ_between_files_are_sorted(shuffle, tmp_path):
    for number, name in enumerate("zbya"):
        part = {"site": pd.Categorical([name] * 50), "t": range(50), "x": ha.fgn(50, 0.5, rng=0)}
        pd.DataFrame(part).to_parquet(tmp_path / f"{number}.parquet")
    groups = dd.read_parquet(tmp_path).hurst.groupby("site", time="t")
    with dask.config.set({"dataframe.shuffle.method": shuffle}):
        assert groups["x"].dfa().compute().index.tolist() == list("abyz")


def test_the_first_and_last_rows_see_their_neighbours(sources):
    frame = sources["dates, known divisions"]()
    rolled = frame.assign(H=frame["a"].hurst.rolling("100D").dfa())
    expected = frame.compute()["a"].hurst.rolling("100D").dfa()
    assert_close(rolled.tail(ROWS)["H"], expected[-ROWS:])
    assert_close(rolled.partitions[3].compute()["H"], expected[3 * ROWS : 4 * ROWS])
    assert_close(rolled.loc["2002-03":"2002-04"].compute()["H"], expected["2002-03":"2002-04"])


def test_one_module_uses_the_private_names_of_dask():
    private = re.compile(r"dask_expr|\._meta\b|\.expr\b|dask\S*\._\w|(to|from)_delayed")
    modules = Path(ha.__file__).parent.rglob("*.py")
    assert [path.name for path in modules if private.search(path.read_text(encoding="utf-8"))] == [
        "expressions.py"
    ]
