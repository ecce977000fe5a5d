import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hurst_accessor as ha
from hurst_accessor.operations.hypothesis.kendall import Pairs
from tests.helpers import assert_close, doubtful

pytestmark = doubtful


def sen(series, **options):
    return series.hurst.trend_test(**{"null": "white", "slope": "sen"} | options)


def test_the_nile(nile):
    """The values of pymannkendall, whose smallest p is 1 less a number near 1."""
    assert sen(nile)["slope"] == pytest.approx(0.1312336, abs=1e-7)
    assert sen(nile)["p_value"] == pytest.approx(3.9213e-13, abs=2e-16)
    assert_close(sen(nile.iloc[:22])[["slope", "p_value"]], [3.933333, 0.1140288], 1e-6)
    for n, s in ((663, 41345), (22, 57)):
        pairs = Pairs(nile.to_numpy()[None, :n].copy(), np.arange(n)[None] * 1.0)
        assert pairs.score * pairs._deviation + 1 == pytest.approx(s)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 9999),
    n=st.sampled_from([10, 37, 200, 201, 640]),
    shape=st.sampled_from([np.asarray, np.round, np.sign, np.cumsum, lambda x: 1 / x]),
    times=st.sampled_from(["even", "uneven", "repeated"]),
)
def test_against_every_pair(seed, n, shape, times):
    rng = np.random.default_rng(seed)
    x = shape(rng.normal(size=n) + np.linspace(0, rng.normal(), n))
    t = {"even": np.arange(n), "uneven": rng.random(n), "repeated": rng.integers(0, n, n)}[times]
    t = np.sort(t) / t.max()
    early, late = np.nonzero(t[:, None] < t)
    slopes, pairs = (x[late] - x[early]) / (t[late] - t[early]), Pairs(x[None], t[None])
    s = np.sign(slopes).sum()
    assert pairs.score * pairs._deviation == pytest.approx(s - np.sign(s))
    assert pairs.median() == pytest.approx(np.median(slopes), abs=1e-9)
    expected = stats.theilslopes(x, t)
    ends = pairs.interval(np.array([stats.norm.isf(0.025)]))
    assert_close(np.ravel(ends), [expected.low_slope, expected.high_slope])


def test_gaps_and_seasons():
    months = pd.date_range("2000", periods=240, freq="MS")
    noise = pd.Series(ha.fgn(240, 0.5, rng=0) + np.arange(240) / 120, months)
    gappy = noise.mask(months.year.isin([2004, 2005, 2011]))
    years = (gappy.dropna().index - months[0]).days / 365.2425
    assert sen(gappy)["slope"] == pytest.approx(stats.theilslopes(gappy.dropna(), years).slope)
    seasonal = sen(gappy + 20 * np.cos(np.pi * months.month / 6).to_numpy(), null="fgn")
    assert seasonal["slope"] == pytest.approx(sen(gappy)["slope"], abs=0.005)
    assert seasonal["p_value"] < 0.001


def test_a_long_series_takes_little_memory():
    x = ha.fgn(100_000, 0.5, rng=0) + np.arange(100_000) * 1e-5
    tracemalloc.start()
    found = sen(pd.Series(x))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert found["ci_low"] < 1e-5 < found["ci_high"] < found["ci_low"] + 5e-7
    assert (
        abs(stats.kendalltau(np.arange(len(x)), x - found["slope"] * np.arange(len(x)))[0]) < 1e-8
    )
