"""The lowest cosine coefficients of a series, as fast at any length as at a power of two."""

import functools

import numpy as np

from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel

from .least_squares import fill_wave
from .simd import unsigned
from .types import Array, Floats

# Below this length, an awkward one costs little.
_MIN_LENGTH = 1000
# A Kaiser-Bessel kernel this many ordinates wide, on a grid twice as fine, keeps eight digits.
_WIDTH, _BETA, _SUBDIVISIONS = 10, 23.4, 1 << 13


def cosine_coefficients(rows: Floats, count: int | None = None) -> Floats:
    """The orthonormal DCT-II of each row: at least its first `count` coefficients, or all.

    A length with a large prime factor is several times slower in an FFT. The transform is then
    taken at a fast length, and interpolated to the frequencies wanted (a non-uniform FFT).
    """
    from scipy.fft import dct, next_fast_len, rfft

    n = rows.shape[1]
    if n <= _MIN_LENGTH or next_fast_len(n) == n:
        return np.asarray(dct(rows, norm="ortho"))
    size, middle = next_fast_len(2 * n, real=True), n // 2
    correction, centred = _correction(size), np.zeros((len(rows), size))
    np.multiply(rows[:, middle:], correction[: n - middle], out=centred[:, : n - middle])
    np.multiply(rows[:, :middle], correction[middle:0:-1], out=centred[:, size - middle :])
    return _interpolate(rfft(centred, overwrite_x=True), size, n, min(count or n, n), _kernel())


@cached_arrays(megabytes=16)
def trend_coefficients(n: int, count: int, degree: int) -> Floats:
    """Coefficients 0 to `count` of Legendre's polynomials, from the straight line on."""
    legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree).T[1:]
    return cosine_coefficients(legendre.astype(np.float64), count + 1)[:, : count + 1].copy()


@functools.cache
def _kernel() -> Floats:
    """A row of weights for each fraction of an ordinate."""
    offsets = np.linspace(0, 1, _SUBDIVISIONS + 1)[:, None] + _WIDTH // 2 - 1 - np.arange(_WIDTH)
    return np.asarray(np.i0(_BETA * np.sqrt(1 - (2 * offsets / _WIDTH) ** 2)))


@cached_arrays(megabytes=64)
def _correction(size: int) -> Floats:
    """One over the kernel's Fourier transform, at each distance from the middle of a series."""
    root = np.sqrt(_BETA**2 - (np.pi * _WIDTH * np.arange(size // 4 + 2) / size) ** 2)
    return np.asarray(root / (_WIDTH * np.sinh(root)))


@kernel
def _interpolate(transform: Array, size: int, n: int, count: int, table: Floats) -> Floats:
    out, weights = np.empty((len(transform), count)), np.empty(_WIDTH)
    # A half sample lies between the middle of the series and its middle value, if n is even.
    lag, real, imag = (1 - n % 2) * np.pi / (2 * n), np.empty(count), np.empty(count)
    fill_wave(np.arange(float(count)), 0.25 + lag / (2 * np.pi), real, imag)
    for j in range(count):
        ordinate = j * size / (2 * n)
        step, rest = divmod((ordinate - int(ordinate)) * _SUBDIVISIONS, 1.0)
        for k in range(_WIDTH):
            weights[k] = table[int(step), k] * (1 - rest) + table[int(step) + 1, k] * rest
        first, norm = int(ordinate) - _WIDTH // 2 + 1, np.sqrt((2 if j else 1) / n)
        inside = first >= 0 and first + _WIDTH <= transform.shape[1]
        for i in range(len(transform)):
            a = b = 0.0
            for k in range(_WIDTH):
                if inside or 0 <= first + k < transform.shape[1]:
                    value = transform[i, unsigned(first + k)]
                else:
                    value = transform[i, -first % size - k if first + k < 0 else size - first - k]
                    value = value.conjugate()
                a, b = a + weights[k] * value.real, b + weights[k] * value.imag
            out[i, j] = (a * real[j] + b * imag[j]) * norm
    return out
