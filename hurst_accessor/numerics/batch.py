"""The form in which series reach an estimator."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.runtime.jit import kernel, reduction

from .types import Array, Floats, Ints


class TimeIndex(NamedTuple):
    """Where each value stood before gaps were closed. Only differences within a series count."""

    #: Its number along the axis.
    positions: Floats
    #: Seconds on dates, a numeric index' own values (which need not rise), else the positions.
    times: Floats


#: For analyses that do not ask for them.
NO_TIME_INDEX = TimeIndex(np.empty(0), np.empty(0))


class Batch(NamedTuple):
    """Series of any lengths, as ranges of one array. Ranges may overlap, as windows do.

    Series i is `noise[starts[i]:][:lengths[i]]`, finite and not constant. Kernels work on its
    standardised form `(x - means[i]) * inverse_std[i]`, which no unit can overflow. There, an
    amplitude up to `noise_floor[i]` is rounding error. `time_index` runs parallel to `noise`.
    """

    noise: Floats
    starts: Ints
    lengths: Ints
    means: Floats
    inverse_std: Floats
    noise_floor: Floats
    time_index: TimeIndex = NO_TIME_INDEX

    @classmethod
    def of_rows(cls, rows: Floats, lengths: Ints, noise_floor: Floats) -> "Batch":
        """Series that are standardised already."""
        starts, zeros = np.arange(len(rows)) * rows.shape[1], np.zeros(len(rows))
        return cls(rows.reshape(-1), starts, lengths, zeros, zeros + 1, noise_floor)

    def take(self, rows: Array | slice) -> "Batch":
        return Batch._make([self.noise, *(field[rows] for field in self[1:-1]), self.time_index])

    def truncated(self, lengths: Ints) -> "Batch":
        """The first `lengths` values of each series, about their own means."""
        shifts = _leading_means(self.noise, self.starts, lengths, self.means)
        return self._replace(lengths=lengths, means=self.means + shifts)

    def standardised(self, width: int) -> Floats:
        """One row a series, padded with zeros to `width`."""
        rows = np.empty((len(self.starts), width))
        _standardise(self, rows)
        return rows

    def by_length(self, max_values: int) -> Iterator[tuple[int, Ints]]:
        """Yield a length and some of the series that have it, a bounded number at a time."""
        for length, rows in rows_by_length(self.lengths):
            step = max(1, max_values // length)
            for first in range(0, len(rows), step):
                yield length, rows[first : first + step]


def distinct(lengths: Ints) -> tuple[list[int], Ints]:
    """The lengths that occur, and the position of each series' length among them."""
    if len(lengths) and _all_equal(lengths):
        return [int(lengths[0])], np.zeros(len(lengths), np.int64)
    if len(lengths) and (shifted := lengths - lengths.min()).max() < 4 * len(lengths):
        occurs = np.bincount(shifted) > 0  # quicker than sorting
        return (np.flatnonzero(occurs) + lengths.min()).tolist(), (occurs.cumsum() - 1)[shifted]
    values, index = np.unique(lengths, return_inverse=True)
    return values.tolist(), index


def rows_by_length(lengths: Ints) -> Iterator[tuple[int, Ints]]:
    if len(lengths) == 0:
        return
    if _all_equal(lengths):
        yield int(lengths[0]), np.arange(len(lengths))
        return
    order = np.argsort(lengths, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1):
        yield int(lengths[rows[0]]), rows


@kernel
def sort_by_code(codes: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable order by code that leaves out negative codes, and where each code starts in it."""
    offsets = np.zeros(count + 1, np.int64)
    for code in codes:
        if code >= 0:
            offsets[code + 1] += 1
    for code in range(count):
        offsets[code + 1] += offsets[code]
    order, cursors = np.empty(offsets[count], np.int64), offsets.copy()
    for row in range(len(codes)):
        if codes[row] >= 0:
            order[cursors[codes[row]]] = row
            cursors[codes[row]] += 1
    return order, offsets


def runs(lengths: Ints) -> list[tuple[int, slice]]:
    """Each run of neighbours that have one length."""
    if len(lengths) == 0 or _all_equal(lengths):
        return [(int(n), slice(0, len(lengths))) for n in lengths[:1]]
    ends = [0, *(np.flatnonzero(lengths[1:] != lengths[:-1]) + 1).tolist(), len(lengths)]
    return [(int(lengths[a]), slice(a, b)) for a, b in itertools.pairwise(ends)]


def equal_rows(rows: Array) -> Iterator[Ints]:
    """The positions of each set of equal rows."""
    if (rows == rows[:1]).all():
        return iter([np.arange(len(rows))])
    groups: dict[bytes, list[int]] = {}
    for i, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(i)
    return map(np.array, groups.values())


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
    noise, starts, lengths, means, inverse_std, _, _ = batch
    for i in range(len(starts)):
        x, row = noise[starts[i] : starts[i] + lengths[i]], rows[i]
        mean, inv_std = means[i], inverse_std[i]
        for t in range(len(x)):
            row[t] = (x[t] - mean) * inv_std
        row[len(x) :] = 0.0


@reduction
def block_sums(batch: Batch, count: int) -> Floats:
    """Of each standardised series, in so many blocks of nearly equal length."""
    out = np.empty((len(batch.starts), count))
    for i in range(len(out)):
        start, n, mean = batch.starts[i], batch.lengths[i], batch.means[i]
        end = start
        for k in range(count):
            first, end = end, start + (k + 1) * n // count
            block, total = batch.noise[first:end], 0.0
            for t in range(len(block)):
                total += block[t] - mean
            out[i, k] = total * batch.inverse_std[i]
    return out
