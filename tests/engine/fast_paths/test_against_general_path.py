"""Tiles and shared windows must give what one series at a time gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.engine import driver
from hurst_accessor.engine import windows as in_windows
from tests import reference
from tests.helpers import assert_close, doubtful, warning_of

TILED = [
    ("dfa", {}),
    ("dfa", {"order": 0}),
    ("dfa", {"order": 2, "segments": "both"}),
    ("dfa", {"order": 5, "regression": "l1"}),
    ("dfa", {"average": "mean", "segments": "overlap"}),
    ("dfa", {"scales": [3, 4, 50, 99]}),
    ("rs", {}),
    ("rs", {"correction": False}),
]


def zoo(n, seed):
    """Plain series in columns, among every kind that a quick path must hand back."""
    rng, t = np.random.default_rng(seed), np.arange(n)
    x = np.vstack([ha.fgn(n, hurst, 15, rng) for hurst in (0.1, 0.6, 0.97)])
    odd = [
        *(np.nan * x[0], 0 * x[0], 0.1 * t, (-1.0) ** t, np.where(t == 9, np.nan, x[1])),
        *(1e6 + x[2], 1e150 * x[3], 1e-150 * x[4], x[5] + t, x[20].cumsum(), x[6].round()),
        *(np.where(t == n // 3, 1e12, x[7]), np.where(t == 5, np.inf, x[8]), x[9] * (t > n // 2)),
        *(np.where(t % 40 == 0, -9999, x[10]), np.where(t < n // 2, 1e-7, 1) * x[11]),
    ]
    return rng.permutation(np.vstack([x, odd])).T


def without(patch, module, name):
    patch.setattr(module, name, lambda *_: False)


@doubtful
@pytest.mark.parametrize(("method", "options"), TILED, ids=str)
@settings(max_examples=6)
@given(
    st.sampled_from([100, 257, 1200, 5000]),
    st.sampled_from(["noise", "walk", "price"]),
    st.booleans(),
)
def test_tiles(method, options, n, kind, time_first):
    x = zoo(n, n)
    with np.errstate(all="ignore"):
        x = {"noise": x, "walk": x.cumsum(0), "price": np.exp(x.cumsum(0) / n)}[kind]
    x = np.asarray(x, order="C" if time_first else "F")
    alone = [ha.estimate(column, method, kind=kind, **options) for column in x.T]
    assert_close(ha.estimate(x, method, 0, kind=kind, **options), alone)


@pytest.mark.parametrize("dtype", ["float32", "float64", "int16"])
def test_tiles_keep_statuses_and_warnings(dtype, monkeypatch):
    with np.errstate(all="ignore"):
        frame = pd.DataFrame((zoo(1000, 0) * (9 if dtype == "int16" else 1)).astype(dtype))
    before = frame.copy()
    tiled = warning_of(lambda: frame.hurst.fit()), warning_of(lambda: frame.hurst.rs())
    without(monkeypatch, driver, "can_tile")
    plain = warning_of(lambda: frame.hurst.fit()), warning_of(lambda: frame.hurst.rs())
    pd.testing.assert_frame_equal(tiled[0][0], plain[0][0], rtol=0, atol=1e-9)
    assert [words for _, words in tiled] == [words for _, words in plain]
    pd.testing.assert_frame_equal(frame, before)


def test_plain_series_never_leave_their_tiles(monkeypatch):
    x = np.vstack([ha.fgn(1200, hurst, 20, rng=0) for hurst in (0.2, 0.5, 0.9)])
    x[::7] = np.nan
    monkeypatch.delattr(driver, "screened_series")
    assert_close(ha.dfa(x)[1:7], [reference.dfa(one) for one in x[1:7]])
    assert_close(ha.rs(x)[1:7], [reference.rs(one) for one in x[1:7]])
    with pytest.raises(NameError):
        ha.dfa(x, missing="raise")


@doubtful
@pytest.mark.parametrize("gaps", [0, 0.05, 0.9])
@pytest.mark.parametrize(
    "options",
    [{}, {"season": "month", "trend": 1}, {"season": "month", "harmonics": 2, "trend": 3}],
    ids=str,
)
def test_anomalies_in_tiles(options, gaps):
    x = zoo(360, 1)
    x[np.random.default_rng(2).random(x.shape) < gaps] = x[:340, 3] = np.nan
    array = xr.DataArray(x, {"time": pd.date_range("1990", periods=360, freq="MS")}, ("time", "x"))
    alone = np.transpose([array[:, i].hurst.anomalies(**options) for i in range(x.shape[1])])
    sizes = np.abs(np.where(np.isfinite(x), x, 0)).max(axis=0) + 1e-300
    for given_ in (array, array.copy(data=np.asarray(x, order="C")), array[::-1]):
        found = given_.hurst.anomalies(**options).sortby("time")
        assert_close(found / sizes, alone / sizes, 1e-11)
        assert ((found == 0).all("time") == (alone == 0).all(axis=0)).all()


WINDOWED = [
    *TILED[:1],
    *TILED[2:3],
    *TILED[4:6],
    ("dfa", {"segments": "all"}),
    ("dfa", {"order": 2, "scales": [6, 12, 30]}),
    ("dfa", {"segments": "both", "regression": "l1"}),
    ("whittle", {}),
    ("local_whittle", {}),
]
WINDOWS = {
    "rolling": lambda x: x.rolling(120, min_periods=100),
    "span": lambda x: x.rolling("170D", step=2, center=True),
    "expanding": lambda x: x.expanding(),
    "sparse": lambda x: x.expanding(step=7),
}


@doubtful
@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(("method", "options"), WINDOWED, ids=str)
def test_shared_windows(method, options, window, monkeypatch):
    x, kind = zoo(330, 3), "walk" if window == "span" else "noise"
    x = x[:, np.argsort(np.nan_to_num(np.abs(x).max(axis=0)))[np.r_[:8, 20, 30, -12:0]]]
    x[:, ::2][np.random.default_rng(4).random((330, 11)) < 0.04] = np.nan
    windows = WINDOWS[window](pd.DataFrame(x, pd.bdate_range("2001", periods=330)).hurst)
    found = windows.estimate(method, kind=kind, **options)
    without(monkeypatch, in_windows, "can_share_ragged")
    monkeypatch.setattr(in_windows, "_shared_lengths", lambda *_: [])
    assert_close(found, windows.estimate(method, kind=kind, **options))


@doubtful
@pytest.mark.parametrize("hurst", [0.05, 0.95])
def test_a_long_expanding_window_keeps_its_digits_and_never_looks_ahead(hurst):
    x = pd.Series(ha.fgn(60_000, hurst, rng=5))
    found, ends = x.hurst.expanding().dfa(), [999, 31_234, 59_999]
    assert_close(found[ends], [reference.dfa(x.to_numpy()[: end + 1]) for end in ends], 1e-10)
    changed = x.where(x.index <= 31_234, 1e9 * x).hurst.expanding().dfa()
    assert changed[:31_235].equals(found[:31_235])
