"""The lowest cosine coefficients of a series, as fast at any length as at a power of two."""

import functools
import itertools

import numpy as np

from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.linking import in_python

from .batch import runs
from .least_squares import fill_wave
from .simd import LANES, fma, load_run, sum_of_lanes, unsigned
from .types import Floats, Ints

# Below this length, an awkward one costs little.
_MIN_LENGTH = 1000
# A Kaiser-Bessel kernel this many ordinates wide, on a grid twice as fine, keeps eight digits.
_WIDTH, _BETA, _SUBDIVISIONS = 10, 23.4, 1 << 13
# Its weights for the real and the imaginary parts, in whole vectors.
_PADDED = -(-2 * _WIDTH // LANES) * LANES


def cosine_coefficients(
    rows: Floats, count: int | None = None, lengths: Ints | None = None
) -> Floats:
    """The orthonormal DCT-II of each row: at least its first `count` coefficients, or all.

    A length with a large prime factor is several times slower in an FFT. The transform is then
    taken at a fast length, and interpolated to the frequencies wanted (a non-uniform FFT).
    """
    from scipy.fft import dct

    width = rows.shape[1]
    alike = [(width, slice(0, len(rows)))] if lengths is None else runs(lengths)
    if len(alike) == 1 and not _size_for(n := alike[0][0]):
        return np.asarray(dct(rows[:, :n], norm="ortho"))
    out = np.zeros((len(rows), min(count or width, width)))
    for size, sharing in itertools.groupby(alike, lambda run: _size_for(run[0])):
        if size:
            _by_interpolation(rows, list(sharing), size, out)
            continue
        for n, own in sharing:
            out[own, :n] = dct(rows[own, :n], norm="ortho")[:, : out.shape[1]]
    return out


def cosines_of_sets(sets: Floats, count: int, lengths: Ints) -> Floats:
    """The first `count` coefficients of some rows for each series."""
    rows, each = sets.reshape(-1, sets.shape[2]), lengths.repeat(sets.shape[1])
    found = cosine_coefficients(rows, count, each)[:, :count] if len(rows) else rows[:, :count]
    return found.reshape(*sets.shape[:2], found.shape[1])


def trend_coefficients(lengths: Ints, counts: Ints, degree: int) -> Floats:
    """For each length: an orthonormal basis of the polynomials up to the third `degree`, less the
    constant, as cosine coefficients 0 to its count.

    A second difference multiplies a coefficient by -4 sin²(θ/2), and leaves terms from the ends.
    """
    _, firsts, index = np.unique(lengths, return_index=True, return_inverse=True)
    lengths, counts, numbers = lengths[firsts], counts[firsts], np.arange(counts.max() + 1)
    basis = np.zeros((len(lengths), degree, len(numbers)))
    for d in range(degree):
        used, row = numbers[1 + d % 2 :: 2], basis[:, d, 1 + d % 2 :: 2]
        squares = np.sin(used * (np.pi / 2 / lengths[:, None])) ** 2
        row[:] = np.sqrt(1 - squares) * (used <= counts[:, None]) / squares ** (1 + d // 2)
        if d == 2:
            row -= np.einsum("ij,ij->i", row, basis[:, 0, 1::2])[:, None] * basis[:, 0, 1::2]
        row /= np.sqrt(np.einsum("ij,ij->i", row, row))[:, None]
    return basis[index]


def _size_for(n: int) -> int:
    """That of the FFT from which to interpolate, or zero if the length needs none."""
    from scipy.fft import next_fast_len

    return 0 if n <= _MIN_LENGTH or next_fast_len(n) == n else next_fast_len(2 * n, real=True)


def _by_interpolation(rows: Floats, alike: list[tuple[int, slice]], size: int, out: Floats) -> None:
    from scipy.fft import rfft

    first, last, correction = alike[0][1].start, alike[-1][1].stop, _correction(size)
    centred = np.empty((last - first, size))
    for n, own in alike:
        middle, target = n // 2, centred[own.start - first : own.stop - first]
        np.multiply(rows[own, middle:n], correction[: n - middle], out=target[:, : n - middle])
        np.multiply(rows[own, :middle], correction[middle:0:-1], out=target[:, size - middle :])
        target[:, n - middle : size - middle] = 0
    transform, top = rfft(centred, overwrite_x=True), size // 2
    reach = out.shape[1] * size // (2 * min(n for n, _ in alike)) + _PADDED
    # The kernel reaches past both ends of the transform, where that is its own mirror image.
    below, above = transform[:, _WIDTH // 2 - 1 : 0 : -1], transform[:, size - top - 1 :: -1]
    wrapped = np.hstack([below.conj(), transform[:, :reach], above[:, :_PADDED].conj()])
    parts, work = np.ascontiguousarray(wrapped).view(np.float64), np.empty((3, out.shape[1]))
    work[0] = np.arange(out.shape[1])
    for n, own in alike:
        ours = parts[own.start - first : own.stop - first]
        _interpolate(ours, size, n, _kernel(), work, np.zeros(_PADDED), out[own])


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
def _interpolate(
    transform: Floats, size: int, n: int, table: Floats, work: Floats, weights: Floats, out: Floats
) -> None:
    """`transform` has the real and the imaginary part of each ordinate in turn."""
    # A half sample lies between the middle of the series and its middle value, if n is even.
    fill_wave(work[0], 0.25 + (1 - n % 2) / (4 * n), work[1], work[2])
    for j in range(min(out.shape[1], n)):
        ordinate, norm = j * size / (2 * n), np.sqrt((2 if j else 1) / n)
        place = (ordinate - int(ordinate)) * _SUBDIVISIONS
        first, step, rest = 2 * int(ordinate), unsigned(place), place - int(place)
        real, imag = work[1, j] * norm, work[2, j] * norm
        for k in range(_WIDTH):
            weight = table[step, k] * (1 - rest) + table[step + unsigned(1), k] * rest
            weights[2 * k], weights[2 * k + 1] = weight * real, weight * imag
        for i in range(len(transform)):
            out[i, j] = _sum_of_products(weights, transform[i], first)


@in_python(lambda weights, row, first: weights @ row[first : first + len(weights)])
@helper
def _sum_of_products(weights: Floats, row: Floats, first: int) -> float:
    total = load_run(weights, 0) * load_run(row, first)
    for k in range(LANES, _PADDED, LANES):
        total = fma(load_run(weights, k), load_run(row, first + k), total)
    return sum_of_lanes(total)
