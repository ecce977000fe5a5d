"""Series with gaps and starts of their own are fitted together, and each gives its own result."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft

import hurst_accessor as ha
from hurst_accessor.models import prediction, regression, steps
from hurst_accessor.models.noise import bins, errors, posterior
from hurst_accessor.numerics import padded
from hurst_accessor.operations.hypothesis import change, correlation
from tests.helpers import assert_close, doubtful

N = 330
MONTHS = pd.date_range("1980", periods=N + 12, freq="MS")
DRIVERS = pd.DataFrame(ha.fgn(N + 12, 0.8, 2, rng=0).T, MONTHS)
KNOWN = {"covariates": DRIVERS, "breaks": [MONTHS[20], MONTHS[250]]}
CALLS = {
    "trend_test": lambda x: x.trend_test(),
    "trend_test with regressors": lambda x: x.trend_test(**KNOWN),
    "trend_test under ar1": lambda x: x.trend_test(null="ar1"),
    "difference_test": lambda x: x.difference_test(slice("1991"), slice("1995", None)),
    "correlation_test": lambda x: x.correlation_test(DRIVERS[0][:N]),
    "change_test": lambda x: x.change_test(),
    "step_test": lambda x: x.step_test(),
    "memory_test": lambda x: x.memory_test(),
    "diagnose": lambda x: x.diagnose(),
    "regress": lambda x: x.regress(trend=1, **KNOWN),
    "mean_interval": lambda x: x.mean_interval(slice("1981", "1999")),
    "decompose": lambda x: x.decompose(**KNOWN),
    "fracdiff": lambda x: x.fracdiff(0.4),
    "forecast": lambda x: x.forecast(12),
    "forecast with regressors": lambda x: x.forecast(12, trend=1, **KNOWN),
    "forecast of walks": lambda x: x.forecast(12, kind="walk"),
    "futures": lambda x: x.simulate(6, steps=12, rng=0),
    "records": lambda x: x.simulate(6, rng=0),
}
BY_ROW = ("regress", "decompose", "fracdiff", "forecast", "futures", "records")


def table(seed):
    """With seasons that are fixed and that drift, a step, a walk, a long gap and an early end."""
    rng, t = np.random.default_rng(seed), np.arange(N)[:, None]
    x = ha.fgn(N, 0.75, 9, rng).T + 3 * np.sin(t * np.pi / 6) * (np.arange(9) % 2)
    x[:, 1:3] += rng.standard_normal((N // 12 + 1, 12, 2)).cumsum(axis=0).reshape(-1, 2)[:N]
    x[:, 3], x[200:, 4] = x[:, 3].cumsum(), x[200:, 4] + 3
    x[(rng.random(x.shape) < 0.03) & (np.arange(9) % 3 > 0)] = np.nan
    x[t < rng.integers(0, 45, 9)] = x[100:220, 5] = x[-20:, 6] = x[-2, 1:5] = np.nan
    return pd.DataFrame(x, MONTHS[:N])


def numbers(result):
    result = pd.DataFrame(result).drop(columns="q_value", errors="ignore")
    return np.column_stack(
        [
            column.cat.codes if column.dtype == "category" else pd.to_numeric(column)
            for _, column in result.items()
        ]
    ).astype(float)


def assert_each_as_alone(name, x, columns=None):
    together = CALLS[name](x.hurst)
    for k in columns or x:
        alone = CALLS[name](x[[k]].hurst)
        own = together[alone.columns] if name.startswith(BY_ROW) else together.loc[alone.index]
        assert_close(numbers(own), numbers(alone))


@doubtful
@pytest.mark.parametrize("name", CALLS)
def test_each_series_gives_what_it_does_alone(name):
    assert_each_as_alone(name, table(0))


@pytest.mark.slow
@doubtful
@settings(max_examples=60)
@given(st.sampled_from(list(CALLS)), st.integers(1, 10**6))
def test_whatever_the_gaps(name, seed):
    assert_each_as_alone(name, table(seed))


@doubtful
@pytest.mark.parametrize("name", ["trend_test with regressors", "regress", "forecast", "step_test"])
def test_many_that_are_alike_beside_others(name):
    plain = pd.DataFrame(ha.fgn(N, 0.7, 17, rng=1).T, MONTHS[:N], range(9, 26))
    x = table(0).iloc[:, :3].join(plain)
    assert_each_as_alone(name, x, [0, 1, 2, 9, 25])


@doubtful
def test_a_slow_season_keeps_its_own_phase_beside_a_driver():
    """The driver takes one phase of the year, which differs from window to window."""
    t = np.arange(150)
    sun = pd.Series(np.cos(t * np.pi / 6) + ha.fgn(150, 0.5, rng=0) / 50, MONTHS[:150], name="sun")
    x = pd.Series(ha.fgn(150, 0.7, rng=1) + 3 * np.sin(t * np.pi / 6 + 0.4), sun.index)
    found = x.hurst.rolling(96, step=7).trend_test(covariates=sun).dropna(subset="p_value")
    alone = [x[:end].iloc[-96:].hurst.trend_test(covariates=sun)["p_value"] for end in found.index]
    assert len(alone) > 5
    assert_close(found["p_value"], alone)


@doubtful
def test_series_without_a_term_beside_one_with_a_break():
    x = pd.DataFrame(ha.fgn(300, 0.7, 3, rng=0).T, columns=list("abc"))
    x.iloc[:10, 2] = np.nan
    found = x.hurst.regress(breaks={"a": [100]})["coefficient"]
    assert_close(found["a"], x["a"].hurst.regress(breaks=[100])["coefficient"])
    assert found[["b", "c"]].isna().all(axis=None)


#: What each call must do for many series at once, with where that takes them.
TOGETHER = {
    "trend_test with regressors": (posterior.Posterior, "__init__", 1),
    "difference_test": (posterior.Posterior, "__init__", 1),
    "diagnose": (posterior.Posterior, "__init__", 1),
    "mean_interval": (errors.Processes, "errors_of_mean", 1),
    "correlation_test": (correlation.CorrelationTest, "_test", 2),
    "change_test": (change, "_shocks", 0),
    "step_test": (steps, "_scan", 2),
    "regress": (regression, "_mixture", 1),
    "forecast": (prediction.ConditionalForecast, "__init__", 1),
    "futures": (prediction.ConditionalForecast, "__init__", 1),
}


@doubtful
@pytest.mark.parametrize("name", TOGETHER)
def test_twenty_lengths_are_taken_together(name, monkeypatch):
    (owner, function, place), sizes = TOGETHER[name], []
    plain = getattr(owner, function)
    monkeypatch.setattr(
        owner, function, lambda *a, **k: sizes.append(len(a[place])) or plain(*a, **k)
    )
    x = pd.DataFrame(ha.fgn(N, 0.5, 20, rng=0).T, MONTHS[:N])
    CALLS[name](x.mask(np.arange(N)[:, None] < np.arange(20)).hurst)
    assert max(sizes) >= 8


@pytest.mark.slow
@doubtful
@pytest.mark.parametrize("call", ["fit", "forecast"])
def test_terms_of_their_own_are_held_for_few_series_at_a_time(call):
    rng, days = np.random.default_rng(0), pd.date_range("2000", periods=1100)
    x = pd.DataFrame(ha.fgn(1100, 0.5, 200, rng).T, days).mask(rng.random((1100, 200)) < 0.03)
    first = "auto" if call == "fit" else 10
    getattr(x.iloc[:, :2].hurst, call)(first, cycles=[365.25, 500, 800])
    tracemalloc.start()
    getattr(x.hurst, call)(first, cycles=[365.25, 500, 800])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6  # the waves of all the series at once would take twice that


@pytest.mark.slow
def test_recent_gaps_add_little_to_the_memory_of_a_forecast():
    x, ahead, peaks = pd.Series(ha.fgn(600, 0.7, rng=0)), 20_000, []
    gappy = x.mask((x.index > 545) & (x.index <= 590))
    gappy.hurst.forecast(200), x.hurst.forecast(ahead)  # what compiles is not counted
    for one in (x, gappy):
        tracemalloc.start()
        one.hurst.forecast(ahead)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.25 * peaks[0]


@pytest.mark.parametrize("n", [40, 1201, 200_000])
def test_the_covariances_of_bins_are_those_of_a_transform(n):
    knots, size = bins.centres(np.unique(np.geomspace(1, n, 30).astype(int))), min(4 * n, 1 << 16)
    positions = (np.arange(size) + 0.5) * n / size
    hats = [np.interp(positions, knots, row) for row in np.eye(len(knots))]
    found = prediction._covariances(knots[None], np.array([[n]]), 10)[0]
    assert_close(found, fft.dct(hats)[:, :11] / (2 * size), 1e-11)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=5), st.integers(0, 12), st.booleans())
def test_shifted_rows_are_slices_with_zeros_after_them(starts, width, shared):
    rows = np.arange(1.0, 1 + 20 * len(starts)).reshape(-1, 2, 10)[: 1 if shared else None]
    whole = np.pad(np.broadcast_to(rows, (len(starts), 2, 10)), [(0, 0), (0, 0), (0, 12)])
    expected = np.array([row[:, k : k + width] for row, k in zip(whole, starts, strict=True)])
    found = padded.shifted(rows, np.array(starts), width)
    assert_close(np.broadcast_to(found, expected.shape), expected)
