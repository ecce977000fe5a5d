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

from hurst_accessor.numerics.dct import trend_coefficients
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import reduction

from .fitted import FittedModel
from .mean.design import weights_of_term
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

    first: int
    #: By series and time: the square of the step's score.
    squares: Floats
    #: By series: the length of the curve of the scores.
    length: Floats
    #: By series and coefficient: the weights, and the series and the fixed terms times their roots.
    roots: Floats
    values: Floats
    fixed: Floats

    @property
    def at(self) -> Ints:
        return np.asarray(self.first + self.squares.argmax(axis=1))

    def take(self, rows: Ints) -> "_Scan":
        return _Scan._make([self.first, *(field[rows] for field in self[1:])])

    def own_part(self, columns: Floats) -> Floats:
        """What the fixed terms leave of each series' column, weighted."""
        return _without(columns[:, : self.roots.shape[1]] * self.roots, self.fixed)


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
        top[rows] /= _widening_by_wild_shocks(scan.take(rows), fitted)
    return np.where(top > 0, np.minimum(tube(), 1), np.nan), _sharpened(scan, fitted)


def _sharpened(scan: _Scan, fitted: FittedModel) -> Ints:
    """The band blurs a step over a few values. Of those, this takes the best by least squares."""
    n, count = fitted.n, scan.roots.shape[1]
    if fitted.null != "auto":
        return scan.at
    blur = math.ceil(n / count / 2)
    places = scan.at[:, None] + np.arange(-4 * blur, 4 * blur)
    near = np.take_along_axis(fitted.residual, places.clip(0, n - 1), axis=1)
    before = np.arange(3 * blur, 5 * blur + 1)
    sums = (near - near.mean(axis=1, keepdims=True)).cumsum(axis=1)[:, before - 1]
    best = (sums**2 / (before * (8 * blur - before))).argmax(axis=1)
    at = (scan.at + best - blur).clip(scan.first, n - scan.first)
    has_room = scan.squares[np.arange(len(at)), at - scan.first] > 0
    return np.where(has_room, at, scan.at)


def _widening_by_wild_shocks(scan: _Scan, fitted: FittedModel) -> Floats:
    """One huge shock and its slow decay look like a step. As in White's errors, the variance of
    the score counts the shocks where the step draws on them, as far as they exceed normal ones.
    """
    from scipy.fft import idct, next_fast_len

    step = scan.own_part(_step_cosines(scan.at, fitted))
    step /= np.sqrt(np.einsum("ij,ij->i", step, step))[:, None] + 1e-150
    rest = scan.values - np.einsum("ij,ij->i", step, scan.values)[:, None] * step
    weights, shocks = idct([step, rest], n=next_fast_len(step.shape[1], True), norm="ortho") ** 2
    shocks /= shocks.mean(axis=1, keepdims=True) + 1e-300
    return np.asarray(1 + np.einsum("it,it->i", weights, np.maximum(shocks - _WILD**2, 0)))


def without_steps(
    fitted: FittedModel, p_values: Floats, at: Ints
) -> Iterator[tuple[Ints, FittedModel]]:
    """Some of the series at a time, and their fit with a step `at` these values."""
    steps = (np.arange(fitted.n) >= at[:, None]).astype(np.float64)
    return fitted.without(steps, _step_cosines(at, fitted), p_values < _CLEAR)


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
    step = scan.own_part(_step_cosines(at, rest))
    step /= (information := np.einsum("ij,ij->i", step, step) + 1e-300)[:, None]
    size, loads = (
        np.einsum("ij,ij->i", step, scan.values),
        binned_squares(step * scan.roots, processes.edges),
    )
    variances = np.einsum("ib,ikb->ik", loads, processes.spectra) * processes.scales
    margins = Errors(processes.shares, np.sqrt(variances) + 1e-150, processes.dof).margins(level)
    # The scores take the spectrum as known. The margin says how much less it is.
    doubt = np.maximum(information * (margins / ndtri((1 + level) / 2)) ** 2, 1)
    likely = scan.squares >= (top - doubt * _likelihood_limit(level))[:, None]
    ends = likely.argmax(axis=1), likely.shape[1] - 1 - likely[:, ::-1].argmax(axis=1)
    like_a_line = np.zeros(len(at), bool)
    if rest.degree == 0:
        line = scan.own_part(trend_coefficients(rest.lengths[:1], rest.counts[:1], 1)[0])
        of_line = np.einsum("ij,ij->i", line, scan.values) ** 2 / ((line**2).sum(axis=1) + 1e-300)
        like_a_line = of_line > top - _likelihood_limit(0.95)
    earliest, latest = np.minimum(scan.first + ends[0], at), np.maximum(scan.first + ends[1], at)
    # Closing a long gap makes a jump, which only the noise across that gap can judge.
    numbers = fitted.parts.sample_numbers[0]
    after = np.flatnonzero(np.diff(numbers) > 1 + 2 * (blur := fitted.n / fitted.count)) + 1
    if len(rows := np.flatnonzero((np.abs(at[:, None] - after) <= blur).any(axis=1))):
        p_values = p_values.copy()
        p_values[rows] = np.maximum(p_values[rows], _p_of_levels(fitted, rest, rows, at[rows]))
    noise = rest.hurst(), rest.looks_like_a_walk(), rest.has_no_noise()
    return Steps(p_values, at, earliest, latest, size, margins, *noise, like_a_line)


