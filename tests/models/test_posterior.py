"""The posterior, against brute force that shares nothing with it but the prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.fft import dct, idct

import hurst_accessor as ha
from benchmarks.worlds import WORLDS
from hurst_accessor.models.noise import prior
from hurst_accessor.models.noise.errors import Errors
from hurst_accessor.numerics.symmetric import triangle_index
from tests.helpers import assert_close, doubtful

pytestmark = doubtful
ENDS = ["ci_low", "H", "ci_high"]


def from_the_prior(n, count, draws, rng):
    """Values of H, and the log spectra that go with them at cosine coefficients 1 to `count`."""
    every = np.log(2 * n / np.pi * np.sin(np.pi * np.arange(1, count + 1) / (2 * n)))
    knots = np.linspace(0, every[-1], 40)
    shares, means, covariances = prior.cells(n, knots)
    departures = np.vstack(
        [
            rng.multivariate_normal(mean, covariance, size, method="eigh", check_valid="ignore")
            for mean, covariance, size in zip(
                means,
                covariances[:, triangle_index(40)],
                rng.multinomial(draws, shares),
                strict=True,
            )
        ]
    )
    grid = np.linspace(0, 1.5, 1501)
    hurst = rng.choice(grid, draws, p=prior.on_hurst(grid) / prior.on_hurst(grid).sum())
    between = np.array([np.interp(every, knots, row) for row in np.eye(len(knots))])
    return hurst, departures @ between + np.outer(1 - 2 * hurst, every)


@pytest.mark.parametrize("breaks", [None, [20, 70]])
@pytest.mark.parametrize("world", ["fGn", "AR 0.6", "oscillation"])
def test_equals_importance_sampling(world, breaks):
    """Each draw is weighted by its exact restricted likelihood, with no bins."""
    n, count, rng = 100, 63, np.random.default_rng(0)
    hurst, logs = from_the_prior(n, count, 60_000, rng)
    order, weights, times = hurst.argsort(), np.exp(-logs), np.arange(n)
    terms = np.array([times, *(times >= b for b in breaks or ())], float)
    terms = dct(terms, norm="ortho")[:, 1 : count + 1]
    grams = (weights @ (terms[:, None] * terms).reshape(-1, count).T).reshape(-1, *[len(terms)] * 2)
    constants, errors = logs.sum(axis=1) + np.linalg.slogdet(grams)[1], []
    for x in WORLDS[world](8, n, 0.7, rng):
        y = dct(x, norm="ortho")[1 : count + 1]
        cross = weights @ (terms * y).T
        fitted = (cross * np.linalg.solve(grams, cross[..., None])[..., 0]).sum(axis=1)
        deviance = (count - len(terms)) * np.log(weights @ y**2 - fitted) + constants
        below = np.exp((deviance.min() - deviance[order]) / 2).cumsum()
        expected = hurst[order][below.searchsorted(below[-1] * np.array([0.025, 0.5, 0.975]))]
        found = pd.Series(x).hurst.fit("auto", cycles=False, breaks=breaks)[ENDS].astype(float)
        errors.append((found - expected) / (expected[2] - expected[0]))
    # As a share of the interval's width. The bins, and the normal form of their likelihood, are
    # at their roughest in so short a record.
    assert np.abs(errors).mean() < (0.1 if world == "oscillation" else 0.05)


@pytest.mark.parametrize("n", [64, 500, 4000])
def test_is_calibrated_on_draws_from_the_prior(n):
    """If the posterior is right, the true H lies below each quantile that often."""
    rng, count = np.random.default_rng(n), int(2 * n**0.75)
    hurst, logs = from_the_prior(n, count, 1500, rng)
    cosines = np.zeros((len(hurst), n))
    cosines[:, 1:] = np.exp(np.pad(logs, ((0, 0), (0, n - 1 - count)), "edge") / 2)
    x = idct(cosines * rng.standard_normal(cosines.shape), norm="ortho")
    for level in (0.5, 0.95):
        fit, tail = ha.fit(x, "auto", level, cycles=False), (1 - level) / 2
        for name, share in zip(ENDS, (tail, 0.5, 1 - tail), strict=True):
            error = np.sqrt(share * (1 - share) / len(hurst))
            assert abs((hurst < fit[name].values).mean() - share) < 4 * error, (level, name)


def test_a_test_is_a_mixture_of_students_t():
    rng = np.random.default_rng(0)
    shares, sizes = rng.dirichlet(np.ones(5), 3), np.exp(rng.normal(0, 0.5, (3, 5)))
    errors, sums = Errors(shares, sizes, np.array([8.0, 20, 200])), np.array([1.0, -3, 4])
    exact = (shares * 2 * stats.t.sf(np.abs(sums)[:, None] / sizes, errors.dof[:, None])).sum(
        axis=1
    )
    np.testing.assert_allclose(errors.p_values(sums), exact, rtol=0.01)
    assert_close(errors.p_values(errors.margins(0.9)), [0.1] * 3, 1e-9)
