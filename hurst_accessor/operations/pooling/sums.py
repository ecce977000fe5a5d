"""Each series gives a row of terms, and a pool needs only their sums. So chunks add up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.results import STATUS_NAMES
from hurst_accessor.numerics.batch import distinct
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

#: The columns of a series' row. Series are added up apart by their KEY, which stands for their
#: length. One whose HURST is NaN adds only its status, and one whose WEIGHT is 0 nothing. START and
#: END are the times of its first and last values. A method's own terms start at FIRST_OWN.
KEY, LENGTH, HURST, ERROR, CODE, WEIGHT, START, END, FIRST_OWN = range(9)
#: The columns of the sums, after the KEY. In these, each series counts once.
SERIES, VALUES, PRECISION, SCORE, SQUARED_SCORE = range(1, 6)
#: From here on it counts by its weight. The method's own terms start at OWN.
WEIGHTS, WEIGHTED_LENGTH, WEIGHTED_HURST, _FIRST_STATUS = range(6, 10)
OWN = _FIRST_STATUS + len(STATUS_NAMES)
STATUSES = slice(_FIRST_STATUS, OWN)


class Sums(NamedTuple):
    """A row for each pool and key, sorted by both."""

    pools: Ints
    terms: Floats

    @classmethod
    def of(cls, rows: Floats, pools: Ints, own_terms: int) -> "Sums":
        slots, sums = cls._blank(pools, rows[:, KEY], OWN + own_terms)
        _add_rows(rows, slots, sums.terms)
        return sums

    @classmethod
    def together(cls, parts: Sequence["Sums"]) -> "Sums":
        pools, terms = map(np.concatenate, zip(*parts, strict=True))
        slots, sums = cls._blank(pools, terms[:, KEY], terms.shape[1])
        np.add.at(sums.terms[:, 1:], slots, terms[:, 1:])
        return sums

    @classmethod
    def _blank(cls, pools: Ints, keys: Floats, width: int) -> tuple[Ints, "Sums"]:
        """The row of the sums to which each pool and key belongs, and those sums at zero."""
        known, index = distinct(keys.astype(np.int64))
        pairs, slots = distinct(pools * len(known) + index if len(known) > 1 else pools)
        of_pools, of_keys = np.divmod(np.array(pairs, np.int64), len(known))
        terms = np.zeros((len(pairs), width))
        terms[:, KEY] = np.array(known)[of_keys]
        return slots, cls(of_pools, terms)

    def take(self, pools: slice) -> "Sums":
        """Those of some pools, which are numbered from 0 again."""
        rows = slice(*self.pools.searchsorted([pools.start, pools.stop]))
        return Sums(self.pools[rows] - pools.start, self.terms[rows])

    def by_pool(self) -> Floats:
        if len(self.pools) == self.pools[-1] + 1:
            return self.terms
        firsts = np.flatnonzero(np.diff(self.pools, prepend=-1))
        return np.asarray(np.add.reduceat(self.terms, firsts))


@kernel
def _add_rows(rows: Floats, slots: Ints, sums: Floats) -> None:
    for i in range(len(rows)):
        slot, hurst, length = unsigned(slots[i]), rows[i, HURST], rows[i, LENGTH]
        weight = rows[i, WEIGHT]
        sums[slot, unsigned(_FIRST_STATUS + rows[i, CODE])] += weight
        if abs(hurst) < np.inf and weight > 0:
            precision = 1 / (rows[i, ERROR] * rows[i, ERROR])
            sums[slot, SERIES] += 1
            sums[slot, VALUES] += length
            sums[slot, WEIGHTS] += weight
            sums[slot, WEIGHTED_LENGTH] += weight * length
            sums[slot, WEIGHTED_HURST] += weight * length * hurst
            sums[slot, PRECISION] += precision
            sums[slot, SCORE] += precision * hurst
            sums[slot, SQUARED_SCORE] += precision * hurst * hurst
            for k in range(sums.shape[1] - OWN):
                sums[slot, unsigned(OWN + k)] += weight * rows[i, unsigned(FIRST_OWN + k)]
