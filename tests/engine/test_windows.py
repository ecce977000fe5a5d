"""The law: the value of a window is the estimate of its slice."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.engine import windows
from tests.estimators.test_against_reference import OPTIONS
from tests.helpers import METHODS, assert_close, doubtful, quietly, tolerance

SHARING = ["dfa", "rs", "am", "av", "ghe", "higuchi"]


def by_slices(series, window, method, step=1, center=False, min_periods=None, **options):
    """Pandas cuts the windows, and each is estimated on its own."""
    needed = min_periods or window
    slices = list(series.rolling(window, center=center))[::step]
    return [
        part.hurst.estimate(method, **options) if part.count() >= needed else np.nan
        for part in slices
    ]


@pytest.mark.slow
@pytest.mark.parametrize("method", [*METHODS, pytest.param(np.std, id="own function")])
@given(
    seed=st.integers(0, 2**32),
    window=st.sampled_from([40, 41, "60D", "61D"]),
    step=st.sampled_from([1, 1, 2, 7]),
    center=st.booleans(),
    min_periods=st.sampled_from([34, 40]),
    kind=st.sampled_from(["noise", "walk", "price"]),
    missing=st.sampled_from(["drop", "interpolate", "propagate"]),
    gaps=st.sampled_from([0, 1, 6]),
    late=st.sampled_from([0, 25]),
)
def test_the_law(method, seed, window, step, center, min_periods, kind, missing, gaps, late):
    rng = np.random.default_rng(seed)
    x = ha.fgn(130, 0.6, rng=rng)
    x = x if kind == "noise" else np.exp(x.cumsum() / 20)
    x[rng.integers(0, 130, gaps)] = x[:late] = np.nan
    series = pd.Series(x, pd.bdate_range("2020-01-01", periods=130))
    placement = {"step": step, "center": center, "min_periods": min_periods}
    with quietly():
        found = series.hurst.rolling(window, **placement).estimate(
            method, kind=kind, missing=missing
        )
        expected = by_slices(series, window, method, **placement, kind=kind, missing=missing)
    assert found.index.equals(series.index[::step])
    assert_close(found, expected, tolerance(method))
    if missing == "drop":
        pandas_own = series.rolling(window, center=center, min_periods=min_periods).mean()[::step]
        assert found.isna().equals(pandas_own.isna())


@doubtful
@pytest.mark.parametrize(
    ("method", "options"), [(m, o) for m in SHARING for o in OPTIONS[m]], ids=str
)
def test_sharing_with_every_option(method, options):
    series = pd.Series(ha.fgn(700, 0.7, rng=0) + 20)
    found = series.hurst.rolling(603).estimate(method, **options)[602:]
    windows = np.lib.stride_tricks.sliding_window_view(series, 603)
    assert_close(found, ha.estimate(windows, method, **options), 1e-8)


@pytest.mark.parametrize("method", SHARING)
def test_plain_windows_share_their_work(method, monkeypatch):
    monkeypatch.setattr(windows, "screen", lambda prepared: pytest.fail("a window went alone"))
    found = pd.Series(ha.fgn(12_000, 0.7, rng=0)).hurst.rolling(100).estimate(method)
    assert found.count() == 11_901


@pytest.mark.parametrize("method", SHARING)
@pytest.mark.parametrize("kind", ["noise", "walk"])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + 1e9,
        lambda x: x * 1e-170,
        lambda x: x * 1e120,
        lambda x: x + 1e12 * (np.arange(400) == 150),
        lambda x: x * (np.arange(400) // 90 % 2),
        lambda x: x.cumsum().cumsum(),
        lambda x: np.round(x / 4),
    ],
    ids=["offset", "tiny", "huge", "spike", "dry", "smooth", "sparse"],
)
def test_the_law_on_hard_data(method, kind, change):
    x = change(ha.fgn(400, 0.7, rng=1))
    with quietly():
        found = pd.Series(x).hurst.rolling(64).estimate(method, kind=kind)[63:]
        expected = ha.estimate(np.lib.stride_tricks.sliding_window_view(x, 64), method, kind=kind)
    assert_close(found, expected, 1e-8)


@doubtful
@pytest.mark.parametrize("method", METHODS)
def test_expanding(method):
    series = pd.Series(ha.fgn(90, 0.6, rng=0)).mask(lambda s: s.index == 50)
    found = series.hurst.expanding(min_periods=40, step=10).estimate(method)
    expected = [series[: k + 1].hurst.estimate(method) if k >= 40 else np.nan for k in found.index]
    assert_close(found, expected, tolerance(method))


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(cut=st.integers(60, 199), later=st.sampled_from([np.nan, 0.0, 1e12]))
def test_no_look_ahead(method, cut, later):
    series = pd.Series(ha.fgn(200, 0.6, rng=cut))
    changed = series.where(series.index < cut, later)
    with quietly():
        before, after = (s.hurst.rolling(50).estimate(method)[:cut] for s in (series, changed))
    assert_close(after, before, 0)


@doubtful
@pytest.mark.parametrize("method", METHODS)
def test_a_spike_is_forgotten(method):
    series = pd.Series(ha.fgn(200, 0.6, rng=0))
    with quietly():
        spiked = series.mask(series.index == 60, 1e12).hurst.rolling(50).estimate(method)
    assert_close(spiked[110:], series.hurst.rolling(50).estimate(method)[110:], 1e-12)


@doubtful
@pytest.mark.parametrize("method", SHARING)
def test_the_last_of_a_million_windows(method):
    series = pd.Series(np.random.default_rng(0).standard_normal(10**6) + np.arange(10**6) / 1e3)
    last = series.hurst.rolling(64).estimate(method).iloc[-1]
    assert_close(last, series[-64:].hurst.estimate(method), 1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_a_trading_halt(method):
    returns = ha.fgn(400, 0.5, rng=0) / 100
    returns[100:200] = 0
    with pytest.warns(ha.HurstWarning, match="constant") as caught:
        found = pd.Series(np.exp(returns.cumsum())).hurst.rolling(60).estimate(method, kind="price")
    assert len(caught) == 1
    assert found[158:200].isna().all()
    assert found[259:].notna().all()


def test_a_bad_price_spoils_only_its_windows():
    prices = pd.Series(np.exp(ha.fbm(300, 0.5, rng=0) / 100)).mask(lambda s: s.index == 100, 0)
    status = prices.hurst.rolling(50).fit(kind="price")["status"]
    assert status.index[status == "invalid"].tolist() == list(range(100, 150))


@pytest.mark.parametrize("method", ["dfa", "periodogram", "lsv", np.std])
@pytest.mark.slow
def test_memory_does_not_grow_with_windows_times_length(method):
    series = pd.Series(ha.fgn(24_000, 0.6, rng=0))
    series[:100].hurst.rolling(50).estimate(method)
    tracemalloc.start()
    try:
        series.hurst.rolling(4000).estimate(method)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20_000 * 4000 * 8 / 10


@pytest.mark.parametrize(
    ("window", "options", "message"),
    [
        (20, {}, "at least 24 values"),
        (401, {}, "at most 400"),
        (100, {"min_periods": 10}, "at least 24"),
        (100, {"min_periods": 0}, "at least 24"),
        (100, {"min_periods": 101}, "more than the window"),
        (100, {"step": 0}, "at least 1"),
        (100, {"step": 500}, "smaller step"),
        (100, {"centre": True}, "not centre"),
        (100.5, {}, "whole number"),
        ("10D", {}, "longer window"),
        ("1Y", {}, "'365D'"),
        ("252", {}, "number of values"),
    ],
)
def test_impossible_windows(frame, window, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        frame.hurst.rolling(window, **options).dfa()


def test_other_refusals(frame):
    with pytest.raises(ValueError, match="date-like"):
        frame.reset_index(drop=True).hurst.rolling("90D").dfa()
    with pytest.raises(ValueError, match="at most 400"):
        frame.hurst.expanding(500).dfa()
    vast = pd.DataFrame(np.broadcast_to(np.float64(1), (10**6, 10**6)), copy=False)
    with pytest.raises(MemoryError, match="larger step"):
        vast.hurst.rolling(100).dfa()


def test_all_nan_never_comes_without_a_word(frame):
    frame.iloc[::30, 0] = np.nan
    with pytest.warns(ha.HurstWarning, match=r"'a'.*min_periods"):
        frame.hurst.rolling(50).dfa()
    with pytest.warns(ha.HurstWarning, match="all results are NaN"):
        (frame * np.nan).hurst.rolling(50).fit()
