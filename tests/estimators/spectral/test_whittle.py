"""The Whittle estimators against pyelw, and under level shifts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful

pytestmark = doubtful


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
