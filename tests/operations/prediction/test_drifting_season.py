import numpy as np
import pandas as pd
import pytest
from scipy import signal, special

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful

MONTHS = pd.date_range("1980", periods=384, freq="MS")
ENDS = ["forecast", "ci_low", "ci_high"]
pytestmark = doubtful


def drifting(memory, count, seed=0):
    """A fixed season, and (1 - B^12)^-D of shocks; and the best forecast of its last two years."""
    shocks = np.random.default_rng(seed).standard_normal((52, 12, count))
    weights = special.binom(np.arange(52) + memory - 1, np.arange(52))
    known = shocks * (np.arange(52) < 50)[:, None, None]
    season = 5 * np.sin(np.arange(384) * np.pi / 6)[:, None]
    return (
        pd.DataFrame(season + signal.lfilter(weights, 1, x, axis=0)[20:].reshape(384, -1), MONTHS)
        for x in (shocks, known)
    )


@pytest.mark.parametrize("memory", [0.4, 0.7, 1.0])
@pytest.mark.parametrize("absent", [0, 0.05])
def test_a_drifting_season_is_forecast_nearly_as_by_its_own_process(memory, absent):
    x, best = drifting(memory, 200)
    past = x[:360][np.random.default_rng(1).random(360) >= absent]
    found, truth = past.hurst.forecast(MONTHS[360:]), x[360:].values
    # The best forecast has seen the absent rows, so months that the last year lacks do not count.
    seen = np.tile(MONTHS[348:360].isin(past.index), 2)
    ours, least = (np.std((truth - one.values)[seen]) for one in (found["forecast"], best[360:]))
    assert ours < 1.15 * least
    held = (found["ci_low"].values < truth) & (truth < found["ci_high"].values)
    assert 0.92 < held[:12].mean() < 0.98
    # D comes out low beside a fitted mean, which narrows the intervals of later turns.
    assert 0.88 < held[12:].mean() < 0.98


def test_futures_and_windows_have_the_same_season():
    x = next(drifting(0.8, 1))[0]
    forecast = x.hurst.forecast(30, level=0.8)
    futures = x.hurst.simulate(3000, steps=30, rng=0).quantile([0.5, 0.1, 0.9], axis=1).T
    assert np.abs(futures.values - forecast[ENDS].values).mean() < 0.25
    windows = x.hurst.rolling(200, step=61).forecast(14)["forecast"].dropna()
    assert len(windows) > 1
    for end, row in windows.iterrows():
        assert_close(row, x[:end][-200:].hurst.forecast(14)["forecast"], 1e-8)


def test_a_drifting_season_depends_on_no_other_series_and_no_unit():
    table = pd.concat(
        [next(drifting(d, 1, 3))[0] for d in (0.01, 0.5, 1)], axis=1, keys=list("abc")
    )
    table.iloc[[100, 380]] = np.nan
    for options in ({}, {"trend": 1}, {"kind": "walk"}):
        together = table.hurst.forecast(14, **options)["ci_high"]
        for name in table:
            alone = (1e6 * table[name].dropna() + 7).hurst.forecast(14, **options)["ci_high"]
            assert_close((alone - 7) / 1e6, together[name], 1e-7)


def test_a_listed_season_may_drift_too():
    x = next(drifting(1.0, 1))[0]
    listed = ha.forecast(x.values, 12, cycles=[12]).forecast
    assert_close(listed, x.hurst.forecast(12)["forecast"], 0.3)


def test_a_record_without_a_season_keeps_its_forecast(monkeypatch):
    x = pd.DataFrame(ha.fgn(384, 0.8, 200, rng=0).T, MONTHS)
    found = x.hurst.forecast(12)["forecast"]
    monkeypatch.setattr("hurst_accessor.models.records.MIN_TURNS", 1000)
    assert_close(found, x.hurst.forecast(12)["forecast"], 1e-9)
