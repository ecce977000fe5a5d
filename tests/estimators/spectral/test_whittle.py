"""The Whittle estimators against pyelw, and under level shifts."""

import numpy as np
import pandas as pd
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


@pytest.mark.parametrize(
    ("name", "frequencies", "d"), [("nile_minima", 180, 0.468768), ("nhemi_temp", 371, 0.428622)]
)
def test_added_noise_as_in_longmemoryts_and_pyelw(data_folder, name, frequencies, d):
    x = pd.read_csv(data_folder / f"{name}.csv").iloc[:, -1]
    assert_close(x.hurst.local_whittle(noise=True, frequencies=frequencies), d + 0.5, 2e-4)
    peer = pytest.importorskip("pyelw").LWLFC(noise=True).fit(x.to_numpy(), m=frequencies)
    both = x.hurst.local_whittle(noise=True, shifts=True, frequencies=frequencies)
    assert_close(both, peer.d_hat_ + 0.5, 2e-4)


def test_added_noise_does_not_hide_memory():
    x = ha.fgn(8000, 0.9, size=100, rng=0) + np.random.default_rng(1).normal(0, 2, (100, 8000))
    assert np.median(ha.local_whittle(x, bandwidth=0.8)) < 0.7
    assert abs(np.median(ha.local_whittle(x, noise=True, bandwidth=0.8)) - 0.9) < 0.03


def test_noise_goes_with_no_taper():
    with pytest.raises(ValueError, match="either taper or noise"):
        ha.local_whittle(ha.fgn(500, 0.7, rng=0), noise=True, taper=True)


@pytest.mark.parametrize("trend", [None, 1])
def test_added_noise_has_no_interval(trend):
    x = pd.DataFrame(ha.fgn(500, 0.8, 3, rng=0).T)
    for owner in (x[0].hurst, x.hurst.pool()):
        with pytest.warns(ha.HurstWarning, match="no interval"):
            found = owner.fit("local_whittle", trend=trend, noise=True)
        assert found.H > 0.7
        assert found[["H_corrected", "ci_low", "ci_high"]].isna().all()
    assert x[0].hurst.plot("local_whittle", noise=True).lines
