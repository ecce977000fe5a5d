import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import METHODS, assert_close, causes_of, doubtful, tolerance, warning_of
from tests.released import streams

SCALES = [5, 8, 13, 32]
KINDS = {
    "noise": lambda x: x,
    "walk": lambda x: x.cumsum(0),
    "price": lambda x: np.exp(x.cumsum(0) / 99),
}
SETTINGS = [
    ("dfa", {"scales": SCALES}),
    ("dfa", {"scales": SCALES, "order": 2, "segments": "overlap", "average": "mean"}),
    ("dfa", {"scales": SCALES, "segments": "all", "regression": "l1", "min_periods": 70}),
    ("rs", {"scales": SCALES}),
    ("rs", {"scales": SCALES, "correction": False}),
    ("dfa", {"window": 60}),
    ("dfa", {"window": 60, "min_periods": 40}),
    ("rs", {"window": 60, "min_periods": 40}),
    ("local_whittle", {"window": 60, "min_periods": 40}),
]


def batch(x, method, window=None, min_periods=None, kind="noise", **options):
    """What the stream must hold after the rows of `x`."""
    x = x[-(window or len(x)) :]
    enough = np.isfinite(x).sum(axis=0) >= (min_periods or window or 0)
    padded = np.vstack([x, np.full((64, x.shape[1]), np.nan)])
    # A column at a time, so that no tile is involved.
    found = [ha.estimate(column, method, kind=kind, **options) for column in padded.T]
    return np.where(enough, found, np.nan)


@pytest.mark.slow
@doubtful
@settings(max_examples=60)
@given(
    st.sampled_from(SETTINGS),
    st.sampled_from(list(KINDS)),
    st.lists(st.sampled_from([1, 1, 2, 7, 33, 90]), min_size=2, max_size=7),
    st.sampled_from([0, 0.003, 0.2]),
    st.sampled_from([3, 35]),
    st.sampled_from(["float64", "float32"]),
)
def test_h_is_the_batch_estimate(setting, kind, sizes, gaps, count, dtype):
    (method, options), rng = setting, np.random.default_rng(sizes)
    x = KINDS[kind](ha.fgn(sum(sizes), 0.7, count, rng).T).astype(dtype)
    x[rng.random(x.shape) < gaps] = np.nan
    stream = ha.Stream(method, kind=kind, **options)
    for end, size in zip(np.cumsum(sizes), sizes, strict=True):
        found = stream.update(x[end - 1]) if size == 1 else stream.extend(x[end - size : end])
        assert_close(found, batch(x[:end], method, kind=kind, **options), 1e-8)
        present = np.isfinite(x[:end][-options.get("window", end) :]).sum(axis=0)
        assert_close(stream.n, np.maximum(present - (kind != "noise"), 0))
        stream = pickle.loads(pickle.dumps(stream))
        np.testing.assert_array_equal(stream.H, found)


@doubtful
@pytest.mark.parametrize("method", [*METHODS, np.std])
def test_a_window_takes_any_method(method):
    x, stream = ha.fgn(140, 0.7, rng=1), ha.Stream(method, window=128)
    assert np.isnan(stream.H)
    assert np.isnan(stream.extend(x[:127]))
    found = [copy.deepcopy(stream).update(x[127]), stream.extend(x[127:])]
    assert_close(found, ha.estimate([x[:128], x[-128:]], method), tolerance(method))


@doubtful
def test_a_spike_leaves_no_trace():
    x = ha.fgn(400, 0.7, 40, rng=2).T
    spiked, plain = ha.Stream(window=252), ha.Stream(window=252)
    spiked.update(np.full(40, 1e12))
    for tick in x:
        spiked.update(tick)
    np.testing.assert_array_equal(spiked.H, plain.extend(x))


