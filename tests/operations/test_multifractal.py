import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.operations.hypothesis.multifractal import iaaft, shuffled
from tests import reference
from tests.helpers import assert_close, computing_nothing, quietly, warning_of

EVEN = [-4, -2, 0, 2, 4]
FIELDS = ["H", "tau", "alpha", "f_alpha"]
moments = st.lists(
    st.integers(-12, 12).map(lambda k: k / 2), min_size=1, max_size=4, unique=True
).map(sorted)


@pytest.mark.parametrize(
    ("name", "powers", "options", "expected"),
    [
        ("nile", (3, 8), {}, [1.054435, 1.021643, 0.978598, 0.931911, 0.890299]),
        ("GE", (4, 11), {}, [0.588147, 0.532408, 0.502116, 0.497643, 0.478356]),
        (
            "GE",
            (4, 11),
            {"segments": "both", "order": 2},
            [0.579039, 0.542623, 0.513061, 0.490456, 0.453233],
        ),
    ],
)
def test_published_values(records, name, powers, options, expected):
    assert_close(
        records[name].hurst.mfdfa(q=EVEN, scales=2 ** np.arange(*powers), **options).H,
        expected,
        1e-6,
    )


def test_the_cascade_has_its_known_spectrum():
    x, q = ha.cascade(14, 0.75), np.array([-4, -2, -1, 1, 2, 4])
    assert_close(x[[0, 5, -1]] / [0.25**14, 0.75**2 * 0.25**12, 0.75**14], [1, 1, 1])
    found = pd.Series(x).hurst.mfdfa(q=q, scales=2 ** np.arange(4, 11)).H
    theory = pd.Series((1 - np.log2(0.75**q + 0.25**q)) / q, q)
    assert_close(found - found[2], theory - theory[2], 1e-5)


@given(
    st.integers(128, 900),
    moments,
    st.integers(0, 4),
    st.sampled_from(["forward", "both", "overlap", "all"]),
    st.sampled_from(["ols", "l1"]),
)
def test_equals_the_plain_version(n, q, order, segments, regression):
    x, options = (
        np.random.default_rng(n).standard_t(3, (3, n)),
        {"order": order, "segments": segments, "regression": regression},
    )
    found = pd.DataFrame(x.T).hurst.mfdfa(q=q, **options)
    hurst = np.array([reference.mfdfa(one, q, **options) for one in x]).T
    tau = np.array(q)[:, None] * hurst - 1
    alpha = np.gradient(tau, q, axis=0) if len(q) > 1 else tau * np.nan
    for field, expected in zip(
        FIELDS, (hurst, tau, alpha, np.array(q)[:, None] * alpha - tau), strict=True
    ):
        assert_close(found[field], expected, 1e-7)


@given(st.integers(300, 2000), moments, st.integers(1, 3), st.booleans())
def test_equals_the_peers(n, q, order, both):
    fathon, peer = pytest.importorskip("fathon"), pytest.importorskip("MFDFA")
    x, scales = pd.Series(ha.fgn(n, 0.7, rng=n)), np.array([10, 23, 40, 70])
    theirs = fathon.MFDFA(np.cumsum((x - x.mean()).to_numpy()))
    theirs.computeFlucVec(scales, np.array(q), polOrd=order, revSeg=both)
    options = {"scales": scales, "order": order, "segments": "both" if both else "forward"}
    assert_close(x.hurst.mfdfa(q=q, **options).H, theirs.fitFlucVec()[0], 1e-7)
    if both and 0 not in q:
        curves = peer.MFDFA(x.to_numpy(), scales, order, np.array(q))[1]
        assert_close(x.hurst.scaling("mfdfa", q=q, **options) / curves, np.ones_like(curves), 1e-7)


def test_flat_blocks_are_left_out_and_counted(records, dated_table):
    x = records["GE"]
    halted = x.copy()
    halted.iloc[3200:3232] = 0
    found, words = warning_of(lambda: halted.hurst.mfdfa())
    assert abs(found.H[-4] - x.hurst.mfdfa().H[-4]) < 0.05
    assert_close(found.H, reference.mfdfa(halted.to_numpy(), range(-4, 5)), 1e-7)
    _, words = warning_of(lambda: halted.hurst.mfdfa(scales=[16, 32, 64]))
    assert "flat blocks: 3 were left out ('GE')" in words
    starts, t = np.arange(0, len(x) - 32, 53), np.arange(len(x))[:, None]
    anywhere = pd.DataFrame(np.where((starts <= t) & (t < starts + 32), 0, x.to_numpy()[:, None]))
    moved, _ = warning_of(lambda: anywhere.hurst.mfdfa(q=-4))
    assert np.abs(moved.H.to_numpy() - x.hurst.mfdfa().H[-4]).max() < 0.05
    dry = dated_table("camels_us_daily_cfs.csv")["09512280"]
    for segments in ("forward", "all"):
        found, words = warning_of(lambda s=segments: dry.hurst.mfdfa(segments=s))
        assert np.isfinite(found.to_numpy()).all()
        assert "flat blocks" in words
        found, _ = warning_of(lambda s=segments: dry[:900].hurst.mfdfa(q=[-1, 2], segments=s))
        assert_close(
            found.H,
            reference.mfdfa(dry[:900].dropna().to_numpy(), [-1, 2], segments=segments),
            1e-6,
        )


