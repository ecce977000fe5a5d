import json
import pickle

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha

X = pd.Series(ha.fgn(400, 0.7, rng=0), pd.date_range("1950", periods=400, freq="MS", name="time"))


@pytest.mark.parametrize("call", ["fit", "diagnose", "trend_test", "change_test", "mean_interval"])
def test_the_result_of_one_series_can_be_rounded(call):
    result = getattr(X.hurst, call)()
    numbers = [name for name, value in result.items() if isinstance(value, float)]
    for rounded in (result.round(2), round(result, 2), np.round(result, 2)):
        assert type(rounded) is pd.Series
        np.testing.assert_array_equal(
            rounded[numbers].tolist(), result[numbers].astype(float).round(2)
        )
        assert rounded.drop(numbers).tolist() == result.drop(numbers).tolist()
        assert rounded.attrs == result.attrs


def test_it_is_stored_as_a_plain_series():
    result = X.hurst.fit()
    stored = pickle.loads(pickle.dumps(result))
    pd.testing.assert_series_equal(stored, result)
    assert b"hurst_accessor." not in pickle.dumps(result)
    assert stored.attrs == result.attrs


@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.hurst.fit("auto", 0.9),
        lambda x: x.hurst.trend_test(null="ar1"),
        lambda x: x.hurst.memory_test(),
        lambda x: x.hurst.rolling(200, step=50).dfa(order=2),
        lambda x: x.hurst.correlation_test(X[::-1].values),
        lambda x: x.hurst.forecast(3),
    ],
)
def test_pandas_results_say_how_they_were_made_as_xarrays_do(call):
    def said(result):
        options = {k: v for k, v in json.loads(result.attrs["options"]).items() if k != "dim"}
        return options, *map(
            result.attrs.get, ("method", "level", "null", "hurst_accessor_version")
        )

    assert said(call(X)) == said(call(X.to_frame())) == said(call(X.to_xarray()))
    assert X.attrs == {}


def test_a_test_names_its_null_and_its_level():
    attrs = X.hurst.trend_test(null="fgn", level=0.9).attrs
    assert (attrs["null"], attrs["level"]) == ("fgn", 0.9)