def _p_of_levels(fitted: FittedModel, rest: FittedModel, rows: Ints, at: Ints) -> Floats:
    """That of the difference between the two sides, by least squares."""
    some, steps = fitted.take(rows), (np.arange(fitted.n) >= at[:, None]).astype(np.float64)
    weights = weights_of_term(some.parts, steps, some.degree)
    return rest.take(rows).errors(weights).p_values(np.einsum("it,it->i", weights, some.residual))


def _likelihood_limit(level: float) -> float:
    """By how much the square of the score at the true time may fall short (Siegmund 1988)."""
    return -2 * math.log(1 - math.sqrt(level))


def _gains(n: int, count: int) -> Floats:
    """The j-th cosine coefficient of a step at t is this times sin(π j t / n)."""
    return np.append(0, -1 / (math.sqrt(2 * n) * np.sin(np.pi * np.arange(1, count) / (2 * n))))


def _step_cosines(at: Ints, fitted: FittedModel) -> Floats:
    n, count = fitted.n, fitted.count + 1
    sines = np.sin(np.pi * np.arange(2 * n) / n)
    return np.asarray(sines[np.outer(at, np.arange(count)) % (2 * n)] * _gains(n, count))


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

    n, count = fitted.n, int(edges[-1])
    edge = max(min(int(_EDGE * n), max(2 * n // count, 8)), 2)
    between = _between_bins(tuple(edges.tolist()), fitted.null == "auto")
    roots = np.exp(matmul(log_spectrum / -2, between))
    roots[:, 0] = 0
    values = fitted.cosines(count)[:, :count] * roots
    fixed = fitted.fixed()[..., :count] * roots[:, None]
    for k, column in enumerate(fixed.swapaxes(0, 1)):  # Gram and Schmidt, for each series
        column[:] = _without(column, fixed[:, :k])
        column /= np.sqrt(np.einsum("ij,ij->i", column, column))[:, None] + 1e-150
    values, gains = _without(values, fixed), roots * _gains(n, count)
    squares, length = np.empty((len(roots), n - 2 * edge + 1)), np.empty(len(roots))
    step = max(_VALUES_IN_CACHE // (n * (1 + fixed.shape[1])), 1)
    for rows in (slice(first, first + step) for first in range(0, len(roots), step)):
        # One transform gives the cosine sums of its even part, and the sine sums of its odd part.
        even, odd = gains[rows] ** 2 / 2, values[rows] * gains[rows] / -2
        both = np.zeros((len(even), 2 * n))
        both[:, :count], both[:, : 2 * n - count : -1] = even + odd, (even - odd)[:, 1:]
        sums = rfft(both, overwrite_x=True).view(np.float64)
        shared = rfft(fixed[rows] * gains[rows, None], 2 * n).imag.copy()
        _fill_scores(sums, shared, edge, np.empty((4, n + 1)), squares[rows], length[rows])
    return _Scan(edge, squares, length, roots, values, fixed)


def _without(rows: Floats, fixed: Floats) -> Floats:
    """What its own orthonormal terms leave of each row."""
    if fixed.shape[1] == 0:
        return rows
    return np.asarray(rows - np.einsum("ik,ikj->ij", np.einsum("ikj,ij->ik", fixed, rows), fixed))


@reduction
def _fill_scores(
    sums: Floats, shared: Floats, first: int, work: Floats, squares: Floats, length: Floats
) -> None:
    """The square of each score, and the angles between neighbours in all. `sums` has a cosine sum
    and a sine sum for each time in turn, and `shared` the step's products with the fixed terms.
    """
    n, count = work.shape[1] - 1, squares.shape[1]
    # By time: the step's sum of squares, that beside the fixed terms, its product with the step
    # before, and its product with the series.
    whole, own, product, score = work[0], work[1], work[2], work[3]
    for i in range(len(sums)):
        row = sums[i]
        for t in range(1, n // 2 + 1):
            whole[t] = whole[n - t] = (row[0] - row[4 * t]) / 2
        for t in range(1, (n + 1) // 2 + 1):
            product[t] = product[n + 1 - t] = (row[2] - row[4 * t - 2]) / 2
        for t in range(1, n):
            own[t], score[t] = whole[t], row[2 * t + 1]
        for k in range(shared.shape[1]):
            term = shared[i, k]
            for t in range(n - 1):
                own[t + 1] -= term[t + 1] * term[t + 1]
                product[t + 1] -= term[t + 1] * term[t]
        wholes, owns, products, scores = whole[first:], own[first:], product[first:], score[first:]
        out, total = squares[i], 0.0
        for t in range(count):
            owns[t] = 1 / owns[t] if owns[t] > _LEAST_OWN * wholes[t] else 0.0
            out[t] = scores[t] * scores[t] * owns[t]
        for t in range(count - 1):
            # An arc from the square of its chord, by series: the library's does not vectorise.
            both = np.sqrt(owns[t] * owns[t + 1])
            chord = max(2 - 2 * abs(products[t + 1]) * both, 0.0) if both > 0 else 0.0
            total += np.sqrt(chord) * (1 + chord * (1 / 24 + chord * (3 / 640 + chord / 1000)))
        length[i] = total
