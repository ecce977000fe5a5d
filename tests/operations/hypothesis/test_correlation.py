import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal, stats

import hurst_accessor as ha
from benchmarks import decisions
from benchmarks.worlds import SLOW_WORLDS, WORLDS
from tests.helpers import assert_close, doubtful

pytestmark = doubtful
NUMBERS = ["r", "slope", "ci_low", "ci_high", "p_value", "n_effective"]


def test_the_nile(nile):
    found = ha.correlation_test(nile.to_numpy()[:331], nile.to_numpy()[332:], trend=0)
    assert list(found.index) == [*NUMBERS[:5], "q_value", "n_effective", "n", "status"]
    assert_close(found[["r", "p_value"]], [-0.285192, 0.079922], 1e-6)
    assert found["n_effective"] == pytest.approx(38.6403, abs=1e-4)


@given(seed=st.integers(0, 999), n=st.integers(40, 300), shared=st.floats(0, 1))
def test_against_the_definition(seed, n, shared):
    x, y, volatility = ha.fgn(n, 0.7, 3, seed)
    x, y = np.exp(shared * volatility) * [3 * x + y, y] + np.arange(n)
    found = ha.correlation_test(x, y, cycles=False)
    x, y = signal.detrend([x, y])
    (a, b), r = fft.dct([x, y], norm="ortho")[:, 1:] ** 2, stats.pearsonr(x, y)[0]
    factor = max(1, np.mean(x**2 * y**2) / (x.var() * y.var() * (1 + 2 * r**2)))
    worth = 1 + a.sum() * b.sum() / (a @ b) / factor
    slope, t = stats.linregress(y, x).slope, r * np.sqrt((worth - 2) / (1 - r**2))
    margin = stats.t.isf(0.025, worth - 2) * slope / t
    expected = r, slope, slope - margin, slope + margin, 2 * stats.t.sf(abs(t), worth - 2), worth
    assert_close(found[NUMBERS], expected, 1e-7)


@pytest.mark.slow
def test_false_alarms_and_power():
    def test(draw, n, world):
        return decisions.correlations(draw, n, world, peer=lambda x, y: [1])

    sets = {"short": (WORLDS, 400), "slow": (SLOW_WORLDS, 2000)}
    for _, (ours, _, covered) in decisions.over_worlds(decisions.in_pairs(test), sets, 100):
        assert 2 < np.mean([*ours.values()]) <= 6
        assert np.mean([*covered.values()]) >= 92
    assert decisions.alarms(ha.correlation_test(*decisions.related_pair(200)).p_value) >= 85


def test_shared_volatility_is_no_correlation():
    x, y = decisions.volatile_pair(0.5)
    plain = np.array([stats.pearsonr(*pair)[1] for pair in zip(x, y, strict=True)])
    assert decisions.alarms(plain) > 20
    assert 2 < decisions.alarms(ha.correlation_test(x, y).p_value) <= 6
    for p_values in ha.dcca_correlation(x, y, scales=[5, 16, 64]).p_value.T:
        assert 1 < decisions.alarms(p_values) <= 7


def test_the_pacific_follows_el_nino(sst):
    nino = sst.sortby("lat").sel(lat=slice(-5, 5), lon=slice(190, 240)).mean(["lat", "lon"])
    found = sst.hurst.correlation_test(nino)
    middle = found.sel(lat=0, lon=215, method="nearest")
    assert middle.r > 0.9 > 0.001 > middle.q_value
    assert middle.n_effective < middle.n / 4
    assert found.r.min() < -0.3
    assert middle.status == 0


def test_random_walks_are_unrelated_and_mostly_doubtful():
    found = ha.correlation_test(*ha.fbm(500, 0.5, (2, 300), rng=0))
    assert decisions.percent(found.status == 5) > 80
    assert decisions.alarms(found.p_value) <= 5


def test_series_are_matched_by_date(frame):
    other = frame.a.iloc[50:].sample(frac=1, random_state=0)
    found = frame.assign(flat=2.0, early=frame.d.iloc[:55]).hurst.correlation_test(other)
    assert found.n.tolist() == [350, 270, 347, 350, 350, 5]
    assert found.status.tolist()[3:] == ["ok", "constant", "too_short"]
    assert found[NUMBERS].iloc[4:].isna().all(axis=None)
    assert_close(found.loc["a", ["r", "slope", "p_value"]], [1, 1, 0])
    assert_close(
        found.loc["d", NUMBERS], frame.d[50:].hurst.correlation_test(frame.a[50:])[NUMBERS]
    )
    for flat in (frame.a * 0, pd.Series(np.arange(400.0), frame.index)):
        assert frame.d.hurst.correlation_test(flat)["status"] == "constant"
    with pytest.raises(ValueError, match=r"in common|share"):
        frame.hurst.correlation_test(frame.a.shift(1000, freq="D"))


def test_prices_are_compared_by_their_returns(wide):
    expected = np.log(wide.A).diff().hurst.correlation_test(np.log(wide.B).diff(), trend=0)
    assert_close(wide.A.hurst.correlation_test(wide.B, 0, kind="price")[NUMBERS], expected[NUMBERS])
