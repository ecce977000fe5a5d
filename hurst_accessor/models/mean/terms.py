"""The terms of the mean, each as a weighted sum of the series."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.least_squares import cholesky, fill_wave, regress, solve
from hurst_accessor.numerics.sums import add_multiple, dot, multiply
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .sinusoids import Decomposition, fill_fixed


class Lines(NamedTuple):
    """The lines of least squares through standardised series, on times that run from 0 to 1."""

    rises: Floats
    #: The time that each series takes, and the weights whose sum with it is its rise.
    spans: Floats
    weights: Floats
    #: One row may serve all the series.
    times: Floats
    residual: Floats

    @property
    def acyclic(self) -> Floats:
        """The series less their cycles and regressors, but with their trend."""
        series = self.rises[:, None] * self.times
        series += self.residual
        return series

    @property
    def squares_of_times(self) -> Floats:
        """About their mean."""
        sums = np.einsum("it->i", self.times)
        return np.asarray(
            np.einsum("it,it->i", self.times, self.times) - sums**2 / self.times.shape[1]
        )


@kernel
def weights_of_term(parts: Decomposition, terms: Floats) -> Floats:
    """Each series' coefficient of its row of `terms` is its sum with these weights.

    One row may serve all. The other terms are a constant, the shared columns and the series' waves.
    """
    (count, n), waves, step = parts.residual.shape, parts.waves, int(len(terms) > 1)
    out, first = np.empty((count, n)), 1 + len(parts.columns)
    columns = np.empty((first + 2 * _most_waves(waves.counts), n))
    fill_fixed(parts, 0, 0, columns)
    for i in range(count):
        same = i > 0 and waves.counts[i] == waves.counts[i - 1]
        for k in range(waves.counts[i] if same else 0):
            same &= waves.frequency[i, k] == waves.frequency[i - 1, k]
        for t in range(n if same else 0):
            out[i, t] = out[i - 1, t]
        for t in range(n * step if same else 0):
            same &= terms[i, t] == terms[i - 1, t]
        if not same:
            regress(columns, _fill_waves(parts, i, first, columns), terms[i * step], out[i])
            multiply(out[i], 1 / dot(out[i], out[i]))
    return out


@kernel
def weights_without(weights: Floats, parts: Decomposition, removed: Bools, degree: int) -> Floats:
    """For each series, the weights that give the same sum of what its waves and the `removed`
    columns leave.
    """
    (count, n), waves = parts.residual.shape, parts.waves
    out, first = np.empty((count, n)), degree + 1 + len(removed)
    columns = np.empty((first + 2 * _most_waves(waves.counts), n))
    for i in range(count):
        row, needed = out[i], waves.counts[i] > 0
        for t in range(n):
            row[t] = weights[t]
        for k in range(len(removed)):
            needed |= removed[k]
        if not needed:
            continue
        fill_fixed(parts, i, degree, columns)
        total = _fill_waves(parts, i, first, columns)
        leaks = np.zeros(total)
        for k in range(degree + 1, total):
            leaks[k] = dot(weights, columns[k]) if k >= first or removed[k - degree - 1] else 0.0
        solve(cholesky(columns, total, n), leaks)
        for k in range(total):
            add_multiple(row, -leaks[k], columns[k])
    return out


@helper
def _most_waves(counts: Ints) -> int:
    most = 0
    for i in range(len(counts)):
        most = max(most, counts[i])
    return most


@helper
def _fill_waves(parts: Decomposition, i: int, first: int, out: Floats) -> int:
    """The cosines and sines of series i, from row `first` on. It returns the row after them."""
    for k in range(parts.waves.counts[i]):
        cosine, sine = out[first + 2 * k], out[first + 2 * k + 1]
        fill_wave(parts.sample_numbers[i], parts.waves.frequency[i, k], cosine, sine)
    return int(first + 2 * parts.waves.counts[i])
