"""dma, exact_whittle, and the further options of dfa and local_whittle."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled
from tests import reference
from tests.helpers import assert_close, doubtful

pytestmark = doubtful
ODD = {"scales": [5, 9, 17, 33, 65, 129]}
VARIANTS = [
    ("dfa", {"segments": "all"}),
    ("dfa", {"order": 0}),
    ("dma", {"centred": False}),
    ("local_whittle", {"taper": True}),
    ("local_whittle", {"shifts": True}),
    ("exact_whittle", {"trend": 1}),
]
each_variant = pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)


@pytest.mark.parametrize(
    ("name", "method", "options", "expected"),
    [
        ("nile", "dma", ODD, 0.886345),
        ("nile", "dma", {**ODD, "centred": False}, 0.908075),
        ("nile", "exact_whittle", {}, 0.907458),
        ("nile", "exact_whittle", {"trend": 1}, 0.897067),
        ("nhemi", "exact_whittle", {}, 0.980436),
        ("log price", "exact_whittle", {}, 1.526460),
        ("nile", "local_whittle", {"taper": True}, 0.933947),
        ("nhemi", "local_whittle", {"taper": True}, 0.982775),
        ("nile", "local_whittle", {"shifts": True}, 0.806068),
        ("nhemi", "local_whittle", {"shifts": True, "frequencies": 371}, 0.796937),
        ("nile", "dfa", {"scales": range(16, 65)}, 0.874139),
    ],
    ids=str,
)
def test_published_values(records, name, method, options, expected):
    found = records[name].hurst.estimate(method, **options)
    assert_close(found, expected, 2e-4 if "shifts" in options else 1e-6)


def test_neurokit_leaves_flat_blocks_out_of_alpha_one(records):
    nile, scales = records["nile"], range(4, 17)
    assert_close(nile.hurst.mfdfa(q=2, scales=scales).H, [0.865949], 1e-6)
    assert_close(nile.hurst.dfa(scales=scales), reference.dfa(nile.to_numpy(float), scales=scales))


@given(
    st.integers(200, 2000),
    st.floats(0.2, 0.95),
    st.integers(0, 1),
    st.integers(0, 2),
    st.floats(0.55, 0.8),
)
def test_pyelw(n, hurst, summed, trend, bandwidth):
    pyelw = pytest.importorskip("pyelw")
    x, m = (ha.fbm if summed else ha.fgn)(n, hurst, rng=n), int(n**bandwidth)
    theirs = pyelw.TwoStepELW(trend_order=trend).fit(x, m=m)
    assert_close(ha.exact_whittle(x, trend=trend, frequencies=m), theirs.d_hat_ + 0.5, 1e-5)
    tapered = pyelw.LW(taper="hc").fit(x, m=m).d_hat_ + 0.5
    assert_close(ha.local_whittle(x, taper=True, frequencies=m), min(tapered, 2), 1e-5)
    if not summed:
        # Its search stops early, and in any local minimum: ours must be at least as low.
        peer, found = pyelw.LWLFC().fit(x, m=m), ha.local_whittle(x, shifts=True, frequencies=m)
        data = peer.prepare_data(x, m)
        ours = min(
            peer.objective([found - 0.5, theta], data)
            for theta in [0, *np.geomspace(1e-3, 1e5, 900)]
        )
        assert ours <= peer.objective_ + 1e-6


def test_level_shifts_do_not_pass_for_memory():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 4000)) + (
        rng.standard_normal((200, 4000)) * (rng.random((200, 4000)) < 0.002)
    ).cumsum(axis=1)
    assert np.median(ha.local_whittle(x)) > 0.85
    assert abs(np.median(ha.local_whittle(x, shifts=True, bandwidth=0.8)) - 0.5) < 0.03


def test_a_block_at_every_start_steadies_rolling_estimates():
    windows = pd.Series(ha.fgn(3000, 0.5, rng=0)).hurst.rolling(252)
    assert windows.dfa(segments="all").diff().std() < 0.15 * windows.dfa().diff().std()


@pytest.mark.parametrize("segments", ["forward", "all"])
@pytest.mark.parametrize("order", [2, 3, 10])
def test_high_orders_keep_their_digits(order, segments):
    noise, t = ha.fgn(700, 0.6, 9, rng=order), np.linspace(0, 1, 700)
    options = {"order": order, "segments": segments}
    assert_close(
        ha.dfa(noise + 1e5 * t, **options), [reference.dfa(x, **options) for x in noise], 1e-7
    )


@each_variant
def test_the_laws_hold(method, options, frame, grid):
    def estimate(data, **more):
        return data.hurst.estimate(method, **options, **more)

    found = estimate(frame)
    assert_close(
        found, [ha.estimate(x.dropna().values, method, **options) for _, x in frame.items()]
    )
    assert_close(estimate(frame * 1e-200), found, 1e-7)
    assert_close(estimate(frame + 1e6), found, 1e-6)
    assert_close(
        estimate(pd.concat([frame.a[:1] * 0, frame.a.cumsum()], ignore_index=True), kind="walk"),
        found.a,
        1e-7,
    )
    assert_close(estimate(grid.chunk(time=70, lat=3)), estimate(grid))
    rolled = frame.hurst.rolling(200, min_periods=150).estimate(method, **options)
    assert_close(
        rolled.iloc[[250, 399]],
        [
            estimate(frame.iloc[end - 199 : end + 1]).where(
                lambda h, end=end: rolled.iloc[end].notna()
            )
            for end in (250, 399)
        ],
        1e-8,
    )


@each_variant
def test_fit_covers(method, options):
    for hurst in (0.5, 0.8):
        result = labelled(ha.fgn(125, hurst, 2000, rng=1)).hurst.fit(method, **options)
        assert 92.5 <= covered(result, hurst) <= 97.5


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("dma", {"scales": [4, 9, 17]}, "odd scales"),
        ("local_whittle", {"taper": True, "shifts": True}, "not both"),
        ("mfdfa", {}, r"\.hurst\.mfdfa\(\)"),
    ],
)
def test_refusals(frame, method, options, words):
    with pytest.raises(ValueError, match=words):
        frame.hurst.estimate(method, **options)
