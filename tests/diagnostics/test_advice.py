"""Following a message's advice gives the right answer."""

from types import SimpleNamespace

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import assert_close, quietly, warning_of

X = pd.Series(ha.fgn(1000, 0.7, rng=0))


def test_alpha_is_not_the_level():
    for call in (X.hurst.trend_test, X.hurst.fit):
        with pytest.raises(TypeError, match="alpha"):
            call(alpha=0.05)
    with pytest.raises(TypeError, match=r"level=0\.95 for a test at 0\.05"):
        X.hurst.trend_test(alpha=0.05)
    for data in (X, dd.from_pandas(X, 2), X.to_xarray().chunk()):
        for call in (data.hurst.trend_test, data.hurst.fit, data.hurst.rolling(500, step=99).fit):
            assert "pass level=0.95" in warning_of(lambda call=call: call(level=0.05))[1]


def test_chosen_scales_may_read_above_one(data_folder):
    beats = pd.read_csv(data_folder / "nn_intervals_60min.csv")["nn_ms"]
    assert 1.05 < beats.hurst.dfa(scales=range(4, 17)) < 1.5
    assert 1.05 < beats.hurst.dfa(min_scale=4, max_scale=16) < 1.5


@pytest.mark.parametrize(("method", "hurst"), [("dfa", 1.15), ("dfa", 1.3), ("whittle", 1.3)])
def test_a_fit_above_one_names_the_option(hurst, method):
    x = ha.fbm(4000, hurst - 1, rng=0)
    assert "stationary=False" in warning_of(lambda: ha.fit(x, method))[1]
    found = ha.fit(x, stationary=False)
    assert found["ci_low"] < hurst < found["ci_high"]


def test_a_very_rough_walk_gets_both_readings():
    x = ha.fbm(1000, 0.02, rng=0)
    found, words = warning_of(lambda: ha.ghe(x, kind="walk"))
    assert "this result is right" in words
    assert abs(found - 0.02) < 0.03


def test_a_step_of_time_between_heartbeats():
    intervals = 0.7 + 0.2 * np.sin(np.arange(3000) / 200) + 0.03 * ha.fgn(3000, 0.8, rng=0)
    beats = pd.Series(intervals, pd.to_timedelta(intervals.cumsum(), "s").rename("time"))

    def rolled(data):
        return data.hurst.rolling("2min", step="5s").dfa()

    with quietly():
        found, every = rolled(beats), beats.hurst.rolling("2min").dfa()
        seconds = found.index.total_seconds().to_numpy()
        assert (seconds // 5 == np.arange(len(found))).all()
        assert (seconds % 5 < 1.1).all()
        assert_close(found, every[found.index])
        assert_close(rolled(beats[::-1]), found[::-1])
        assert_close(rolled(dd.from_pandas(beats, 7)).compute(), found)
        assert_close(rolled(beats.to_xarray().chunk(time=400)), found)
        assert_close(
            rolled(SimpleNamespace(hurst=beats.hurst.groupby(np.zeros(3000))))[found.index], found
        )


def test_a_step_of_time_on_trading_days_counts_rows(wide):
    by_span = wide.hurst.rolling(252, step="5D").dfa(kind="price")
    pd.testing.assert_frame_equal(by_span, wide.hurst.rolling(252, step=5).dfa(kind="price"))
