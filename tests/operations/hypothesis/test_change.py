import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hurst_accessor as ha
from benchmarks import decisions
from benchmarks.worlds import WORLDS
from tests.helpers import doubtful

pytestmark = doubtful
CHANGING = np.r_[ha.fgn(300, 0.3, rng=0), ha.fgn(300, 0.9, rng=1)]


def test_the_nile_changes_after_its_first_century(nile):
    found = nile.hurst.change_test()
    assert list(found.index) == [
        "change_at",
        "H_before",
        "H_after",
        "p_value",
        "q_value",
        "n",
        "status",
    ]
    assert found["change_at"] == nile.index[99]
    assert found["p_value"] == pytest.approx(0.02, abs=0.001)
    assert found["H_before"] == pytest.approx(nile.iloc[:100].hurst.auto())
    assert found["H_after"] == pytest.approx(nile.iloc[100:].hurst.auto(), abs=0.02)


@given(seed=st.integers(0, 999), n=st.integers(80, 200))
def test_against_plain_loops(seed, n):
    x = ha.fgn(n, 0.7, rng=seed)
    x -= np.polyval(np.polyfit(np.arange(n), x, 1), np.arange(n))
    d, weights = ha.whittle(x, model="arfima") - 0.5, [1.0]
    for k in range(1, n):
        weights.append(weights[-1] * (k - 1 - d) / k)
    shocks = np.convolve(x, weights)[:n]
    past = np.array([[shocks[t - k] if t >= k else 0 for k in range(1, 7)] for t in range(n)])
    shocks -= past @ np.linalg.lstsq(past, shocks)[0]
    score = np.array(
        [shocks[t] * sum(shocks[t - k] / k for k in range(1, t + 1)) for t in range(n)]
    )
    share = np.cumsum(score**2) / (score @ score)
    bridge = np.abs(score.cumsum() - share * score.sum()) / np.linalg.norm(score)
    found = ha.change_test(5 * x + np.arange(n), cycles=False)
    assert found["change_at"] == bridge.argmax()
    assert found["p_value"] == pytest.approx(stats.kstwobign.sf(bridge.max()), abs=1e-5)


@pytest.mark.slow
def test_false_alarms_and_power():
    ((_, (found,)),) = decisions.over_worlds(decisions.changes, {"all": (WORLDS, 500)}, 50)
    assert 0.5 < np.mean([*found.values()]) <= 6
    result = ha.change_test(decisions.changing(100))
    assert decisions.alarms(result.p_value) >= 90
    assert abs(result.change_at.median() - 500) < 30
    assert result.H_after.median() - result.H_before.median() == pytest.approx(0.2, abs=0.05)


def test_a_trend_or_a_change_of_volatility_is_no_change():
    x, t = ha.fgn(1000, 0.6, 1000, rng=0), np.linspace(0, 1, 1000)
    for flawed in (x + 8 * t, x * (1 + 2 * (t > 0.5))):
        assert decisions.alarms(ha.change_test(flawed).p_value) <= 6


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2000", periods=600, tz="Europe/Paris"),
        pd.period_range("1950", periods=600, freq="M"),
        pd.timedelta_range(0, periods=600, freq="s"),
        pd.Index(np.arange(600) / 4, name="depth"),
        xr.date_range("1850", periods=600, freq="MS", calendar="360_day", use_cftime=True),
    ],
    ids=lambda index: type(index).__name__,
)
def test_the_change_has_a_label_of_the_axis(index):
    place = int(ha.change_test(CHANGING)["change_at"])
    assert abs(place - 300) < 30
    table = pd.DataFrame({"x": CHANGING, "flat": 1.0}, index)
    for data in (table, table.sample(frac=1, random_state=0))[: 1 + (index.name is None)]:
        found = data.hurst.change_test()
        assert found.change_at["x"] == index[place]
        assert pd.isna(found.change_at["flat"])
        assert found.status["flat"] == "constant"


def test_gaps_and_prices_keep_their_labels():
    place, days = int(ha.change_test(CHANGING)["change_at"]), pd.date_range("2000", periods=651)
    prices = pd.Series(np.exp(np.r_[[np.nan] * 50, 0, CHANGING.cumsum()] / 100), days)
    assert prices.hurst.change_test(kind="price")["change_at"] == days[51 + place]


def test_refusals():
    with pytest.raises(ValueError, match="at least 64"):
        ha.change_test(CHANGING[:63])
    assert not hasattr(pd.Series(CHANGING).hurst.rolling(100), "change_test")
