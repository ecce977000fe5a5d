"""Exact generators of series with a known Hurst exponent."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.bibliography import cited
from hurst_accessor.models import processes as theory
from hurst_accessor.numerics.types import Floats

Size: TypeAlias = int | Sequence[int] | None
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None

_VALUES_PER_BATCH = 1 << 18
_COPIES_IN_SCRATCH = 12
_MAX_SEED = 10_000


def random_generator(rng: Seed) -> np.random.Generator:
    seed: Any = rng
    if isinstance(rng, range):
        seed = checks.listed("rng", rng, _MAX_SEED, "numbers")
    elif isinstance(rng, float) and rng.is_integer():
        seed = int(rng)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError, OverflowError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(
            "rng must be a whole number of at least 0, a numpy Generator or None, not "
            f"{checks.shown(rng)}."
        ) from None


@cited
def fgn(n: int, hurst: float, size: Size = None, rng: Seed = None) -> Floats:
    """Draw fractional Gaussian noise with mean 0 and variance 1.

    Parameters
    ----------
    n : int
        The length of each series.
    hurst : float
        The Hurst exponent, between 0 and 1.
    size : int or tuple of int, optional
        The shape of the leading axes, for many independent series.
    rng : int or numpy.random.Generator, optional
        A seed or a generator. Numpy's global state is never used.

    Returns
    -------
    ndarray
        Of the shape `size` + (n,), with time last. The values have no unit.

    Notes
    -----
    This is the textbook model of long memory. Its correlation at lag k is

        (abs(k + 1)^(2H) - 2 abs(k)^(2H) + abs(k - 1)^(2H)) / 2.

    The draw is exact, by circulant embedding. It has no short memory, season or heavy tails, so do
    not judge a method on it alone.

    References
    ----------
    Mandelbrot 1968; Davies 1987

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> ha.fgn(1000, 0.7, size=(2, 3), rng=0).shape
    (2, 3, 1000)
    """
    return _draw(theory.fgn_autocovariance, n, hurst, size, rng)


@cited
def fbm(n: int, hurst: float, size: Size = None, rng: Seed = None) -> Floats:
    """Draw fractional Brownian motion.

    Parameters
    ----------
    n : int
        As in `fgn`.
    hurst : float
        As in `fgn`.
    size : int or tuple of int, optional
        As in `fgn`.
    rng : int or numpy.random.Generator, optional
        As in `fgn`.

    Returns
    -------
    ndarray
        Of the shape `size` + (n,), with time last. The values have no unit.

    Notes
    -----
    It is the cumulative sum of `fgn` with the same arguments. Do not estimate its H without
    `kind="walk"`.

    References
    ----------
    Mandelbrot 1968

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> round(ha.dfa(ha.fbm(5000, 0.7, rng=0), kind="walk"), 2)
    0.73
    """
    noise = fgn(n, hurst, size, rng)
    return np.cumsum(noise, axis=-1, out=noise)


@cited
def arfima(n: int, hurst: float, size: Size = None, rng: Seed = None) -> Floats:
    """Draw Gaussian ARFIMA(0, d, 0) noise with mean 0 and variance 1.

    Parameters
    ----------
    n : int
        As in `fgn`.
    hurst : float
        As in `fgn`.
    size : int or tuple of int, optional
        As in `fgn`.
    rng : int or numpy.random.Generator, optional
        As in `fgn`.

    Returns
    -------
    ndarray
        Of the shape `size` + (n,), with time last. The values have no unit.

    Notes
    -----
    It is white noise summed fractionally, to the order d = hurst - 1/2. The draw is exact. It
    differs from `fgn` at short lags, so do not expect the methods that rest on those to find its H.

    References
    ----------
    Hosking 1981; Davies 1987

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> round(ha.whittle(ha.arfima(5000, 0.7, rng=0), model="arfima"), 2)
    0.69
    """
    return _draw(theory.arfima_autocovariance, n, hurst, size, rng)


@cited
def cascade(levels: int, weight: float) -> Floats:
    """Make the binomial cascade, a multifractal with a known spectrum.

    Parameters
    ----------
    levels : int
        How many times the interval is halved.
    weight : float
        The share, between 0 and 1, that goes to the later half each time.

    Returns
    -------
    ndarray
        2^levels values without a unit, which sum to 1.

    Notes
    -----
    Value k is weight^c (1 - weight)^(levels - c), where c counts the ones in k's binary digits. Its
    h(q) is (1 - log2(weight^q + (1 - weight)^q)) / q. It is not random, so it cannot show a
    method's scatter.

    References
    ----------
    Kantelhardt 2002

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> ha.cascade(2, 0.75).tolist()
    [0.0625, 0.1875, 0.1875, 0.5625]
    """
    levels = checks.whole_number("levels", levels, 1, 40)
    weight = checks.real_number("weight", weight, 0, 1)
    checks.fits(f"levels={levels}", 20 << levels, "Use fewer")
    ones = np.arange(levels + 1)
    by_ones = weight**ones * (1 - weight) ** (levels - ones)
    return np.asarray(by_ones[np.bitwise_count(np.arange(1 << levels))])


def _draw(
    autocovariance: Callable[[int, float], Floats], n: int, hurst: float, size: Size, rng: Seed
) -> Floats:
    n = checks.whole_number("n", n, 1)
    hurst = checks.real_number("hurst", hurst, 0, 1)
    several = isinstance(size, Sequence) and not isinstance(size, str)
    sizes = () if size is None else size if several else (size,)
    shape = [checks.whole_number("size", m, 0) for m in checks.listed("size", sizes, 31, "lengths")]
    values = n * (math.prod(max(length, 1) for length in shape) + _COPIES_IN_SCRATCH)
    subject = f"n={checks.shown(n)} with size={checks.shown(size)}"
    checks.fits(subject, 8 * values, "Draw fewer series at a time, or shorter ones")
    generator = random_generator(rng)
    lags = theory.embedding_lags(n)
    amplitudes = theory.embedding_amplitudes(autocovariance(lags, hurst))
    series = np.empty((math.prod(shape), n))
    step = max(1, _VALUES_PER_BATCH // n)
    for first in range(0, len(series), step):
        rows = series[first : first + step]
        white = theory.white_spectra(generator, len(rows), lags)
        rows[:] = theory.coloured(white, amplitudes)[:, :n]
    return series.reshape(*shape, n)
