"""Every path to an estimate draws the line between noise and a walk in the same place."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import hurst_accessor as ha
from tests.helpers import doubtful

N = 200
RED = lfilter([1], [1, -0.93], np.random.default_rng(0).standard_normal((300, N + 40)))


def is_walk(x):
    return len(x) * np.diff(x).var() / x.var() < 35


@doubtful
def test_alone_in_tiles_and_in_windows():
    frame = pd.DataFrame(RED.T)
    expected = [is_walk(x[-N:]) for x in RED]
    assert 0.2 < np.mean(expected) < 0.8
    statuses = [
        [frame[i][-N:].hurst.fit()["status"] for i in frame],
        frame[-N:].hurst.fit()["status"],
        frame.hurst.rolling(N).fit()["status"].iloc[-1],
    ]
    for status in statuses:
        assert [code == "nonstationary" for code in status] == expected
    expanding = frame[-N:].hurst.expanding(150).fit()["status"].iloc[-1]
    assert (expanding == "nonstationary").tolist() == expected


def test_in_a_stream():
    walks = sum(map(is_walk, RED))
    with pytest.warns(ha.HurstWarning, match=f"nonstationary: {walks} of 300"):
        ha.Stream(scales=[8, 16, 32]).extend(RED.T)
