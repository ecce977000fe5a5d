"""A step in the mean at an unknown time.

For every time at once, the step is estimated on the cosine coefficients, each weighted by the
fitted spectrum. Its score traces a curve on a sphere, whose length gives the chance of so large a
maximum (Hotelling's tube formula). For that the noise is fitted as if there were no step, which
keeps the test's level. For the step's size and time, it is fitted again without it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import rows_by_length, runs
from hurst_accessor.numerics.dct import trend_coefficients
from hurst_accessor.numerics.least_squares import fill_wave
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.padded import one_if_equal, rows_of, zero_after
from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel, reduction

from .fitted import FittedModel
from .mean.weights import weights_of_term
from .noise.bins import centres
from .noise.errors import Errors

# No step is sought so near an end that the band blurs it, up to this share of the record; nor where
# the user's terms leave less than this share of it.
_EDGE, _LEAST_OWN = 0.02, 1e-4
# The cycles are sought again without a step that is this unlikely, since it may have hidden them.
_CLEAR, _UNREMARKABLE = 0.01, 0.25
# The formula counts each time that the score crosses a high level, and in simulated noise one peak
# crosses it about twice.
_CROSSINGS = 2
# A shock is wild beyond so many standard deviations.
_WILD = 3
_VALUES_IN_CACHE = 1 << 15


class Steps(NamedTuple):
    """By series. Times count values from the first, and sizes are standardised."""

    p_value: Floats
    #: The first value at the new level, and the ends of its interval.
    at: Ints
    earliest: Ints
    latest: Ints
    size: Floats
    margin: Floats
    #: Of the series without its step: H, and whether it looks like a random walk, or is constant.
    hurst: Floats
    wanders: Bools
    exact: Bools
    #: Whether a straight line would explain the series as well.
    like_a_line: Bools


class _Scan(NamedTuple):
    """Weighted least squares of a step at each time, beside the fixed terms."""

    #: By series: its values, its coefficients, and the first time that is tried.
    lengths: Ints
    counts: Ints
    first: Ints
    #: By series and time: the square of the step's score, or zero where none is tried.
    squares: Floats
    #: By series: the length of the curve of the scores.
    length: Floats
    #: By series and coefficient: the weights, and the series and the fixed terms times their roots.
    roots: Floats
    values: Floats
    fixed: Floats

    @property
    def at(self) -> Ints:
        return np.asarray(np.maximum(self.first, self.squares.argmax(axis=1)))

    def take(self, rows: Ints) -> "_Scan":
        return _Scan._make(field[rows] for field in self)

    def own_part(self, columns: Floats) -> Floats:
        """What the fixed terms leave of each series' column, weighted."""
        return _without(columns[:, : self.roots.shape[1]] * self.roots, self.fixed)

    def own_step(self, at: Ints) -> Floats:
        return self.own_part(_step_cosines(at, self.lengths, self.roots.shape[1]))


def p_step(fitted: FittedModel) -> tuple[Floats, Ints]:
    """The chance of so large a step anywhere, and where it is. NaN if there is no room for one."""
    from scipy.special import erfc

    scan = _scan(fitted, *fitted.beside_a_line().log_spectrum())
    top = scan.squares.max(axis=1)

    def tube() -> Floats:
        return np.asarray(
            scan.length / (np.pi * _CROSSINGS) * np.exp(-top / 2) + erfc(np.sqrt(top / 2))
        )

    # Widening only raises a p-value, so a large one can do without.
    if fitted.null == "auto" and len(rows := np.flatnonzero(tube() < _UNREMARKABLE)):
        top[rows] /= _widening_by_wild_shocks(scan.take(rows))
    return np.where(top > 0, np.minimum(tube(), 1), np.nan), _sharpened(scan, fitted)


