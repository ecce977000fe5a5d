"""A bounded sample of a call's series, for checks that would cost too much on them all."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.diagnostics.report import series_with
from hurst_accessor.engine.analysis import Review
from hurst_accessor.engine.prepare import NOISE, Preparation, Prepared
from hurst_accessor.engine.screen import screen, varies
from hurst_accessor.engine.status import OK, OUT_OF_RANGE
from hurst_accessor.numerics.batch import Batch, Places
from hurst_accessor.numerics.types import Ints

_MOST_SERIES = 64
_MOST_VALUES = 1 << 18


class Sample(NamedTuple):
    batch: Batch
    #: For each member of the batch, its series' place in the source.
    series: Ints


def sample(review: Review, preparation: Preparation, length: int | None = None) -> Sample:
    """Series with an estimate, evenly spread; or stretches of `length` that do not overlap."""
    status = review.outcome.status.reshape(-1)
    estimated = varies(status) | (status == OUT_OF_RANGE)
    if review.firsts is not None:
        estimated = series_with(estimated, review.firsts)
    room = min(_MOST_SERIES, max(1, _MOST_VALUES // max(review.source.length, 1)))
    chosen = _spread(np.flatnonzero(estimated), room)
    parts = [preparation.series(review.source, i, i + 1, True) for i in chosen.tolist()]
    sizes: list[int] = []
    owners, starts, origin = [], [], 0
    for owner, part in enumerate(parts):
        n = int(part.lengths[0]) if part.status[0] == OK else 0
        size = max(1, min(n, length or n, _MOST_VALUES))
        for first in _spread(np.arange(n // size), max(1, _MOST_SERIES // len(parts))).tolist():
            if len(sizes) * size < _MOST_VALUES:
                owners.append(owner)
                starts.append(origin + int(part.starts[0]) + first * size)
                sizes.append(size)
        origin += len(part.noise)
    noise = np.concatenate([np.empty(0), *(part.noise for part in parts)])
    places = Places(*(np.concatenate([np.empty(0), *(p.places[k] for p in parts)]) for k in (0, 1)))
    ranges = np.array(starts, np.int64), np.array(sizes, np.int64)
    rest = np.zeros(len(sizes)), np.zeros(len(sizes), np.int8)
    screened = screen(Prepared(noise, noise, NOISE, *ranges, *rest, places))
    rows = np.flatnonzero(varies(screened.status))
    return Sample(screened.batch.take(rows), chosen[np.array(owners, np.int64)[rows]])


def _spread(places: Ints, most: int) -> Ints:
    count = min(most, len(places))
    return places[(2 * np.arange(count) + 1) * len(places) // max(2 * count, 1)]
