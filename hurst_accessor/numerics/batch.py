"""The form in which series reach an estimator."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.jit import kernel, reduction
from hurst_accessor.numerics.types import Array, Floats, Ints


class Batch(NamedTuple):
    """Series of any lengths, as ranges of one array. Ranges may overlap, as windows do.

    Series i is `noise[starts[i]:][:lengths[i]]`, finite and not constant. Kernels work on its
    standardised form `(x - means[i]) * gains[i]`, which no unit can overflow. On that form, an
    amplitude of `floors[i]` or less is rounding error.
    """

    noise: Floats
    starts: Ints
    lengths: Ints
    means: Floats
    gains: Floats
    floors: Floats

    def take(self, rows: Array | slice) -> "Batch":
        return Batch._make([self.noise, *(field[rows] for field in self[1:])])

    def truncated(self, lengths: Ints) -> "Batch":
        """The first `lengths` values of each series, about their own means."""
        shifts = _leading_means(self.noise, self.starts, lengths, self.means)
        return self._replace(lengths=lengths, means=self.means + shifts)

    def standardised(self, width: int) -> Floats:
        """One row a series, padded with zeros to `width`."""
        rows = np.empty((len(self.starts), width))
        _standardise(self.noise, self.starts, self.lengths, self.means, self.gains, rows)
        return rows

    def by_length(self, most_values: int) -> Iterator[tuple[int, Ints]]:
        """Yield a length and some of the series that have it, a bounded number at a time."""
        for length, rows in rows_by_length(self.lengths):
            step = max(1, most_values // length)
            for first in range(0, len(rows), step):
                yield length, rows[first : first + step]


def distinct(lengths: Ints) -> tuple[list[int], Ints]:
    """The lengths that occur, and the place of each series' length among them."""
    if len(lengths) and _all_equal(lengths):
        return [int(lengths[0])], np.zeros(len(lengths), np.int64)
    values, places = np.unique(lengths, return_inverse=True)
    return values.tolist(), places


def rows_by_length(lengths: Ints) -> Iterator[tuple[int, Ints]]:
    if len(lengths) == 0:
        return
    order = np.argsort(lengths, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1):
        yield int(lengths[rows[0]]), rows


def _all_equal(lengths: Ints) -> bool:
    return len(lengths) == 1 or bool((lengths == lengths[0]).all())


@reduction
def _leading_means(noise: Floats, starts: Ints, lengths: Ints, centres: Floats) -> Floats:
    shifts = np.empty(len(starts))
    for i in range(len(starts)):
        x = noise[starts[i] : starts[i] + lengths[i]]
        total = 0.0
        for t in range(len(x)):
            total += x[t] - centres[i]
        shifts[i] = total / len(x)
    return shifts


@kernel
def _standardise(
    noise: Floats, starts: Ints, lengths: Ints, means: Floats, gains: Floats, rows: Floats
) -> None:
    for i in range(len(starts)):
        x, row = noise[starts[i] : starts[i] + lengths[i]], rows[i]
        mean, gain = means[i], gains[i]
        for t in range(len(x)):
            row[t] = (x[t] - mean) * gain
        row[len(x) :] = 0.0
