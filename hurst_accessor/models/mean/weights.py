"""Terms of the mean as weighted sums of the series."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.least_squares import cholesky, regress, solve
from hurst_accessor.numerics.padded import zero_after
from hurst_accessor.numerics.sums import add_multiple, dot, multiply
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .design import Decomposition, fill_design, has_the_same_columns


class Lines(NamedTuple):
    """The lines of least squares through standardised series, on times that run from 0 to 1."""

    rises: Floats
    #: The time that each series takes, and the weights whose sum with it is its rise.
    spans: Floats
    weights: Floats
    #: One row may serve all the series.
    times: Floats
    residual: Floats
    lengths: Ints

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
        return np.asarray(np.einsum("it,it->i", self.times, self.times) - sums**2 / self.lengths)


def _room(parts: Decomposition, degree: int) -> Floats:
    count = parts.column_count + degree + 1 + 2 * parts.waves.counts.max()
    return np.empty((count, parts.residual.shape[1]))


def weights_of_term(parts: Decomposition, terms: Floats, degree: int = 0) -> Floats:
    """Each series' coefficient of its row of `terms`, beside the design with a polynomial of this
    `degree`, is its sum with these weights. One row may serve all.
    """
    out = np.empty(parts.residual.shape)
    _weights_of_term(parts, terms, degree, _room(parts, degree), out)
    return zero_after(out, parts.lengths)


@kernel
def _weights_of_term(
    parts: Decomposition, terms: Floats, degree: int, columns: Floats, out: Floats
) -> None:
    step = int(len(terms) > 1)
    for i in range(len(out)):
        same, n = has_the_same_columns(parts, i, i - 1), parts.lengths[i]
        for t in range(n if same else 0):
            out[i, t] = out[i - 1, t]
        for t in range(n * step if same else 0):
            same &= terms[i, t] == terms[i - 1, t]
        if not same:
            own = out[i, :n]
            regress(columns, fill_design(parts, i, degree, columns), terms[i * step, :n], own)
            multiply(own, 1 / dot(own, own))


def weights_without(weights: Floats, parts: Decomposition, removed: Bools, degree: int) -> Floats:
    """For each series, the weights that give the same sum of what its waves and the `removed`
    columns leave. One row of `weights` may serve all.
    """
    out = np.broadcast_to(weights, parts.residual.shape).copy()
    if len(rows := np.flatnonzero((parts.waves.counts > 0) | removed.any())):
        _remove_leaks(parts, rows, removed, degree, _room(parts, degree), out)
    return out


@kernel
def _remove_leaks(
    parts: Decomposition, rows: Ints, removed: Bools, degree: int, columns: Floats, out: Floats
) -> None:
    for i in rows:
        total, row = fill_design(parts, i, degree, columns), out[i, : parts.lengths[i]]
        leaks = np.zeros(total)
        for k in range(total):
            if k > len(removed) + degree or (k < len(removed) and removed[k]):
                leaks[k] = dot(row, columns[k])
        solve(cholesky(columns, total, len(row)), leaks)
        for k in range(total):
            add_multiple(row, -leaks[k], columns[k])
