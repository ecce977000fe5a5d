"""The scales of many lengths at once, for windows that are not all of one length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.types import Array, Ints
from hurst_accessor.runtime.cache import cached_arrays

from .loglog import ScaleEstimator, ScaleTable, table_of

_PAGE = 256


class ScaleChoices(NamedTuple):
    #: Each different choice of scales, once.
    table: ScaleTable
    #: For each window, its row of the table; -1 if the estimator does not hold its length.
    rows: Ints

    def take(self, windows: Array | slice) -> "ScaleChoices":
        return ScaleChoices(self.table, self.rows[windows])

    def scales_used(self) -> Ints:
        wanted = np.bincount(self.rows, minlength=len(self.table.counts)) > 0
        scales = np.unique(self.table.scales[wanted])
        return scales[scales > 0]


def choose_scales(estimator: ScaleEstimator, lengths: Ints) -> ScaleChoices:
    """For an estimator that uses all the values."""
    low, high = int(lengths.min()), int(lengths.max())
    if high - low < 2 * len(lengths):
        # Whole pages, so that series with other gaps find the same table.
        known = range(low // _PAGE * _PAGE, (high // _PAGE + 1) * _PAGE)
        *table, rows = _choose(estimator, known)
        return ScaleChoices(ScaleTable(*table), rows[lengths - known.start])
    distinct, index = np.unique(lengths, return_inverse=True)
    *table, rows = _choose(estimator, tuple(distinct.tolist()))
    return ScaleChoices(ScaleTable(*table), rows[index])


@cached_arrays(megabytes=64)
def _choose(estimator: ScaleEstimator, lengths: Sequence[int]) -> tuple[Array, ...]:
    choices: list[tuple[int, Sequence[int]]] = []
    rows, row, previous = [], -1, None
    for n in lengths:
        ends = estimator.ends(n) if estimator.scales is None else None
        if row < 0 or ends != previous:
            row, previous = len(choices) if estimator.supports_length(n) else -1, ends
            if row >= 0:
                choices.append(estimator.length_and_scales(n))
        rows.append(row)
    return *table_of(choices or [(0, [1])]), np.array(rows)
