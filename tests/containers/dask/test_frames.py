import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, computing_nothing, doubtful, quietly

WIDE = {
    "estimate": lambda f: f.hurst.rs(),
    "series": lambda f: f["b"].hurst.compare(["dfa", "lsv"]),
    "scaling": lambda f: f.hurst.scaling(),
    "series scaling": lambda f: f["a"].hurst.scaling("pm"),
    "fit": lambda f: f.hurst.fit(),
    "memory_test": lambda f: f.hurst.memory_test(),
    "anomalies": lambda f: f.hurst.anomalies(season="month", trend=1),
    "rolling": lambda f: f.hurst.rolling(100).dfa(),
    "rolling fit": lambda f: f.hurst.rolling(100, center=True).fit(),
    "expanding": lambda f: f["c"].hurst.expanding(step=20).dfa(),
}
GROUPED = {
    "estimate": lambda g: g["close"].dfa(kind="price"),
    "columns": lambda g: g.rs(kind="price"),
    "fit": lambda g: g["close"].fit(kind="price"),
    "memory_test": lambda g: g.memory_test(kind="price"),
}
BY_ROW = {
    "rolling": lambda g: g["close"].rolling(60).dfa(kind="price"),
    "span": lambda g: g.rolling("90D", step=3).rs(kind="price"),
    "expanding": lambda g: g["close"].expanding(step=10).dfa(kind="price"),
    "fit": lambda g: g["close"].rolling(65).fit(kind="price"),
    "anomalies": lambda g: g["close"].anomalies(trend=1),
}


def assert_same(found, expected, **options):
    check = pd.testing.assert_series_equal if found.ndim == 1 else pd.testing.assert_frame_equal
    types = {"check_index_type": False, **({"check_column_type": False} if found.ndim > 1 else {})}
    check(found, expected, rtol=0, atol=1e-9, check_freq=False, **types, **options)