def test_shapes_and_laws(frame, grid, panel, tmp_path):
    q = [-2, 0, 3]
    wide = frame.hurst.mfdfa(q=q)
    assert wide.columns.tolist() == [(field, name) for field in FIELDS for name in frame]
    one = frame.c.dropna().hurst.mfdfa(q=[3, -2, 0])
    assert (one.index.name, one.index.tolist(), list(one)) == ("q", q, FIELDS)
    assert_close(wide.xs("c", axis=1, level=1), one)
    assert_close((frame * 1e200).hurst.mfdfa(q=q), wide)
    assert_close(
        frame.hurst.mfdfa(q=2, scales=[8, 16, 50]).H.iloc[0], frame.hurst.dfa(scales=[8, 16, 50])
    )
    pd.testing.assert_frame_equal(
        dd.from_pandas(frame, npartitions=3).hurst.mfdfa(q=q).compute(), wide
    )
    rolled = frame.hurst.rolling(200, min_periods=190).mfdfa(q=q)
    assert rolled.columns.names == [None, "q", None]
    assert_close(rolled.iloc[-1]["tau"].xs("a", level=1), frame.a[-200:].hurst.mfdfa(q=q).tau)
    grouped, _ = warning_of(
        lambda: panel.hurst.groupby("ticker", "date")["close"].mfdfa(q=q, kind="price")
    )
    assert grouped.index.names == ["ticker", "q"]
    prices = panel[panel.ticker == "E"].set_index("date").close
    assert_close(grouped.loc["E"], prices.hurst.mfdfa(q=q, kind="price"))
    with computing_nothing():
        lazy = grid.chunk(time=100, lon=2).hurst.mfdfa(q=q)
    lazy.to_netcdf(tmp_path / "spectra.nc")
    lazy.to_zarr(tmp_path / "spectra.zarr", consolidated=False)
    expected = grid.hurst.mfdfa(q=q)
    assert expected.H.dims == ("lat", "lon", "q")
    for saved in (
        xr.load_dataset(tmp_path / "spectra.nc"),
        xr.open_zarr(tmp_path / "spectra.zarr", consolidated=False),
    ):
        assert_close(saved.f_alpha, expected.f_alpha)


def test_curves(frame, grid):
    curves = frame.hurst.scaling("mfdfa", q=[-2, 2])
    assert (curves.index.name, curves.columns.names) == ("scale", ["q", None])
    assert_close(curves[2], frame.hurst.scaling("dfa", scales=curves.index))
    assert frame.a.hurst.scaling("MFDFA", q=[-2, 2]).columns.tolist() == [-2, 2]
    cube = grid.chunk(lat=2).hurst.scaling("mfdfa", q=[-2, 2])
    assert cube.dims == ("lat", "lon", "scale", "q")
    assert_close(cube.sel(q=2), grid.hurst.scaling("dfa", scales=cube.scale.values))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"q": []}, "q is empty"),
        ({"q": [1, 2, 2.0]}, "repeated"),
        ({"q": [1e6]}, r"q must be a number in \[-50, 50\]"),
        ({"q": range(10**9)}, "at most 1,000"),
        ({"q": [1, 2]}, "three values of q"),
        ({"surrogates": 10**9}, "surrogates must be at most"),
    ],
)
def test_refusals(frame, options, words):
    with pytest.raises(ValueError, match=words):
        frame.hurst.multifractal_test(**options)


def test_other_refusals():
    with pytest.raises(ValueError, match="at least 128 values"):
        pd.Series(np.arange(127.0)).hurst.mfdfa()
    vast = pd.Series(np.broadcast_to(np.float64(1), 10**9), copy=False)
    with pytest.raises(ValueError, match=r"GB of memory\. Use fewer surrogates"):
        vast.hurst.multifractal_test(surrogates=99_999)


def test_iaaft_keeps_the_values_and_the_memory():
    x = np.exp(ha.fgn(2000, 0.85, rng=0) / 2)
    x = (x - x.mean()) / x.std()
    rows = iaaft(x, shuffled(x, 20, np.random.default_rng(0)))
    assert (np.sort(rows) == np.sort(x)).all()
    assert abs(ha.whittle(rows) - ha.whittle(x)).max() < 0.02
    assert abs(np.corrcoef(rows)[0, 1:]).max() < 0.5


def test_the_test_finds_the_cascade_and_seldom_fgn():
    found = pd.Series(ha.cascade(12, 0.75)).hurst.multifractal_test("shuffle")
    assert (found.p_value, found.n, found.status) == (0.01, 4096, "ok")
    assert_close(found.width, np.ptp(pd.Series(ha.cascade(12, 0.75)).hurst.mfdfa().alpha))
    noise = pd.DataFrame(ha.fgn(500, 0.8, 150, rng=0).T)
    assert (noise.hurst.multifractal_test(surrogates=19).p_value <= 0.05).mean() <= 0.08


def test_a_result_is_a_series_own(grid):
    with quietly():
        every = grid.hurst.multifractal_test(surrogates=9, rng=3)
        lazy = grid.chunk(lat=1, time=100).hurst.multifractal_test(surrogates=9, rng=3)
    alone = (7 * grid[:, 1, 1].astype(float) + 5).hurst.multifractal_test(surrogates=9, rng=3)
    xr.testing.assert_allclose(lazy.compute(), every)
    assert alone.p_value == every.p_value[1, 1]
    assert np.isnan(every.p_value[0, 0])