def _sharpened(scan: _Scan, fitted: FittedModel) -> Ints:
    """The band blurs a step over a few values. Of those, this takes the best by least squares."""
    if fitted.null != "auto":
        return scan.at
    rough, at, n = scan.at, np.empty(len(scan.first), np.int64), scan.lengths
    for blur, rows in rows_by_length(np.ceil(n / scan.counts / 2).astype(np.int64)):
        places = (rough[rows, None] + np.arange(-4 * blur, 4 * blur)).clip(0, n[rows, None] - 1)
        near, before = fitted.residual[rows[:, None], places], np.arange(3 * blur, 5 * blur + 1)
        sums = (near - near.mean(axis=1, keepdims=True)).cumsum(axis=1)[:, before - 1]
        at[rows] = rough[rows] + (sums**2 / (before * (8 * blur - before))).argmax(axis=1) - blur
    at = at.clip(scan.first, n - scan.first)
    return np.where(scan.squares[np.arange(len(at)), at] > 0, at, rough)


def _widening_by_wild_shocks(scan: _Scan) -> Floats:
    """One huge shock and its slow decay look like a step. As in White's errors, the variance of
    the score counts the shocks where the step draws on them, as far as they exceed normal ones.
    """
    from scipy.fft import idct, next_fast_len

    step = scan.own_step(scan.at)
    step /= np.sqrt(np.einsum("ij,ij->i", step, step))[:, None] + 1e-150
    rest = scan.values - np.einsum("ij,ij->i", step, scan.values)[:, None] * step
    excess = np.empty(len(step))
    for size, rows in rows_by_length(np.array([next_fast_len(n, True) for n in scan.counts])):
        weights, shocks = idct([step[rows], rest[rows]], n=size, norm="ortho") ** 2
        shocks /= shocks.mean(axis=1, keepdims=True) + 1e-300
        excess[rows] = np.einsum("it,it->i", weights, np.maximum(shocks - _WILD**2, 0))
    return 1 + excess


def without_steps(
    fitted: FittedModel, p_values: Floats, at: Ints
) -> Iterator[tuple[Ints, FittedModel]]:
    """Some of the series at a time, and their fit with a step `at` these values."""
    cosines = _step_cosines(at, fitted.lengths, fitted.count + 1)
    return fitted.without(_steps(fitted, at), cosines, p_values < _CLEAR)


def _steps(fitted: FittedModel, at: Ints) -> Floats:
    return zero_after((np.arange(fitted.n) >= at[:, None]).astype(np.float64), fitted.lengths)


def find_steps(fitted: FittedModel, level: float) -> Steps:
    (p_values, at), order, parts = p_step(fitted), [], []
    for rows, rest in without_steps(fitted, p_values, at):
        before = fitted if len(rows) == len(at) else fitted.take(rows)
        parts.append(_measured(before, rest, p_values[rows], level))
        order.append(rows)
    back = np.argsort(np.concatenate(order))
    return Steps._make(np.concatenate(field)[back] for field in zip(*parts, strict=True))


def _measured(fitted: FittedModel, rest: FittedModel, p_values: Floats, level: float) -> Steps:
    """Under the noise of the `rest`, which is the fit without the step."""
    from scipy.special import ndtri

    processes, scan = rest.processes, _scan(fitted, *rest.log_spectrum())
    at, top = _sharpened(scan, fitted), scan.squares.max(axis=1)
    step = scan.own_step(at)
    step /= (information := np.einsum("ij,ij->i", step, step) + 1e-300)[:, None]
    size = np.einsum("ij,ij->i", step, scan.values)
    loads = binned_squares(step * scan.roots, processes.edges)
    variances = np.einsum("ib,ikb->ik", loads, processes.spectra) * processes.scales
    margins = Errors(processes.shares, np.sqrt(variances) + 1e-150, processes.dof).margins(level)
    # The scores take the spectrum as known. The margin says how much less it is.
    doubt = np.maximum(information * (margins / ndtri((1 + level) / 2)) ** 2, 1)
    likely = scan.squares >= (top - doubt * _likelihood_limit(level))[:, None]
    ends = likely.argmax(axis=1), likely.shape[1] - 1 - likely[:, ::-1].argmax(axis=1)
    like_a_line = np.zeros(len(at), bool)
    if rest.degree == 0:
        line = scan.own_part(trend_coefficients(rest.lengths, rest.counts, 1)[:, 0])
        of_line = np.einsum("ij,ij->i", line, scan.values) ** 2 / ((line**2).sum(axis=1) + 1e-300)
        like_a_line = of_line > top - _likelihood_limit(0.95)
    earliest, latest = np.clip(ends, scan.first, scan.lengths - scan.first)
    earliest, latest = np.minimum(earliest, at), np.maximum(latest, at)
    if len(rows := np.flatnonzero(_is_at_a_gap(fitted, at))):
        p_values = p_values.copy()
        p_values[rows] = np.maximum(p_values[rows], _p_of_levels(fitted, rest, rows, at[rows]))
    noise = rest.hurst(), rest.looks_like_a_walk(), rest.has_no_noise()
    return Steps(p_values, at, earliest, latest, size, margins, *noise, like_a_line)


