"""Each series gives a row of terms, and a pool needs only their sums. So chunks add up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.status import STATUS_NAMES
from hurst_accessor.numerics.dct import cosine_coefficients
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

#: The columns of a row. Series are added up apart by their KEY, which stands for their length.
KEY, SERIES, VALUES, WEIGHTED_HURST, PRECISION, SCORE, SQUARED_SCORE = range(7)
STATUSES = slice(7, 7 + len(STATUS_NAMES))
#: A method's own terms start here. After them may come the series' `slow_cosines`.
OWN = STATUSES.stop
COSINES = 24
BLOCKS, _FIRST_COSINE = 32, 4
_PAIRS = np.triu_indices(COSINES)


class Sums(NamedTuple):
    """A row for each pool and key, sorted by both."""

    pools: Ints
    terms: Floats
    #: The products of each pair of `slow_cosines`, if the rows had those.
    products: Floats

    @classmethod
    def of(cls, rows: Floats, pools: Ints, has_cosines: bool) -> "Sums":
        width = rows.shape[1] - COSINES * has_cosines
        slots, sums = _blank(pools, rows[:, KEY], width, len(_PAIRS[0]) * has_cosines)
        _add_rows(np.ascontiguousarray(rows), slots, sums.terms, sums.products)
        return sums

    @classmethod
    def together(cls, parts: Sequence["Sums"]) -> "Sums":
        pools, terms, products = map(np.concatenate, zip(*parts, strict=True))
        slots, sums = _blank(pools, terms[:, KEY], terms.shape[1], products.shape[1])
        np.add.at(sums.terms[:, 1:], slots, terms[:, 1:])
        np.add.at(sums.products, slots, products)
        return sums

    def by_pool(self, rows: Floats) -> Floats:
        return np.asarray(np.add.reduceat(rows, np.flatnonzero(np.diff(self.pools, prepend=-1))))

    def effective_counts(self, counts: Floats) -> Floats:
        """How many independent series each pool of so many is worth.

        The product of two cosine coefficients is like a term of an estimate of H. Summed over the
        series, it grows as their number if they are copies, and as its root if they are unrelated.
        """
        products, apart = self.by_pool(self.products), _PAIRS[0] != _PAIRS[1]
        squares = products[:, ~apart]
        of_copies = (squares.sum(axis=1) ** 2 - (squares**2).sum(axis=1)) / 2
        found = np.round(of_copies / ((products[:, apart] ** 2).sum(axis=1) + 1e-300), 9)
        return np.asarray(np.minimum(np.maximum(found, 1), counts))


def slow_cosines(block_sums: Floats, hurst: Floats) -> Floats:
    """Some of the first cosine coefficients of each series, whitened, at a length of one."""
    numbers = np.arange(_FIRST_COSINE, _FIRST_COSINE + COSINES)
    cosines = cosine_coefficients(block_sums)[:, numbers[0] : numbers[-1] + 1]
    cosines = cosines * np.exp((np.clip(hurst, 0, 1.5) - 0.5)[:, None] * np.log(numbers))
    return np.asarray(cosines / np.sqrt(np.einsum("ij,ij->i", cosines, cosines) + 1e-300)[:, None])


def _blank(pools: Ints, keys: Floats, terms: int, products: int) -> tuple[Ints, Sums]:
    """The row of the sums to which each pool and key belongs, and those sums at zero."""
    distinct, index = np.unique(keys, return_inverse=True)
    both, slots = np.unique(pools * len(distinct) + index, return_inverse=True)
    sums = Sums(
        both // len(distinct), np.zeros((len(both), terms)), np.zeros((len(both), products))
    )
    sums.terms[:, KEY] = distinct[both % len(distinct)]
    return slots, sums


@kernel
def _add_rows(rows: Floats, slots: Ints, terms: Floats, products: Floats) -> None:
    for i in range(len(rows)):
        own, pairs, cosines = terms[slots[i]], products[slots[i]], rows[i, terms.shape[1] :]
        for k in range(1, len(own)):
            own[k] += rows[i, k]
        for j in range(len(cosines)):
            later = cosines[j:]
            for k in range(len(later)):
                pairs[k] += later[0] * later[k]
            pairs = pairs[len(later) :]
