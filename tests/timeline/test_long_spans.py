"""Differences of nanosecond dates overflow an int64 after 292 years."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import assert_close

CALLS = {
    "anomalies": lambda o: o.anomalies(season="month", trend=2),
    "a short window": lambda o: o.rolling("3650D", step=50).dfa(),
    "a window of centuries": lambda o: o.rolling("150000D", step=500, center=True).dfa(),
    "a window past the data": lambda o: o.rolling("9999999D", step=500).dfa(),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_five_centuries_of_nanoseconds(call):
    months = pd.date_range("1700", periods=6000, freq="MS", unit="us")
    series = pd.Series(ha.fgn(6000, 0.7, rng=0), months)
    expected, fine = call(series.hurst), series.set_axis(months.as_unit("ns"))
    assert expected.notna().any()
    assert_close(call(fine.hurst), expected)
    assert_close(call(dd.from_pandas(fine, 3).hurst).compute(), expected)
    assert_close(
        call(fine.hurst.groupby(np.zeros(6000))).loc[expected.index.as_unit("ns")], expected
    )