@doubtful
@pytest.mark.parametrize(("method", "options"), [("dfa", {}), ("rs", {}), ("dfa", {"window": 252})])
def test_step_ten_million_is_exact_and_no_larger(method, options):
    x, scales = 1e4 + np.random.default_rng(3).standard_normal(10**7), [8, 32, 128]
    stream = ha.Stream(method, scales=scales, **options)
    stream.extend(x[:1000])
    size = len(pickle.dumps(stream))
    stream.extend(x[1000:-1])
    expected = ha.estimate(x[-options.get("window", 0) :], method, scales=scales)
    assert_close(stream.update(x[-1]), expected, 1e-10)
    assert len(pickle.dumps(stream)) == size


@doubtful
@pytest.mark.parametrize("method", ["dfa", "rs"])
@pytest.mark.parametrize("kind", ["noise", "walk"])
def test_hard_series_without_a_window(method, kind):
    x, t = ha.fgn(300, 0.7, rng=4), np.arange(300)
    columns = [1e200 * x, 1e-200 * x, 1e9 + x, 0 * x, 0.1 * t, x * (t > 150), x * 1.5**t, t // 8]
    data, stream = np.transpose(columns), ha.Stream(method, scales=[4, 8, 16], kind=kind)
    for part in np.array_split(data, 40):
        stream.extend(part)
    assert_close(stream.H, batch(data, method, scales=[4, 8, 16], kind=kind), 1e-8)


@pytest.mark.parametrize("options", [{"window": 300}, {"scales": SCALES}])
def test_labels(options, frame):
    frame, stream = frame.fillna(0.5), ha.Stream(**options)
    stream.extend(frame.iloc[:-1].iloc[::-1])
    expected = frame.tail(options.get("window", 400)).hurst.dfa(scales=options.get("scales"))
    pd.testing.assert_series_equal(stream.update(frame.iloc[-1]), expected)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(stream)).H, expected)
    assert stream.n.index.equals(frame.columns)
    assert isinstance(stream.update(np.zeros(4)), np.ndarray)


def test_a_store_is_read_chunk_by_chunk(grid, tmp_path):
    grid.drop_vars("month").chunk(time=12).to_zarr(tmp_path / "grid", consolidated=False)
    stored = xr.open_zarr(tmp_path / "grid", consolidated=False).tas
    stream = ha.Stream("dfa", scales=SCALES)
    stream.extend(stored.isel(time=slice(-1)))
    found, expected = stream.update(stored[-1:].T), grid.hurst.dfa(scales=SCALES)
    xr.testing.assert_allclose(found, expected, atol=1e-8)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(stream)).H, found)
    assert found.attrs["grid_mapping"] == "crs"
    found.to_netcdf(tmp_path / "H.nc")
    stacked = ha.Stream("rs", scales=SCALES)
    found = stacked.extend(grid.stack(cell=["lat", "lon"]))
    xr.testing.assert_equal(pickle.loads(pickle.dumps(stacked)).H, found)


