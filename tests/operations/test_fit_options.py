"""`fit` with the methods that it calibrates: its warning, `trend`, `stationary` and ARFIMA."""

import json

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from benchmarks import real_data
from benchmarks.calibration import covered, labelled
from hurst_accessor.models.processes import difference_autocovariance, fgn_autocovariance
from tests.helpers import assert_close, quietly


@pytest.mark.parametrize("world", ["AR 0.6", "AR 0.85", "oscillation", "season"])
def test_warns_when_the_model_fails(world):
    assert real_data.share_warned(real_data.drawn(world, 1000, 0.7, 100)) >= 90


@pytest.mark.slow
def test_is_quiet_on_fgn():
    assert real_data.share_warned(real_data.drawn("fGn", 1000, 0.7, 500)) <= 3
    assert real_data.share_warned(ha.fgn(250, 0.7, (150, 300), rng=0)) <= 3


def test_the_warning_names_the_cause_and_knows_the_scales():
    red, seasonal = (pd.Series(real_data.drawn(w, 2000, 0.5, 1)[0]) for w in ("AR 0.6", "season"))
    for call in (red.hurst.fit, red.hurst.plot, red.hurst.rolling(1000, step=10).fit):
        with pytest.warns(ha.HurstWarning, match=r"short_memory.*fit\('auto'\)") as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(ha.HurstWarning, match=r"cycle of about 12 samples.*anomalies"):
        seasonal.hurst.fit()
    assert red.hurst.fit(min_scale=60)["status"] == "ok"
    assert seasonal.hurst.fit("local_whittle", frequencies=30)["status"] == "ok"


@pytest.mark.parametrize("method", ["dfa", "local_whittle"])
def test_a_trend_is_taken_from_the_simulations_too(method):
    bent = labelled(ha.fgn(100, 0.8, 3000, rng=0) + 9 * np.linspace(-1, 2, 100) ** 3)
    with quietly():
        fit = bent.hurst.fit(method, trend=3)
        assert_close(fit.H, bent.hurst.anomalies(trend=3).hurst.estimate(method), 1e-6)
    assert 92.5 <= covered(fit, 0.8) <= 97.5
    assert (fit.status == 5).mean() < 0.005
    assert json.loads(fit.options)["trend"] == 3


def test_memory_test_allows_for_a_trend():
    tilted = labelled(real_data.drawn("AR 0.3", 250, 0.5) + np.linspace(0, 5, 250))
    assert (tilted.hurst.memory_test().p_value < 0.05).mean() > 0.15
    assert 0 < (tilted.hurst.memory_test(trend=1).p_value < 0.05).mean() <= 0.07


def test_a_trend_is_fitted_through_gaps_and_in_windows(frame):
    tilted = frame["c"] + np.arange(400)
    expected = frame["c"][150:350].hurst.fit(trend=1)
    rolled = tilted.hurst.rolling(200, min_periods=150, step=349).fit(trend=1)
    assert_close(rolled.iloc[1, :5], expected[:5], 1e-8)


@pytest.mark.parametrize("method", ["dfa", "local_whittle"])
@pytest.mark.parametrize("hurst", [0.8, 1.2, 1.7])
def test_past_one(method, hurst):
    x = real_data.wandering(3000, 250, hurst, np.random.default_rng(0))
    with quietly():
        fit = labelled(x).hurst.fit(method, stationary=False)
    assert 92.5 <= covered(fit, hurst) <= 97.5
    assert (fit.status == 0).mean() > 0.95


def test_the_family_past_one():
    gamma = fgn_autocovariance(200, 0.7)
    differenced = -np.diff(np.r_[gamma[1], gamma], 2)
    found = difference_autocovariance(199, 0.7)
    assert_close(found / found[0], differenced / differenced[0], 1e-11)
    np.testing.assert_allclose(
        difference_autocovariance(10**5, 1.0), difference_autocovariance(10**5, 1 + 1e-9), 1e-6
    )
    assert difference_autocovariance(10**5, 1.0)[-1] == pytest.approx(-2 / 99_999**2)


def test_methods_that_saturate_refuse(frame):
    with pytest.raises(ValueError, match="These can: dfa"):
        frame.hurst.fit("rs", stationary=False)


@pytest.mark.parametrize("hurst", [0.2, 0.85])
def test_arfima_is_calibrated_on_arfima(hurst):
    fit = labelled(ha.arfima(500, hurst, 3000, rng=0)).hurst.fit("whittle", model="arfima")
    assert 92.5 <= covered(fit, hurst) <= 97.5
