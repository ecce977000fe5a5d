"""Smooth records, which the model describes, and band-passed ones, which it does not."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import hurst_accessor as ha
from benchmarks import model, worlds
from tests.helpers import causes_of, doubtful


@pytest.mark.parametrize("n", [400, 1000])
def test_low_pass_filtered_noise_is_covered(n):
    covered, _ = model.by_kind(worlds.FILTERED_WORLDS, (0.5,), n, 100)
    assert np.mean(list(covered.values())) >= 88


def butterworth(order, edges, kind, run=signal.sosfiltfilt):
    return lambda x: run(signal.butter(order, 2 * np.array(edges), kind, output="sos"), x)


FILTERS = {
    "band-pass": butterworth(2, [0.01, 0.1], "band"),
    "forwards only": butterworth(4, [0.02, 0.2], "band", signal.sosfilt),
    "high-pass": butterworth(4, 0.02, "high"),
    "far above the band in use": butterworth(4, [0.3, 0.4], "band"),
    "by FFT": lambda x: np.fft.irfft(np.fft.rfft(x) * (np.fft.rfftfreq(len(x)) > 0.01)),
}


@pytest.mark.parametrize("name", FILTERS)
def test_a_record_without_slow_power_does_not_fit(name):
    raw = pd.Series(ha.fgn(1200, 0.7, rng=0))
    filtered = pd.Series(FILTERS[name](raw.values))
    fit, causes = causes_of(lambda: filtered.hurst.fit("auto"))
    assert (fit["status"], causes) == ("out_of_range", ("out_of_range",))
    with pytest.warns(ha.HurstWarning, match="before the filter"):
        filtered.hurst.auto()
    assert raw.hurst.fit("auto")["status"] == "ok"


@doubtful
@pytest.mark.parametrize("world", ["oscillation", "MA -0.5", "season", "AR -0.4"])
def test_other_noise_is_seldom_said_not_to_fit(world):
    x = worlds.WORLDS[world](500, 600, 0.5, np.random.default_rng(0))
    assert (ha.fit(x, "auto").status == 6).mean() <= 0.005
