import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests import reference
from tests.helpers import assert_close, doubtful

INDEXES = {
    "zoned": lambda index: index.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "seconds": lambda index: index.as_unit("s"),
    "periods": lambda index: index.to_period("D"),
    "durations": lambda index: index - index[0],
    "date objects": lambda index: pd.Index(index.date),
    "arrow": lambda index: pd.Index(index.date, dtype="date32[pyarrow]"),
    "cftime": lambda index: xr.date_range("0001", periods=400, calendar="360_day", use_cftime=True),
}


def test_shapes(frame):
    assert type(frame["a"].hurst.dfa()) is float
    expected = pd.Series({name: reference.dfa(frame[name].dropna().values) for name in frame})
    pd.testing.assert_series_equal(frame.hurst.dfa(), expected.rename("H"))
    pd.testing.assert_series_equal(frame.T.hurst.dfa(axis="columns"), frame.hurst.dfa())
    with pytest.raises(ValueError, match="axis must be"):
        frame["a"].hurst.dfa(axis=1)


@pytest.mark.parametrize(
    "columns",
    [pd.Index(list("aabb")), pd.MultiIndex.from_product([["x", "y"], [1, 2]], names=["p", "q"])],
)
def test_awkward_columns(frame, columns):
    renamed = frame.astype({"d": "Float64"}).set_axis(columns, axis=1).hurst
    pd.testing.assert_series_equal(renamed.dfa(), frame.hurst.dfa().set_axis(columns))
    for result in (renamed.scaling(), renamed.rolling(100).dfa(), renamed.rolling(100).fit()["n"]):
        assert result.columns.equals(columns)


@pytest.mark.parametrize("make", INDEXES.values(), ids=INDEXES)
@pytest.mark.parametrize(
    "order",
    [np.arange(400)[::-1], np.random.default_rng(0).permutation(400)],
    ids=["reversed", "shuffled"],
)
def test_dates_are_read_in_time_order(frame, make, order):
    given = frame.set_axis(make(frame.index)).iloc[order]
    assert_close(given.hurst.dfa(), frame.hurst.dfa())
    rolled = given.hurst.rolling("100D", min_periods=90).dfa()
    assert rolled.index.equals(given.index)
    assert_close(rolled, frame.hurst.rolling(100, min_periods=90).dfa().iloc[order])
    stepped, kept = given.hurst.rolling(100, step=7).dfa(), order[order % 7 == 0]
    assert stepped.index.equals(given.index[order % 7 == 0])
    assert_close(stepped, frame.hurst.rolling(100).dfa().iloc[kept])


def test_other_indexes_are_read_by_position(frame):
    backwards = frame["a"].set_axis(np.arange(400)[::-1])
    assert backwards.hurst.dfa() == frame["a"].hurst.dfa()


def test_rows_as_series(frame):
    for call in (
        lambda f, **axis: f.hurst.rolling(100, **axis).dfa(),
        lambda f, **axis: f.hurst.scaling(**axis),
        lambda f, **axis: f.hurst.anomalies(trend=1, **axis),
    ):
        pd.testing.assert_frame_equal(call(frame.T, axis=1).T, call(frame), check_freq=False)


@pytest.mark.parametrize("method", ["dfa", "rs", "awc", "lssd", "ks", "periodogram", "whittle"])
def test_a_shorter_series_has_no_block_at_long_scales(frame, method):
    frame.iloc[12 if method == "awc" else 20 :, 0] = np.nan
    frame.iloc[:16, 0] = frame["d"][:16]
    options = {"max_scale": 32} if method == "ks" else {}
    curves = frame.hurst.scaling(method, **options)
    assert curves["d"].notna().all()
    assert curves["a"].notna().any()
    assert np.isnan(curves["a"].iloc[0 if curves.index.name == "frequency" else -1])


def test_compare(frame):
    table = frame.hurst.compare()
    assert table.shape == (4, 14)
    assert table.columns.name == "method"
    for method in table:
        assert_close(table[method], frame.hurst.estimate(method), 0)
    assert frame["a"].hurst.compare().to_dict() == table.loc["a"].to_dict()
    assert_close(
        frame.hurst.rolling(100).compare(["rs", np.std])["rs"], frame.hurst.rolling(100).rs()
    )
    with pytest.warns(ha.HurstWarning, match="too_short") as caught:
        short = frame[:158].hurst.compare(["dfa", "awc"])
    assert len(caught) == 1
    assert short.loc["b"].isna().tolist() == [False, True]


@doubtful
def test_selecting_after_rolling(frame, panel):
    assert_close(frame.hurst.rolling(100)["a"].dfa(), frame["a"].hurst.rolling(100).dfa(), 0)
    groups = panel[panel["ticker"] != "A"].hurst.groupby("ticker", time="date")
    assert_close(groups.rolling(50)["close"].rs(), groups["close"].rolling(50).rs(), 0)