def cut(frame, places):
    """Partitions with unknown divisions, some of them empty."""
    edges = [0, *sorted(places), len(frame)]
    parts = [dask.delayed(frame.iloc[a:b]) for a, b in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
    return dd.from_delayed(parts, meta=frame.iloc[:0])


@pytest.mark.parametrize("call", WIDE.values(), ids=WIDE)
def test_wide_frames_equal_pandas(frame, call, client):
    for source, scheduler in (
        (dd.from_pandas(frame, 9), client),
        (cut(frame, [0, 5, 5, 90]), "threads"),
    ):
        with computing_nothing():
            lazy = call(source)
        assert_same(lazy.compute(scheduler=scheduler), call(frame))


def test_a_series_gives_a_lazy_number(frame):
    with computing_nothing():
        lazy = dd.from_pandas(frame["a"], 3).hurst.dfa()
    assert lazy.compute() == frame["a"].hurst.dfa()
    assert np.isnan(dd.from_pandas(frame["a"] * 0, 3).hurst.dfa().compute())


def test_rows_as_series():
    rows = pd.DataFrame(ha.fgn(64, 0.6, 30, rng=0))
    assert_same(
        dd.from_pandas(rows, 4).hurst.memory_test(axis=1).compute(), rows.hurst.memory_test(axis=1)
    )


@doubtful
@settings(max_examples=40)
@given(
    places=st.lists(st.integers(0, 150), max_size=10),
    window=st.sampled_from([30, 61, "45D"]),
    step=st.sampled_from([1, 4]),
    center=st.booleans(),
    order=st.sampled_from(["sorted", "reversed", "shuffled", "numbered"]),
)
def test_windows_with_any_partitions(places, window, step, center, order):
    series = pd.Series(ha.fgn(150, 0.6, rng=0), pd.bdate_range("2000", periods=150))
    series.iloc[80] = np.nan
    if order == "numbered":
        series, window = series.reset_index(drop=True), 30 if window == "45D" else window
    series = {"reversed": series[::-1], "shuffled": series.sample(frac=1, random_state=0)}.get(
        order, series
    )

    def call(owner):
        return owner.hurst.rolling(window, step=step, center=center, min_periods=26).dfa()

    assert_same(call(cut(series, places)).compute(), call(series))


def test_trailing_windows_do_not_read_later_partitions(frame):
    def fail_late(part):
        assert part.index[0] < frame.index[300]
        return part

    source = dd.from_pandas(frame, 40).map_partitions(fail_late, meta=frame[:0])
    early = source.hurst.rolling(100).dfa().partitions[20].compute()
    assert_close(early, frame.hurst.rolling(100).dfa()[200:210])


def test_wide_refusals(frame):
    with computing_nothing():
        with pytest.raises(ValueError, match="at least 24"):
            dd.from_pandas(frame[:20], 2).hurst.dfa()
        with pytest.raises(ValueError, match="at most 400"):
            dd.from_pandas(frame, 2).hurst.rolling(500).dfa()
        with pytest.raises(TypeError, match="'note'"):
            dd.from_pandas(frame.assign(note="x"), 2).hurst.dfa()
    for source in (cut(frame, [100]), cut(frame.reset_index(drop=True), [100])):
        with pytest.raises(ValueError, match="at most 400"):
            source.hurst.rolling(500).dfa().compute()
    with pytest.raises(ValueError, match=r"holds 23\. Use a longer window"):
        dd.from_pandas(frame, 40).hurst.rolling("23D").dfa().compute()
    assert dd.from_pandas(frame["a"], 40).hurst.rolling("24D").dfa().count().compute() == 377


def groups(table, by="ticker", **options):
    return table.hurst.groupby(by, time="date", **options)


def sources(panel, folder, client):
    panel.to_parquet(folder / "panel.parquet", row_group_size=200)
    yield cut(panel, [0, 3, 3, 400, 840]), "threads"
    yield dd.read_parquet(folder / "panel.parquet", split_row_groups=True), client


@pytest.mark.parametrize("call", GROUPED.values(), ids=GROUPED)
def test_panels_equal_pandas(panel, call, tmp_path, client):
    with quietly():
        expected = call(groups(panel))
    for source, scheduler in sources(panel, tmp_path, client):
        with computing_nothing():
            lazy = call(groups(source))
        assert_same(lazy.compute(scheduler=scheduler), expected)


@pytest.mark.slow
@pytest.mark.parametrize("call", BY_ROW.values(), ids=BY_ROW)
def test_panel_windows_equal_pandas(panel, call, tmp_path, client):
    ordered = panel.sort_values(["ticker", "date"], ignore_index=True)
    with quietly():
        expected = pd.DataFrame(call(groups(ordered)))
    for source, scheduler in sources(panel, tmp_path, client):
        with computing_nothing():
            lazy = call(groups(source))
        found = lazy.compute(scheduler=scheduler).sort_values(["ticker", "date"], ignore_index=True)
        assert list(found) == list(lazy.columns) == ["ticker", "date", *expected]
        assert_same(found.iloc[:, 2:], expected)


@pytest.mark.parametrize(
    "options",
    [{}, {"dropna": False}, {"observed": False}, {"dropna": False, "observed": False}],
    ids=str,
)
@pytest.mark.parametrize("by", ["ticker", ["ticker", "side"]], ids=str)
def test_missing_keys_and_unused_categories(panel, by, options):
    tickers = panel["ticker"].mask(panel["ticker"] == "B")
    panel = panel.assign(ticker=tickers.astype(pd.CategoricalDtype(list("ZEDCA"))), side=1)
    found = groups(cut(panel, [100, 500]), by, **options)["close"].fit(kind="price").compute()
    assert_same(found, groups(panel, by, **options)["close"].fit(kind="price"))


def test_time_from_the_index(panel):
    source = dd.from_pandas(panel.set_index("date"), 4)
    with quietly():
        expected = groups(panel)["close"].dfa()
    assert_same(source.hurst.groupby("ticker")["close"].dfa().compute(), expected)
    assert_same(source["close"].hurst.groupby(source["ticker"]).dfa().compute(), expected)


def test_panel_refusals(panel):
    with pytest.raises(ValueError, match="needs time="):
        cut(panel, [9]).hurst.groupby("ticker")["close"].dfa()
    with pytest.raises(ValueError, match="at least 24"):
        groups(cut(panel, [9])).rolling(20).dfa()
    twice = pd.concat([panel, panel[(panel["ticker"] == "C") & (panel["date"] == "2020-06-01")]])
    with pytest.raises(ValueError, match="'C' at 2020-06-01"):
        groups(cut(twice, [9])).dfa().compute()
