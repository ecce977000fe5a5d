import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import METHODS, assert_close, quietly


def each_group(panel, column="close"):
    for ticker, rows in panel.groupby("ticker"):
        if ticker != "A":
            yield ticker, rows.set_index("date")[column]


def closes(panel, **options):
    return panel.hurst.groupby("ticker", time="date", **options)["close"]


@pytest.mark.parametrize("method", [*METHODS, np.std])
def test_each_group_is_its_own_series(panel, method):
    with pytest.warns(ha.HurstWarning, match=r"too_short: 1 of 5 series \('A'\)"):
        found = closes(panel).estimate(method, kind="price")
    expected = {key: s.hurst.estimate(method, kind="price") for key, s in each_group(panel)}
    assert found.index.tolist() == list("ABCDE")
    assert found.name == "H"
    assert_close(found, [np.nan, *expected.values()])


@pytest.mark.parametrize(
    "windows",
    [
        lambda owner: owner.rolling(60),
        lambda owner: owner.rolling(60, step=4, center=True, min_periods=40),
        lambda owner: owner.rolling("90D"),
        lambda owner: owner.rolling("90D", center=True),
        lambda owner: owner.expanding(50, step=9),
    ],
)
@pytest.mark.parametrize("method", ["dfa", "lsv"])
def test_windows_align_with_shuffled_rows_and_a_repeated_index(panel, windows, method):
    assert not panel.index.is_unique
    with pytest.warns(ha.HurstWarning, match="'A'"):
        panel["H"] = windows(closes(panel)).estimate(method, kind="price")
    for (_, found), (_, series) in zip(each_group(panel, "H"), each_group(panel), strict=True):
        expected = windows(series.hurst).estimate(method, kind="price")
        assert_close(found, expected.reindex(found.index), 1e-8)


def test_ways_to_name_keys_and_time(panel):
    indexed = panel.set_index(["ticker", "date"])
    with quietly():
        expected = closes(panel).dfa()
        for groups in (
            indexed.hurst.groupby("ticker")["close"],
            indexed["close"].hurst.groupby("ticker", time="date"),
            panel.set_index("date").hurst.groupby(["ticker"])["close"],
            panel.hurst.groupby(panel["ticker"], time="date")["close"],
            panel.sort_values("date").hurst.groupby("ticker")["close"],
            closes(panel.assign(date=panel["date"].dt.strftime("%Y-%m-%d"))),
            closes(panel.assign(date=panel["date"].rank())),
        ):
            pd.testing.assert_series_equal(groups.dfa(), expected)
        both = panel.hurst.groupby("ticker", time="date").dfa()
    assert list(both) == ["close", "volume"]
    assert_close(both["close"], expected)


@pytest.mark.parametrize(
    "options", [{}, {"dropna": False}, {"observed": False}, {"sort": False}], ids=str
)
@pytest.mark.parametrize("keys", [["key"], ["key", "half"]], ids=str)
@pytest.mark.parametrize("dtype", ["object", "string", pd.CategoricalDtype(list("zcba"))], ids=str)
@pytest.mark.parametrize("shuffled", [False, True])
def test_groups_are_those_of_pandas(options, keys, dtype, shuffled):
    table = pd.DataFrame(
        {
            "key": pd.Series(np.repeat(["b", None, "a", "c"], 600)).astype(dtype),
            "half": np.arange(2400) // 300 % 2,
            "x": ha.fgn(2400, 0.6, rng=0),
        }
    )
    table = table.sample(frac=1, random_state=0) if shuffled else table
    expected = table.groupby(keys, **{"observed": True, **options})["x"].mean().rename("H")
    groups = table.hurst.groupby(keys, **options)["x"]
    pd.testing.assert_series_equal(groups.estimate(np.mean), expected)
    if options.get("dropna", True):
        assert groups.rolling(50).dfa()[table["key"].isna()].isna().all()


def test_repeated_dates_are_named(panel):
    twice = pd.concat([panel, panel[(panel["ticker"] == "C") & (panel["date"] == "2020-06-01")]])
    with pytest.raises(ValueError, match="'C' at 2020-06-01"):
        closes(twice).dfa()
    with pytest.warns(ha.HurstWarning, match="'C' at 2020-06-01") as caught:
        closes(twice.sort_values("date")).dfa()
    assert len(caught) == 1


def test_anomalies(panel):
    panel["left"] = closes(panel).anomalies(season=5, trend=1)
    for (_, found), (_, series) in zip(each_group(panel, "left"), each_group(panel), strict=True):
        assert_close(found, series.hurst.anomalies(season=5, trend=1))


def test_refusals(panel):
    with pytest.raises(KeyError, match="Did you mean 'ticker'"):
        panel.hurst.groupby("tickr")
    with pytest.raises(KeyError, match="Did you mean 'close'"):
        panel.hurst.groupby("ticker")["clse"]
    with pytest.raises(TypeError, match="'date'"):
        panel.hurst.groupby("ticker").dfa()
    with pytest.raises(TypeError, match=r"pd\.to_datetime"):
        closes(panel.assign(date=panel["date"].dt.strftime("%d/%m/%Y"))).dfa()
    with pytest.raises(ValueError, match="NaT"):
        closes(panel.assign(date=panel["date"].shift())).dfa()
    with pytest.raises(ValueError, match="no groups"):
        closes(panel[:0]).dfa()
    with pytest.raises(ValueError, match="at least 24"):
        closes(panel).rolling(20).dfa()
