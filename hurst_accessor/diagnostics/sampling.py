"""A bounded sample of a call's series, for checks that would cost too much on them all."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.analysis import WarningContext
from hurst_accessor.engine.prepare import NOISE, Preparation, Prepared
from hurst_accessor.engine.screen import is_estimable, screen
from hurst_accessor.engine.status import OK, OUT_OF_RANGE
from hurst_accessor.numerics.batch import Batch, TimeIndex
from hurst_accessor.numerics.types import Ints

_MAX_SERIES = 64
_MAX_VALUES = 1 << 18


class Sample(NamedTuple):
    batch: Batch
    #: For each member of the batch, its series' position in the source.
    series: Ints


def sample(context: WarningContext, preparation: Preparation, length: int | None = None) -> Sample:
    """Series with an estimate, evenly spread; or stretches of `length` that do not overlap."""
    status = context.output.status.reshape(-1)
    estimated = is_estimable(status) | (status == OUT_OF_RANGE)

    capacity = min(_MAX_SERIES, max(1, _MAX_VALUES // max(context.source.length, 1)))
    chosen = spread(np.flatnonzero(context.by_series(estimated)), capacity)
    parts = [preparation.series(context.source, i, i + 1, True) for i in chosen.tolist()]
    sizes: list[int] = []
    owners, starts, origin = [], [], 0
    for owner, part in enumerate(parts):
        n = int(part.lengths[0]) if part.status[0] == OK else 0
        size = max(1, min(n, length or n, _MAX_VALUES))
        for first in spread(np.arange(n // size), max(1, _MAX_SERIES // len(parts))).tolist():
            if len(sizes) * size < _MAX_VALUES:
                owners.append(owner)
                starts.append(origin + int(part.starts[0]) + first * size)
                sizes.append(size)
        origin += len(part.noise)
    noise = np.concatenate([np.empty(0), *(part.noise for part in parts)])
    index = TimeIndex(
        *(np.concatenate([np.empty(0), *(p.time_index[k] for p in parts)]) for k in (0, 1))
    )
    ranges = np.array(starts, np.int64), np.array(sizes, np.int64)
    rest = np.zeros(len(sizes)), np.zeros(len(sizes), np.int8)
    screened = screen(Prepared(noise, noise, NOISE, *ranges, *rest, index))
    rows = np.flatnonzero(is_estimable(screened.status))
    return Sample(screened.batch.take(rows), chosen[np.array(owners, np.int64)[rows]])


def spread(index: Ints, limit: int) -> Ints:
    count = min(limit, len(index))
    return index[(2 * np.arange(count) + 1) * len(index) // max(2 * count, 1)]
