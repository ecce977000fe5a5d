"""The processes with long memory: their covariances, their spectra, and exact draws from them."""

import functools

import numpy as np

from hurst_accessor.numerics.types import Array, Floats

_SERIES_FROM_LAG = 16
_ALIAS_TERMS = 30


def fgn_autocovariance(lags: int, hurst: float) -> Floats:
    """The autocovariance of unit-variance fGn at lags 0..lags-1."""
    power = 2 * hurst
    near = np.arange(min(lags, _SERIES_FROM_LAG), dtype=float)
    direct = ((near + 1) ** power - 2 * near**power + np.abs(near - 1) ** power) / 2
    # The second difference cancels at long lags; its binomial series in 1/lag² does not.
    far = np.arange(_SERIES_FROM_LAG, lags, dtype=float)
    orders = np.arange(1, 15)
    binomials = np.cumprod((power - orders + 1) / orders)[1::2]
    series = np.polyval(binomials[::-1], 1 / (far * far)) * far ** (power - 2)
    return np.concatenate([direct, series])


def arfima_autocovariance(lags: int, hurst: float) -> Floats:
    """The autocovariance of unit-variance ARFIMA(0, H - 1/2, 0) at lags 0..lags-1."""
    d, lag = hurst - 0.5, np.arange(1, lags)
    return np.concatenate([[1.0], np.cumprod((lag - 1 + d) / (lag - d))])


def difference_autocovariance(lags: int, hurst: float) -> Floats:
    """The fourth central difference of abs(k)^(2H) / (2H - 2), which is k² log k at H = 1.

    Below 1 that is the autocovariance of the differences of fGn, up to a factor.
    """
    power, excess = 2 * hurst, 2 * hurst - 2
    near = np.abs(np.arange(-2.0, min(lags, _SERIES_FROM_LAG) + 2))
    logs = np.log(np.maximum(near, 1))
    # Less k², which has no fourth difference, so that nothing cancels near H = 1.
    direct = np.diff(near**2 * (np.expm1(excess * logs) / excess if excess else logs), 4)
    far, orders = np.arange(_SERIES_FROM_LAG, lags, dtype=float), np.arange(1, 25)
    factors = np.where(orders == 3, 1, power - orders + 1) / orders
    terms = (np.cumprod(factors) * (2.0 ** (orders + 1) - 8))[3::2]
    return np.concatenate([direct, np.polyval(terms[::-1], 1 / (far * far)) * far ** (power - 4)])


def embedding_lags(n: int) -> int:
    """How many lags to embed so that the FFT that yields `n` values is a quick one."""
    from scipy.fft import next_fast_len

    return next_fast_len(n, real=True) + 1


def embedding_amplitudes(autocovariance: Floats) -> Floats:
    """Roots of the eigenvalues of the circulant that embeds a covariance (Davies and Harte)."""
    from scipy.fft import dct

    # The eigenvalues are not negative for fGn or ARFIMA(0, d, 0), rounding aside.
    eigenvalues = np.maximum(dct(autocovariance, type=1), 0)
    amplitudes: Floats = np.sqrt(eigenvalues * (len(eigenvalues) - 1))
    amplitudes[[0, -1]] *= np.sqrt(2)  # these two coefficients have no imaginary part
    return amplitudes


def white_spectra(rng: np.random.Generator, count: int, lags: int) -> Array:
    return rng.standard_normal((count, 2 * lags)).view(np.complex128)


def coloured(white: Array, amplitudes: Floats) -> Floats:
    """A periodic series for each row of `white_spectra`. Any half of one is an exact sample."""
    from scipy.fft import irfft

    return np.asarray(irfft(white * amplitudes, overwrite_x=True), np.float64)


def spectra(model: str, hurst: Floats, frequency: Floats) -> Floats:
    """The spectrum, up to a factor, with one row for each H. Frequency is in cycles a sample, and
    may have a row for each H too.
    """
    chord = 2 * np.sin(np.pi * frequency)
    if model == "arfima":
        return np.asarray(np.exp((1 - 2 * hurst[:, None]) * np.log(chord)))
    coefficients = np.array([_alias_coefficients(h) for h in hurst.tolist()])
    density: Floats = np.exp(-(2 * hurst[:, None] + 1) * np.log(frequency))
    powers = np.polynomial.polynomial.polyvander(frequency**2, _ALIAS_TERMS - 1)
    density += np.einsum("...k,...fk->...f", coefficients, powers)
    return np.asarray(density * chord**2)


@functools.lru_cache(maxsize=1024)
def _alias_coefficients(hurst: float) -> Floats:
    """The sum of abs(u + k)^-s over all k is two Hurwitz zetas. Their Taylor series about u = 0
    has coefficients that do not depend on u, which makes it many times cheaper.
    """
    from scipy.special import binom, zeta

    s, even = 2 * hurst + 1, 2 * np.arange(_ALIAS_TERMS)
    return np.asarray(2 * binom(s + even - 1, even) * zeta(s + even))
