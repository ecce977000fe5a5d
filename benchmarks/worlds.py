"""Noise with a known H and one flaw of real data each. A world maps (count, n, H, rng) to rows."""

import functools

import numpy as np
from scipy import signal

import hurst_accessor as ha

_SETTLING = 600


def power_law(count, n, hurst, rng):
    """fGn, or above H = 1 the cumulative sum of fGn."""
    return ha.fgn(n, hurst, count, rng) if hurst < 1 else ha.fbm(n, hurst - 1, count, rng)


def arma(count, n, hurst, rng, ar=(), ma=()):
    source = power_law(count, n + _SETTLING, hurst, rng)
    return signal.lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], source)[:, -n:]


def shaped(**terms):
    return functools.partial(arma, **terms)


def resonant(period, radius):
    return shaped(ar=[2 * radius * np.cos(2 * np.pi / period), -(radius**2)])


def fractionally_summed(shocks, n, hurst):
    """The last n values of ARFIMA(0, H - 1/2, 0) on these shocks."""
    k = np.arange(1, shocks.shape[1])
    response = np.r_[1, np.cumprod((k + hurst - 1.5) / k)]
    return signal.fftconvolve(shocks, response[None], axes=1)[:, : shocks.shape[1]][:, -n:]


def heavy_tails(count, n, hurst, rng):
    return fractionally_summed(rng.standard_t(3, (count, 4 * n)), n, hurst)


def garch(count, n, hurst, rng):
    shocks, variance = rng.standard_normal((4 * n, count)), np.ones(count)
    for now in shocks:
        now *= np.sqrt(variance)
        variance = 0.05 + 0.1 * now**2 + 0.85 * variance
    return fractionally_summed(shocks.T, n, hurst)


def noisy(count, n, hurst, rng):
    return power_law(count, n, hurst, rng) + rng.standard_normal((count, n))


def skewed(count, n, hurst, rng):
    x = power_law(count, n, hurst, rng)
    return np.exp(x if hurst < 1 else x / x.std(axis=1, keepdims=True))


reddish = shaped(ar=[0.4])


def trend(count, n, hurst, rng):
    return reddish(count, n, hurst, rng) + np.linspace(0, 3, n)


def season(count, n, hurst, rng, period=12, amplitude=3):
    angle = 2 * np.pi * (np.arange(n) / period + rng.random((count, 1)))
    return reddish(count, n, hurst, rng) + amplitude * (np.sin(angle) + 0.3 * np.sin(2 * angle + 1))


def gaps(count, n, hurst, rng, runs=None):
    """A fifth of the values missing: one by one, or in stretches of n // runs."""
    run = 1 if runs is None else n // runs
    lost = (rng.random((count, n // run + 1)) < 0.2)[:, np.arange(n) // run]
    return np.where(lost, np.nan, reddish(count, n, hurst, rng))


def red_beside(count, n, hurst, rng):
    red = shaped(ar=[0.7])(count, n, 0.5, rng)
    return power_law(count, n, hurst, rng) + 0.7 * red


def dry_half(count, n, hurst, rng):
    return np.maximum(reddish(count, n, hurst, rng), 0)


WORLDS = {
    "fGn": power_law,
    "AR 0.3": shaped(ar=[0.3]),
    "AR 0.6": shaped(ar=[0.6]),
    "AR 0.85": shaped(ar=[0.85]),
    "AR -0.4": shaped(ar=[-0.4]),
    "MA 0.6": shaped(ma=[0.6]),
    "MA -0.5": shaped(ma=[-0.5]),
    "oscillation": resonant(14, 0.8),
    "measurement noise": noisy,
    "heavy tails": heavy_tails,
    "skewed": skewed,
    "GARCH": garch,
    "trend": trend,
    "season": season,
    "scattered gaps": gaps,
    "long gaps": functools.partial(gaps, runs=30),
}
#: Further kinds, measured apart from the sixteen.
OTHER_WORLDS = {
    "ARMA 0.7, -0.4": shaped(ar=[0.7], ma=[-0.4]),
    "ARMA 0.5, 0.5": shaped(ar=[0.5], ma=[0.5]),
    "AR 0.5, 0.3": shaped(ar=[0.5, 0.3]),
    "two AR 0.6": shaped(ar=[1.2, -0.36]),
    "mean of 5": shaped(ma=[1, 1, 1, 1]),
    "sharp oscillation": resonant(9, 0.9),
    "slow oscillation": resonant(30, 0.85),
    "red noise added": red_beside,
    "season of 52.18": functools.partial(season, period=52.18, amplitude=1),
    "dry half the time": dry_half,
}
