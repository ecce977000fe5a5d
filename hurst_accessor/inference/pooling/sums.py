"""Each series gives a row of terms, and a pool needs only their sums. So chunks add up."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.status import STATUS_NAMES
from hurst_accessor.numerics.batch import distinct
from hurst_accessor.numerics.exponential import small_exp
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel, reducing_helper, reduction

#: The columns of a row. Series are added up apart by their KEY, which stands for their length.
KEY, SERIES, VALUES, WEIGHTED_HURST, PRECISION, SCORE, SQUARED_SCORE = range(7)
STATUSES = slice(7, 7 + len(STATUS_NAMES))
#: A method's own terms start here. After them may come the series' slow cosines.
OWN = STATUSES.stop
COSINES = 24
BLOCKS, _NUMBERS = 32, np.arange(4, 4 + COSINES)
_PAIRS, _RUN = np.triu_indices(COSINES), 96


class Sums(NamedTuple):
    """A row for each pool and key, sorted by both."""

    pools: Ints
    terms: Floats
    #: The products of each pair of slow cosines, if the rows had those.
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


@kernel
def fill_shared_terms(hurst: Floats, errors: Floats, lengths: Ints, rows: Floats) -> None:
    """Those that all methods have. A series without an estimate gets none."""
    for i in range(len(rows)):
        if abs(hurst[i]) < np.inf:
            row, precision = rows[i], 1 / (errors[i] * errors[i])
            row[SERIES], row[VALUES], row[WEIGHTED_HURST] = 1, lengths[i], lengths[i] * hurst[i]
            row[PRECISION], row[SCORE] = precision, precision * hurst[i]
            row[SQUARED_SCORE] = precision * hurst[i] * hurst[i]


def put_slow_cosines(block_sums: Floats, hurst: Floats, rows: Floats) -> None:
    """At the end of the row of each series that has an estimate: some of its first cosine
    coefficients, whitened, at a length of one.
    """
    _whiten(matmul(block_sums, _cosines()), hurst, np.log(_NUMBERS), rows)


@functools.cache
def _cosines() -> PackedMatrix:
    return PackedMatrix.of(np.cos(np.outer(np.arange(BLOCKS) + 0.5, _NUMBERS * np.pi / BLOCKS)))


@reduction
def _whiten(cosines: Floats, hurst: Floats, logs: Floats, rows: Floats) -> None:
    for i in range(len(rows)):
        if abs(hurst[i]) < np.inf:
            own, out = cosines[i], rows[i, rows.shape[1] - len(logs) :]
            power, squares = min(max(hurst[i], 0.0), 1.5) - 0.5, 1e-300
            for j in range(len(logs)):
                own[j] *= small_exp(power * logs[j])
                squares += own[j] * own[j]
            for j in range(len(logs)):
                out[j] = own[j] * (1 / np.sqrt(squares))


def _blank(pools: Ints, keys: Floats, terms: int, products: int) -> tuple[Ints, Sums]:
    """The row of the sums to which each pool and key belongs, and those sums at zero."""
    known, index = distinct(keys.astype(np.int64))
    pairs, slots = distinct(pools * len(known) + index)
    of_pools, of_keys = np.divmod(np.array(pairs, np.int64), len(known))
    sums = Sums(of_pools, np.zeros((len(pairs), terms)), np.zeros((len(pairs), products)))
    sums.terms[:, KEY] = np.array(known)[of_keys]
    return slots, sums


@kernel
def _add_rows(rows: Floats, slots: Ints, terms: Floats, products: Floats) -> None:
    """The products go to their pool in runs, along which each is one sum of vectors."""
    width, cosines, filled = terms.shape[1], np.empty((COSINES, _RUN)), 0
    for i in range(len(rows)):
        row, own = rows[i], terms[slots[i]]
        for k in range(unsigned(1), unsigned(width)):
            own[k] += row[k]
        if products.shape[1] == 0:
            continue
        for j in range(COSINES):
            cosines[j, unsigned(filled)] = row[unsigned(width + j)]
        filled += 1
        if filled == _RUN or i + 1 == len(rows) or slots[i + 1] != slots[i]:
            _add_products(cosines, filled, products[slots[i]])
            filled = 0


@reducing_helper
def _add_products(cosines: Floats, count: int, out: Floats) -> None:
    pair = unsigned(0)
    for j in range(COSINES):
        for k in range(j, COSINES):
            total = 0.0
            for i in range(count):
                total += cosines[j, i] * cosines[k, i]
            out[pair] += total
            pair += unsigned(1)
