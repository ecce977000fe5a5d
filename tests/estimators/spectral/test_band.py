import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled
from benchmarks.pooling import OUTSIDE, seeded, sloped
from hurst_accessor.operations import intervals
from tests.helpers import assert_close, causes_of, doubtful

BAND = {"min_scale": 10, "max_scale": 100}
X = sloped(1, 3000, 1.3, np.random.default_rng(0))[0]


def test_the_estimates_are_those_of_scipys_tapered_periodogram():
    window = signal.windows.cosine(3000) ** 2
    frequencies, power = (x[31:300] for x in signal.periodogram(X, window=window, detrend="linear"))
    slope = np.polyfit(np.log(frequencies), np.log(power), 1)[0]
    assert ha.periodogram(X, **BAND) == pytest.approx(0.5 - slope / 2, abs=1e-9)
    logs = np.log(frequencies) - np.log(frequencies).mean()
    best = optimize.brentq(lambda h: (power * np.exp((2 * h - 1) * logs)) @ logs, 0, 2)
    assert ha.local_whittle(X, **BAND) == pytest.approx(best, abs=1e-6)
    assert_close(ha.scaling(X, "local_whittle", **BAND).index, frequencies)


@pytest.mark.slow
@doubtful
@pytest.mark.parametrize("outside", OUTSIDE)
@pytest.mark.parametrize(("method", "hurst"), [("local_whittle", 1.5), ("periodogram", 0.2)])
def test_the_interval_holds_whatever_lies_outside(outside, method, hurst, monkeypatch):
    monkeypatch.delattr(intervals, "distribution")  # nothing is simulated
    x = labelled(OUTSIDE[outside](1200, 1500, hurst, seeded("test", outside, method)))
    assert 93 <= covered(x.hurst.fit(method, **BAND), hurst) <= 97


@doubtful
@pytest.mark.parametrize("method", ["local_whittle", "periodogram"])
@pytest.mark.parametrize("lost", [0, 0.05])
def test_a_strong_cycle_just_outside_the_band_does_not_leak_in(method, lost):
    rng = np.random.default_rng(0)
    x = np.where(rng.random((40, 600)) < lost, np.nan, sloped(40, 600, 0.2, rng))
    waves = 100 * np.nanstd(x) * np.sin(2 * np.pi * np.arange(600) / [[140], [9]]).sum(axis=0)
    moved = ha.estimate(x + waves, method, **BAND) - ha.estimate(x, method, **BAND)
    assert np.abs(moved).mean() < 0.02  # the standard error is about 0.2


def test_a_slope_above_one_is_a_finding_and_scales_may_be_durations():
    x = pd.Series(X, pd.timedelta_range(0, periods=3000, freq="250ms"))
    found = x.hurst.fit("local_whittle", min_scale="2500ms", max_scale="25s")
    assert found.status == "ok"
    assert 1.1 < found.ci_low < 1.3 < found.ci_high < 1.5
    assert x.hurst.rolling(1000).local_whittle(**BAND).iloc[-1] == ha.local_whittle(
        X[-1000:], **BAND
    )


def test_a_bend_inside_the_band_is_warned_of():
    x = sloped(
        1, 8000, 0.5, np.random.default_rng(0), lambda periods: np.maximum(periods, 25) ** 2
    )[0]
    assert causes_of(lambda: ha.fit(x, "periodogram", **BAND))[1] == ("bend",)
    assert pytest.approx(0.5, abs=0.07) == ha.fit(x, "periodogram", min_scale=4, max_scale=25).H


def test_compare_gives_its_scales_to_a_spectral_method_only_if_no_other_takes_them():
    x = ha.fgn(3000, 0.7, rng=0)
    assert ha.compare(x, ["dfa", "periodogram"], **BAND).periodogram == ha.periodogram(x)
    assert ha.compare(x, ["periodogram"], **BAND).periodogram == ha.periodogram(x, **BAND)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_scale": 100, "max_scale": 10}, "less than max_scale"),
        ({"min_scale": 100, "max_scale": 110}, "fewer than 8 frequencies"),
        ({"min_scale": 10, "bandwidth": 0.5}, "only one of"),
        ({"max_scale": 100, "taper": True}, "taper of its own"),
    ],
)
def test_a_band_that_cannot_work_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ha.local_whittle(X, **options)


@pytest.mark.slow
@doubtful
def test_the_memory_test_keeps_its_level_in_a_band():
    red = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal((1000, 200)))
    found = ha.memory_test(red, "local_whittle", min_scale=4, max_scale=40)
    assert 0.01 < float((found.p_value < 0.05).mean()) < 0.07