@pytest.mark.parametrize("options", [{"window": 100}, {"scales": SCALES}])
def test_a_refused_update_changes_nothing(options, wide):
    stream, tick = ha.Stream(kind="price", **options), wide.iloc[-1]
    stream.extend(wide.iloc[:-1])
    before = pickle.dumps(stream)
    for call, given_, words in [
        (stream.update, 1.0, r"shape \(2,\), not \(\)"),
        (stream.update, np.ones((3, 2)), "extend"),
        (stream.update, tick.rename({"B": "C"}), "'C' in place of 'B'"),
        (stream.update, tick[::-1], "labels changed"),
        (stream.update, xr.DataArray(tick), "labels changed"),
        (stream.update, ["1", "2"], "real numbers"),
        (stream.update, wide, "extend"),
        (stream.extend, wide.T.to_numpy(), "time first"),
        (stream.extend, wide.assign(B="x"), "real numbers"),
        (stream.extend, 1.0, "update"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            call(given_)
    assert stream.extend(wide.iloc[:0]).equals(stream.H)
    assert pickle.dumps(stream) == before


@pytest.mark.parametrize("options", [{"window": 100}, {"scales": SCALES}])
@pytest.mark.parametrize("bad", [0.0, -3.0])
def test_a_bad_price_spoils_its_series_alone_and_is_told_once(options, bad, wide):
    stream = ha.Stream(kind="price", **options)
    stream.extend(wide.iloc[:500])
    found, words = warning_of(lambda: stream.update(pd.Series({"A": bad, "B": 100.0})))
    assert found.isna().tolist() == [True, False]
    assert words.startswith("invalid: 1 of 2 series ('A')")
    assert stream.extend(wide.iloc[500:]).isna().tolist() == ["window" not in options, False]


@pytest.mark.parametrize("options", [{"window": 100}, {"scales": SCALES}])
def test_misread_input_is_told(options, frame, price):
    stream = ha.Stream(**options)
    stream.extend(frame.a)
    assert "out of order" in warning_of(lambda: stream.extend(frame.a))[1]
    assert "fill value" in warning_of(lambda: stream.update(-9999))[1]
    assert "nonstationary" in warning_of(lambda: ha.Stream(**options).extend(price))[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "scales must be given"),
        ({"method": "whittle"}, "'dfa' or 'rs'"),
        ({"scales": SCALES, "segments": "both"}, "old blocks"),
        ({"scales": [4, 8, 10**12]}, "memory"),
        ({"window": 10}, "window has 10 values"),
        ({"window": "30D"}, "window must be a whole number"),
        ({"window": 100, "min_periods": 5}, "min_periods"),
        ({"window": 100, "missing": "interpolate"}, "missing"),
        ({"window": 100, "ordr": 2}, "order"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ha.Stream(**options)


def stored(version, name):
    folder = Path(streams.__file__).parent / f"streams-{version}"
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_stream_remembers_its_warnings(version):
    stream = stored(version, "warned")
    assert stream._reported == {"fill_value", "constant", "repeated_times", "out_of_order"}
    assert np.isnan(stream.extend(streams.flawed_block())["flat"])  # a warning would raise


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", streams.KINDS)
def test_stored_streams_open_and_resume(name, version):
    (settings_, wrap), stream = streams.KINDS[name], stored(version, name)
    fresh = ha.Stream(**settings_)
    expected = fresh.extend(wrap(streams.PRICES[: streams.SAVED_AT]))
    assert_close(stream.H, expected)
    assert type(stream.H) is type(expected)
    rest = wrap(streams.PRICES[streams.SAVED_AT :])
    assert_close(stream.extend(rest), fresh.extend(rest))


def test_an_unknown_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("hurst_accessor.api.stream._FORMAT", 99)
        stored = pickle.dumps(ha.Stream(window=100))
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        pickle.loads(stored)


def test_a_bad_tick_is_reported_at_once_and_not_judged_at_every_step(monkeypatch):
    from hurst_accessor.diagnostics import outliers

    prices, searches = 100 * np.exp(ha.fbm(500, 0.5, rng=0) / 100), []
    prices[300] *= 3
    search = outliers.find_wild_values
    monkeypatch.setattr(outliers, "find_wild_values", lambda *a: searches.append(a) or search(*a))
    stream = ha.Stream("dfa", window=252, kind="price")
    stream.extend(prices[:300])
    said = [causes_of(lambda tick=tick: stream.update(tick))[1] for tick in prices[300:]]
    assert "outliers" in said[0] + said[1]
    assert not any("differenced_twice" in causes for causes in said)
    assert len(searches) < 5


@pytest.mark.parametrize("unit", [1e-160, 1e100, 1e300])
def test_a_window_in_an_extreme_unit_lets_out_no_warning(unit):
    x, stream = ha.fgn(210, 0.7, rng=0), ha.Stream(window=200)
    stream.extend(unit * x[:200])
    assert_close([stream.update(unit * value) for value in x[200:]][-1], ha.dfa(x[10:]))
