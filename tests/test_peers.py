"""The calls in docs/peers.md."""

import numpy as np
import pytest

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful, quietly

SCALES = [8, 16, 31, 64, 100]


@pytest.fixture(params=[1000, 1001])
def x(request):
    return ha.fgn(request.param, 0.7, rng=0)


def peer(name):
    return pytest.importorskip(name, reason=f"{name} comes with `make dev`")


@pytest.fixture
def antropy():
    import antropy  # which compiles for ten seconds

    return antropy


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("n", [100, 1200, 20_000])
def test_antropy_dfa(antropy, n):
    x = ha.fgn(n, 0.7, rng=n)
    scales = [m for m in np.floor(4 * 1.2 ** np.arange(60)) if m <= n / 10]
    assert_close(ha.dfa(x, scales=scales), antropy.detrended_fluctuation(x), 1e-8)


@pytest.mark.slow
def test_antropy_higuchi(antropy, x):
    dimension = antropy.higuchi_fd(np.cumsum(x - x.mean()), kmax=10)
    assert_close(ha.higuchi(x, scales=range(1, 11)), 2 - dimension, 1e-8)


@doubtful
@pytest.mark.filterwarnings("ignore:pkg_resources")
def test_nolds(x):
    nolds = peer("nolds")
    overlapping = ha.dfa(x[:-1], scales=SCALES, segments="overlap")
    assert_close(overlapping, nolds.dfa(x, SCALES, fit_exp="poly"))
    assert_close(ha.dfa(x, scales=SCALES), nolds.dfa(x, SCALES, overlap=False, fit_exp="poly"))
    uncorrected = nolds.hurst_rs(x, SCALES, fit="poly", corrected=False)
    assert_close(ha.rs(x, scales=SCALES, correction=False), uncorrected)


@pytest.mark.parametrize("both", [False, True])
def test_fathon(x, both):
    analysis = peer("fathon").DFA(np.cumsum(x - x.mean()))
    analysis.computeFlucVec(np.array(SCALES), revSeg=both, polOrd=2)
    found = ha.dfa(x, scales=SCALES, order=2, segments="both" if both else "forward")
    assert_close(found, analysis.fitFlucVec()[0])


def test_mfdfa(x):
    lags, fluctuation = peer("MFDFA").MFDFA(x, lag=np.array(SCALES), q=2)
    slope = np.polyfit(np.log(lags), np.log(fluctuation[:, 0]), 1)[0]
    assert_close(ha.dfa(x, scales=SCALES, segments="both"), slope)


@doubtful
def test_hurst(x):
    expected, _, (scales, _) = peer("hurst").compute_Hc(x, kind="change", simplified=False)
    assert_close(ha.rs(x, scales=scales, correction=False), expected)


def test_whittlehurst(x):
    # Its search stops at 1e-5, and it counts the Nyquist frequency, which an odd length lacks.
    assert_close(ha.whittle(x), peer("whittlehurst").whittle(x), 1e-5 if len(x) % 2 else 1e-3)


def test_pyelw(x):
    assert_close(
        ha.local_whittle(x, frequencies=50), peer("pyelw").LW().fit(x, m=50).d_hat_ + 0.5, 1e-7
    )


def test_the_raster_recipe_hardly_follows_h():
    from benchmarks.raster_recipe import drawn, recipe

    low, high = drawn(0.3), drawn(0.9)
    assert_close([recipe(low).mean(), recipe(high).mean()], [0.32, 0.46], 0.02)
    with quietly():
        assert_close([ha.whittle(low).mean(), ha.whittle(high).mean()], [0.3, 0.9], 0.06)