def _is_at_a_gap(fitted: FittedModel, at: Ints) -> Bools:
    """Closing a long gap makes a jump, which only the noise across that gap can judge."""
    blur = (fitted.lengths / fitted.counts)[:, None]
    offsets = np.arange(-int(blur.max()) - 1, int(blur.max()) + 1)
    near = (at[:, None] + offsets).clip(0, fitted.n - 1)
    steps = np.diff(np.take_along_axis(fitted.parts.sample_numbers, near, axis=1))
    return np.asarray(((steps > 1 + 2 * blur) & (np.abs(offsets[1:]) <= blur)).any(axis=1))


def _p_of_levels(fitted: FittedModel, rest: FittedModel, rows: Ints, at: Ints) -> Floats:
    """That of the difference between the two sides, by least squares."""
    some = fitted.take(rows)
    weights = weights_of_term(some.parts, _steps(some, at), some.degree)
    return rest.take(rows).errors(weights).p_values(np.einsum("it,it->i", weights, some.residual))


def _likelihood_limit(level: float) -> float:
    """By how much the square of the score at the true time may fall short (Siegmund 1988)."""
    return -2 * math.log(1 - math.sqrt(level))


def _gains(lengths: Ints, count: int) -> Floats:
    """The j-th cosine coefficient of a step at t is this times sin(π j t / n)."""
    n = one_if_equal(lengths)[:, None]
    gains = np.zeros((len(n), count))
    gains[:, 1:] = -1 / (np.sqrt(2 * n) * np.sin(np.pi * np.arange(1, count) / (2 * n)))
    return gains


def _step_cosines(at: Ints, lengths: Ints, count: int) -> Floats:
    sines = np.empty((len(at), count))
    _fill_sines(at / (2 * lengths), np.arange(float(count)), np.empty(count), sines)
    sines *= _gains(lengths, count)
    return sines


@kernel
def _fill_sines(frequencies: Floats, times: Floats, spare: Floats, out: Floats) -> None:
    for i in range(len(out)):
        fill_wave(times, frequencies[i], spare, out[i])


@cached_arrays(megabytes=64)
def _between_bins(edges: tuple[int, ...], extends: bool) -> PackedMatrix:
    """From a log spectrum by bin to one by coefficient. If it `extends`, the first coefficient
    follows the power law of the next bins, since its own bin says little beside a trend.
    """
    knots, units = np.log(centres(np.array(edges))), np.eye(len(edges) - 1)
    if extends:
        units[:, 0] = units[:, 1] + (units[:, 1] - units[:, 3]) * knots[1] / (knots[3] - knots[1])
    positions = np.log(np.r_[1, 1 : edges[-1]])
    return PackedMatrix.of(np.array([np.interp(positions, knots, row) for row in units]))


