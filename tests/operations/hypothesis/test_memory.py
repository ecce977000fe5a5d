import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hurst_accessor as ha
from benchmarks.calibration import labelled
from benchmarks.noise import autoregress
from hurst_accessor.operations.hypothesis.fdr import q_values
from tests.helpers import assert_close


def red_noise(phi, n, count=2000):
    return labelled(autoregress(np.random.default_rng(n).standard_normal((count, n)), phi))


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
@pytest.mark.parametrize("n", [252, 1000])
@pytest.mark.parametrize("phi", [0, 0.3, 0.6, 0.9])
def test_size(phi, n, alternative):
    p = red_noise(phi, n).hurst.memory_test(alternative=alternative).p_value
    assert 0 < (p < 0.05).mean() <= 0.07


def test_power():
    persistent, anti = (labelled(ha.fgn(1000, h, 500, rng=0)).hurst for h in (0.8, 0.2))
    p = persistent.memory_test().p_value
    assert (p < 0.05).mean() >= 0.8
    assert 0 < p.min() < 1e-6
    assert (persistent.memory_test(alternative="less").p_value < 0.05).sum() == 0
    assert (anti.memory_test(alternative="two-sided").p_value < 0.05).mean() >= 0.8


def test_the_white_null():
    p = red_noise(0, 252).hurst.memory_test("dfa", "white").p_value
    assert stats.kstest(p, "uniform").statistic < 0.04
    assert (red_noise(0.6, 252).hurst.memory_test("dfa", "white").p_value < 0.05).mean() > 0.9


def test_whittle_has_no_power_against_red_noise():
    p = labelled(ha.fgn(252, 0.8, 500, rng=0)).hurst.memory_test("whittle").p_value
    assert (p < 0.05).mean() < 0.05


def test_a_red_grid_has_next_to_no_discoveries():
    assert (red_noise(0.6, 252, 20_000).hurst.memory_test().q_value < 0.05).sum() <= 2


def test_q_values_span_the_whole_call(grid, panel):
    result = grid.chunk(lat=1).hurst.memory_test().compute()
    p, q = result.p_value.values.ravel()[1:], result.q_value.values.ravel()
    assert np.isnan(q[0])
    assert_close(q[1:], stats.false_discovery_control(p))
    groups = panel.hurst.groupby("ticker", time="date").memory_test(kind="price").drop("A")
    p, q = (groups[field].to_numpy().ravel() for field in ("p_value", "q_value"))
    assert_close(q, stats.false_discovery_control(p))


def test_refusals(frame):
    with pytest.raises(ValueError, match="'ar1', 'white'"):
        frame.hurst.memory_test(null="red")
    with pytest.raises(ValueError, match="Did you mean 'two-sided'"):
        frame.hurst.memory_test(alternative="two_sided")


def plain_lo(x, white):
    x, n = x - x.mean(), len(x)
    rho = x[1:] @ x[:-1] / (x @ x)
    lag = 0 if white else int((1.5 * n) ** (1 / 3) * abs(2 * rho / (1 - rho**2)) ** (2 / 3))
    variance = (
        x @ x + 2 * sum((1 - j / (lag + 1)) * x[j:] @ x[:-j] for j in range(1, lag + 1))
    ) / n
    v, k = np.ptp(x.cumsum()) / np.sqrt(variance * n), np.arange(1, 200)
    return np.log(v * np.sqrt(n)) / np.log(n), 2 * np.sum(
        (4 * k**2 * v**2 - 1) * np.exp(-2 * k**2 * v**2)
    )


@pytest.mark.parametrize("null", ["ar1", "white"])
def test_lo_equals_the_plain_version(null):
    data = pd.DataFrame({h: ha.fgn(500, h, rng=0) for h in (0.1, 0.3, 0.5, 0.7, 0.95)})
    found = data.hurst.memory_test("lo", null)
    expected = np.array([plain_lo(x.to_numpy(), null == "white") for _, x in data.items()])
    np.testing.assert_allclose(found[["H", "p_value"]], expected, atol=1e-9)
    less = data.hurst.memory_test("lo", null, "less").p_value
    np.testing.assert_allclose(less, 1 - expected[:, 1], atol=1e-9)
    last = data[0.7].hurst.rolling(500).memory_test("lo", null).iloc[-1]
    assert last.p_value == pytest.approx(found.p_value[0.7])


def test_lo_on_the_nile(records):
    found = records["nile"].hurst.memory_test("lo")
    assert pytest.approx(1.872961, abs=1e-6) == 663 ** (found.H - 0.5)
    assert found.p_value == pytest.approx(0.02339, abs=1e-5)


@given(st.lists(st.floats(0, 1) | st.just(np.nan), min_size=1).map(np.array))
def test_q_values_equal_scipy(p):
    q, present = q_values(p), ~np.isnan(p)
    assert np.isnan(q[~present]).all()
    assert_close(q[present], stats.false_discovery_control(p[present]), 1e-15)
