"""The scales of many lengths at once, for windows that are not all of one length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.estimators.loglog import ScaleEstimator, ScaleTable, table_of
from hurst_accessor.numerics.types import Array, Ints
from hurst_accessor.runtime.cache import cached_arrays

_PAGE = 256


class Plans(NamedTuple):
    #: Each different choice of scales, once.
    table: ScaleTable
    #: For each window, its row of the table; -1 if the estimator does not hold its length.
    rows: Ints

    def take(self, windows: Array | slice) -> "Plans":
        return Plans(self.table, self.rows[windows])

    def scales_used(self) -> Ints:
        wanted = np.bincount(self.rows, minlength=len(self.table.counts)) > 0
        scales = np.unique(self.table.scales[wanted])
        return scales[scales > 0]


def plans_for(estimator: ScaleEstimator, lengths: Ints) -> Plans:
    """For an estimator that uses all the values."""
    low, high = int(lengths.min()), int(lengths.max())
    if high - low < 2 * len(lengths):
        # Whole pages, so that series with other gaps find the same table.
        known = range(low // _PAGE * _PAGE, (high // _PAGE + 1) * _PAGE)
        *table, rows = _planned(estimator, known)
        return Plans(ScaleTable(*table), rows[lengths - known.start])
    distinct, places = np.unique(lengths, return_inverse=True)
    *table, rows = _planned(estimator, tuple(distinct.tolist()))
    return Plans(ScaleTable(*table), rows[places])


@cached_arrays(megabytes=64)
def _planned(estimator: ScaleEstimator, lengths: Sequence[int]) -> tuple[Array, ...]:
    plans: list[tuple[int, Sequence[int]]] = []
    rows, row, previous = [], -1, None
    for n in lengths:
        ends = estimator.ends(n) if estimator.scales is None else None
        if row < 0 or ends != previous:
            row, previous = len(plans) if estimator.holds(n) else -1, ends
            if row >= 0:
                plans.append(estimator.plan(n))
        rows.append(row)
    return *table_of(plans or [(0, [1])]), np.array(rows)