def _scan(fitted: FittedModel, edges: Ints, log_spectrum: Floats) -> _Scan:
    """Of the series that were `fitted`, weighted by a spectrum in these bins."""
    from scipy.fft import rfft

    lengths, counts = fitted.lengths, np.broadcast_to(edges[:, -1], len(log_spectrum))
    first = np.minimum((_EDGE * lengths).astype(np.int64), np.maximum(2 * lengths // counts, 8))
    first, width = np.maximum(first, 2), int(counts.max())
    roots = np.zeros((len(counts), width))
    for count, rows in runs(counts):
        between = _between_bins(tuple(rows_of(edges, rows)[0].tolist()), fitted.null == "auto")
        np.exp(matmul(log_spectrum[rows] / -2, between), out=roots[rows, :count])
    roots[:, 0] = 0
    values = fitted.cosines(width)[:, :width] * roots
    fixed = fitted.fixed[..., :width] * roots[:, None]
    for k, column in enumerate(fixed.swapaxes(0, 1)):  # Gram and Schmidt, for each series
        column[:] = _without(column, fixed[:, :k])
        column /= np.sqrt(np.einsum("ij,ij->i", column, column))[:, None] + 1e-150
    values, gains = _without(values, fixed), roots * _gains(lengths, width)
    squares, length = np.zeros((len(roots), fitted.n + 1)), np.empty(len(roots))
    for n, alike in runs(lengths):
        step, count = max(_VALUES_IN_CACHE // (n * (1 + fixed.shape[1])), 1), counts[alike.start]
        for start in range(alike.start, alike.stop, step):
            rows = slice(start, min(start + step, alike.stop))
            terms = np.empty((rows.stop - start, 1 + fixed.shape[1], 2 * n))
            _fill_terms(gains[rows], values[rows], fixed[rows], count, terms)
            sums = rfft(terms, overwrite_x=True).view(np.float64)
            _fill_scores(sums, first[start], np.empty((4, n + 1)), squares[rows], length[rows])
    return _Scan(lengths, counts, first, squares, length, roots, values, fixed)


@kernel
def _fill_terms(gains: Floats, values: Floats, fixed: Floats, count: int, out: Floats) -> None:
    """For each series, what is to be transformed: a row of its own, and one for each fixed term.

    The first gives the cosine sums of its even part, and the sine sums of its odd part.
    """
    out[:] = 0.0
    for i in range(len(out)):
        gain, both = gains[i], out[i, 0]
        for j in range(1, count):
            even, odd = gain[j] * gain[j] / 2, values[i, j] * gain[j] / -2
            both[j], both[len(both) - j] = even + odd, even - odd
        for k in range(fixed.shape[1]):
            for j in range(count):
                out[i, k + 1, j] = fixed[i, k, j] * gain[j]


def _without(rows: Floats, fixed: Floats) -> Floats:
    """What its own orthonormal terms leave of each row."""
    if fixed.shape[1] == 0:
        return rows
    return np.asarray(rows - np.einsum("ik,ikj->ij", np.einsum("ikj,ij->ik", fixed, rows), fixed))


@reduction
def _fill_scores(sums: Floats, first: int, work: Floats, squares: Floats, length: Floats) -> None:
    """The square of each score, and the angles between neighbours in all. `sums` has a cosine sum
    and a sine sum for each time in turn. Past its first row, the sine sums are the step's products
    with the fixed terms.
    """
    n = work.shape[1] - 1
    count = n - 2 * first + 1
    # By time: the step's sum of squares, that beside the fixed terms, its product with the step
    # before, and its product with the series.
    whole, own, product, score = work[0], work[1], work[2], work[3]
    for i in range(len(sums)):
        row = sums[i, 0]
        for t in range(1, n // 2 + 1):
            whole[t] = whole[n - t] = (row[0] - row[4 * t]) / 2
        for t in range(1, (n + 1) // 2 + 1):
            product[t] = product[n + 1 - t] = (row[2] - row[4 * t - 2]) / 2
        for t in range(1, n):
            own[t], score[t] = whole[t], row[2 * t + 1]
        for k in range(1, sums.shape[1]):
            term = sums[i, k]
            for t in range(n - 1):
                own[t + 1] -= term[2 * t + 3] * term[2 * t + 3]
                product[t + 1] -= term[2 * t + 3] * term[2 * t + 1]
        wholes, owns, products, scores = whole[first:], own[first:], product[first:], score[first:]
        out, total = squares[i, first:], 0.0
        for t in range(count):
            owns[t] = 1 / owns[t] if owns[t] > _LEAST_OWN * wholes[t] else 0.0
            out[t] = scores[t] * scores[t] * owns[t]
        for t in range(count - 1):
            # An arc from the square of its chord, by series: the library's does not vectorise.
            both = np.sqrt(owns[t] * owns[t + 1])
            chord = max(2 - 2 * abs(products[t + 1]) * both, 0.0) if both > 0 else 0.0
            total += np.sqrt(chord) * (1 + chord * (1 / 24 + chord * (3 / 640 + chord / 1000)))
        length[i] = total
