"""Noise with a known H that breaks one assumption at a time. Time is the last axis."""

import numpy as np
from scipy import signal, stats

import hurst_accessor as ha

#: Those that `fit` calibrates on fGn.
METHODS = [
    *("am", "av", "ghe", "higuchi", "dfa", "rs", "tta", "ta", "periodogram", "local_whittle"),
    *("whittle", "mle", "awc", "vvl", "lssd", "lsv", "ks"),
]


def autoregress(shocks, phi):
    shocks = shocks.copy()
    shocks[..., 0] /= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], shocks)


def heavy_tailed(n, hurst, count, rng):
    """fGn mapped to Student's t with three degrees of freedom."""
    return stats.t(3).ppf(stats.norm.cdf(ha.fgn(n, hurst, count, rng)))


def skewed(n, hurst, count, rng):
    """Log-normal: the exponential of fGn."""
    return np.exp(ha.fgn(n, hurst, count, rng))


def garch(n, hurst, count, rng):
    """fGn with the volatility of GARCH(1, 1), alpha 0.1 and beta 0.85."""
    x, variance = ha.fgn(n + 200, hurst, count, rng), np.ones(count)
    for t in range(n + 200):
        x[:, t] *= np.sqrt(variance)
        variance = 0.05 + 0.1 * x[:, t] ** 2 + 0.85 * variance
    return x[:, 200:]


def short_memory(n, hurst, count, rng):
    """fGn through an AR(1) filter with coefficient 0.3."""
    return autoregress(ha.fgn(n + 50, hurst, count, rng), 0.3)[:, 50:]
