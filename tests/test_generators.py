import numpy as np
import pytest
from scipy import linalg, special

import hurst_accessor as ha
from hurst_accessor.models import processes
from tests import reference
from tests.helpers import assert_close


def arfima_covariance(n, hurst):
    d, k = hurst - 0.5, np.arange(n)
    return special.poch(d, k) / special.poch(1 - d, k)


class UnitVectors(np.random.Generator):
    """Draws the identity in place of noise, which makes a generator show its own covariance."""

    def standard_normal(self, size):
        return np.eye(*size)


@pytest.mark.parametrize("hurst", [0.02, 0.3, 0.5, 0.8, 0.99])
@pytest.mark.parametrize("n", [1, 2, 7, 53])
@pytest.mark.parametrize(
    ("draw", "covariance"), [(ha.fgn, reference.autocovariance), (ha.arfima, arfima_covariance)]
)
def test_covariance_is_exact(draw, covariance, n, hurst):
    root = draw(n, hurst, size=200, rng=UnitVectors(np.random.PCG64()))
    assert_close(root.T @ root, linalg.toeplitz(covariance(n, hurst)), 1e-12)


def test_long_lags_keep_their_digits():
    lag = 10**6
    assert processes.fgn_autocovariance(lag + 1, 0.9)[-1] == pytest.approx(
        0.72 * lag**-0.2, rel=1e-11
    )


def test_shapes_and_seeds():
    assert ha.fgn(10, 0.7).shape == (10,)
    assert ha.arfima(10, 0.7, size=(2, 3)).shape == (2, 3, 10)
    assert_close(ha.fbm(50, 0.3, 2, rng=1), ha.fgn(50, 0.3, 2, rng=1).cumsum(axis=1), 0)
    assert not np.array_equal(ha.fgn(50, 0.3), ha.fgn(50, 0.3))


@pytest.mark.parametrize(
    "arguments", [(0, 0.5), (10, 0), (10, 1), (10, np.nan), (1.5, 0.5), (9, 0.5, -1)]
)
def test_bad_arguments(arguments):
    with pytest.raises((ValueError, TypeError), match="must be"):
        ha.fgn(*arguments)
