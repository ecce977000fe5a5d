"""The form in which series reach an estimator."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.jit import kernel, reduction


class Places(NamedTuple):
    """Where each value stood before gaps were closed. Only differences within a series count."""

    #: Its number along the axis.
    positions: Floats
    #: Seconds on dates, a numeric index' own values (which need not rise), else the positions.
    times: Floats


#: For analyses that do not ask for them.
NO_PLACES = Places(np.empty(0), np.empty(0))


class Batch(NamedTuple):
    """Series of any lengths, as ranges of one array. Ranges may overlap, as windows do.

    Series i is `noise[starts[i]:][:lengths[i]]`, finite and not constant. Kernels work on its
    standardised form `(x - means[i]) * gains[i]`, which no unit can overflow. On that form, an
    amplitude of `floors[i]` or less is rounding error. `places` runs parallel to `noise`.
    """

    noise: Floats
    starts: Ints
    lengths: Ints
    means: Floats
    gains: Floats
    floors: Floats
    places: Places = NO_PLACES

    def take(self, rows: Array | slice) -> "Batch":
        return Batch._make([self.noise, *(field[rows] for field in self[1:-1]), self.places])

    def truncated(self, lengths: Ints) -> "Batch":
        """The first `lengths` values of each series, about their own means."""
        shifts = _leading_means(self.noise, self.starts, lengths, self.means)
        return self._replace(lengths=lengths, means=self.means + shifts)

    def standardised(self, width: int) -> Floats:
        """One row a series, padded with zeros to `width`."""
        rows = np.empty((len(self.starts), width))
        _standardise(self, rows)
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
    return len(lengths) == 1 or not np.count_nonzero(lengths != lengths[0])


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
def _standardise(batch: Batch, rows: Floats) -> None:
    noise, starts, lengths = batch.noise, batch.starts, batch.lengths
    means, gains = batch.means, batch.gains
    for i in range(len(starts)):
        x, row = noise[starts[i] : starts[i] + lengths[i]], rows[i]
        mean, gain = means[i], gains[i]
        for t in range(len(x)):
            row[t] = (x[t] - mean) * gain
        row[len(x) :] = 0.0
