import numpy as np
import pytest
from scipy import stats

import hurst_accessor as ha
from benchmarks.calibration import labelled
from benchmarks.noise import autoregress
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
