"""Series of unequal lengths as the rows of one array, with time along the last axis.

Each row starts in the first column, and has zeros after its end. Wherever all the rows would be the
same, one row may serve them all.
"""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .batch import equal_rows
from .types import Array, Floats, Ints

A = TypeVar("A", bound=Array)

# So many equal rows are worth a turn of their own.
_MANY = 16
# Series with terms of their own are taken so few at a time that those hold this many values.
_MOST_VALUES = 1 << 19


def within_an_octave(lengths: Ints) -> Iterator[Ints]:
    """Some series at a time, in order of length, so that padding never doubles a row."""
    order = np.argsort(lengths, stable=True)
    while len(order):
        count = np.count_nonzero(lengths[order] <= 2 * lengths[order[0]])
        yield order[:count]
        order = order[count:]


def zero_after(rows: A, lengths: Ints) -> A:
    """In place. One length may serve all the rows."""
    if (least := int(lengths.min())) < rows.shape[-1]:
        past = np.arange(least, rows.shape[-1]) >= lengths.reshape(-1, *[1] * (rows.ndim - 1))
        np.copyto(rows[..., least:], rows.dtype.type(0), where=past)
    return rows


def centred(rows: Floats, lengths: Ints) -> Floats:
    """Less their means."""
    means = rows.sum(axis=-1, keepdims=True) / lengths.reshape(-1, *[1] * (rows.ndim - 1))
    return zero_after(np.asarray(rows - means), lengths)


def shifted(rows: A, starts: Ints, width: int) -> A:
    """A copy of so many values of each row, from its own start on."""
    if (lacking := int(starts.max()) + width - rows.shape[-1]) > 0:
        rows = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, lacking)])  # type: ignore[assignment]
    if (starts == starts[0]).all():
        return rows[..., starts[0] : starts[0] + width].copy()  # type: ignore[return-value]
    windows = sliding_window_view(rows, width, axis=-1)
    own = np.arange(len(starts)) * (len(rows) > 1)
    return np.ascontiguousarray(windows[own, ..., starts, :])  # type: ignore[return-value]


def ranges_of(values: A, starts: Ints, lengths: Ints) -> A:
    """A row for each range of a flat array. A shorter one repeats its last value."""
    if (lengths == lengths[0]).all():
        return sliding_window_view(values, int(lengths[0]))[starts]  # type: ignore[return-value]
    steps = np.minimum(np.arange(lengths.max()), lengths[:, None] - 1)
    return values[starts[:, None] + steps]  # type: ignore[return-value]


def one_if_equal(rows: A) -> A:
    return rows[:1] if (rows == rows[0]).all() else rows  # type: ignore[return-value]


def rows_of(rows: A, chosen: Array | slice) -> A:
    """Those chosen, or the one that serves all."""
    return rows if len(rows) == 1 else rows[chosen]  # type: ignore[return-value]


def joined(sets: Sequence[Array], count: int = 1) -> Array:
    """Along the second axis, for at least `count` series."""
    count = max(count, *map(len, sets))
    return np.hstack([np.broadcast_to(one, (count, *one.shape[1:])) for one in sets])


def common_rows(keys: Array) -> Iterator[tuple[Ints, bool]]:
    """Each large set of equal rows with True, and then all the others with False."""
    sets = list(equal_rows(keys))
    yield from ((rows, True) for rows in sets if len(rows) >= _MANY)
    if rest := [rows for rows in sets if len(rows) < _MANY]:
        yield np.sort(np.concatenate(rest)), len(rest) == 1


def few_at_a_time(rows: Ints, values_each: int) -> list[Ints]:
    """For series that each need so many values. Those that share theirs need none."""
    step = max(_MOST_VALUES // values_each, 1) if values_each else len(rows)
    return np.split(rows, range(step, len(rows), step))
