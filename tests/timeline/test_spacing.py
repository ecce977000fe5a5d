"""Scales and steps given as spans of time."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import assert_close


@pytest.fixture
def beats():
    """Four values a second, with a hole."""
    times = pd.date_range("2020", periods=2100, freq="250ms").delete(slice(700, 800))
    return pd.Series(ha.fgn(2000, 0.7, rng=0), times, name="x")


def test_spans_are_counts_of_the_usual_spacing(beats):
    spans, counts = {"min_scale": "2s", "max_scale": "1min"}, {"min_scale": 8, "max_scale": 240}
    expected = beats.hurst.dfa(**counts)
    long = beats.rename_axis("t").reset_index().assign(key="a")
    for found in (
        beats.hurst.dfa(**spans),
        ha.dfa(beats, **spans),
        beats.hurst.fit(**spans)["H"],
        beats.to_xarray().chunk().hurst.dfa(**spans),
        dd.from_pandas(beats, npartitions=3).hurst.dfa(**spans).compute(),
        long.hurst.groupby("key", "t")["x"].dfa(**spans).item(),
        dd.from_pandas(long, npartitions=3)
        .hurst.groupby("key", "t")["x"]
        .dfa(**spans)
        .compute()
        .item(),
    ):
        assert_close(found, expected)
    scales = ["2s", pd.Timedelta("4s"), np.timedelta64(8, "s"), 64]
    assert beats.hurst.scaling(scales=scales).index.tolist() == [8, 16, 32, 64]
    pd.testing.assert_series_equal(
        beats.hurst.rolling("100s", step="5s").rs(), beats.hurst.rolling("100s", step=20).rs()
    )


def test_months_and_trading_days(wide):
    monthly = pd.Series(ha.fgn(1200, 0.7, rng=0), pd.date_range("1900", periods=1200, freq="MS"))
    assert monthly.hurst.scaling(min_scale="365D", max_scale="3652D").index[[0, -1]].tolist() == [
        12,
        120,
    ]
    assert wide.hurst.scaling(max_scale="90D", kind="price").index[-1] == 90


def test_spans_that_cannot_be_converted(beats):
    with pytest.raises(ValueError, match=r"min_scale='2s'.*axis of dates"):
        ha.dfa(beats.to_numpy(), min_scale="2s")
    with pytest.raises(ValueError, match=r"step='1ms' is shorter.*0.25 s"):
        beats.hurst.rolling(300, step="1ms").dfa()
    both = pd.concat({"fast": beats, "slow": beats[::4]})
    with pytest.raises(ValueError, match="usual spacings run from"):
        both.hurst.groupby(level=0).dfa(min_scale="8s")
