"""What the prior comes to for some bins, whatever the data. Series of nearby lengths share it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.least_squares import invert
from hurst_accessor.numerics.matmul import PackedMatrix
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays

from . import prior
from .bins import bin_sums, growing_edges
from .cells import Cells

_BIN_RATIO = 1.2
# Lengths and degrees of freedom this close share a table.
LENGTH_RATIO, _DOF_RATIO = 1.03, 1.2
# Variances of a log power: what no bin gets below, and that of one which regressors have emptied.
_MODEL_ERROR, _UNKNOWN = 0.02**2, 1e3


class FirstFit(NamedTuple):
    #: The variance of each bin's working log power, and the bias of its plain one.
    noise: Floats
    bias: Floats
    #: Half the variance of a fitted log spectrum, by which that of the mean of 1 / spectrum
    #: exceeds it.
    doubt: Floats
    #: The best linear fit of the log spectrum to plain logs, and to working ones.
    smoothers: tuple[PackedMatrix, ...]


class Table(NamedTuple):
    """Each part is built when it is first asked for: a pool's series need only the first fit, and
    the pool itself only the cells.
    """

    n: float
    edges: tuple[int, ...]
    dof: tuple[float, ...]

    @classmethod
    def of(cls, n: float, edges: Ints, dof: Floats) -> "Table":
        return cls(LENGTH_RATIO ** rung_of(n), tuple(edges.tolist()), tuple(dof.tolist()))

    @property
    def first_fit(self) -> FirstFit:
        return _first_fit(self)

    @property
    def cells(self) -> Cells:
        return _cells(self)


def rounded_dof(dof: Floats, sizes: Ints) -> Floats:
    steps = np.rint(np.log(np.maximum(dof, 0.01) / sizes) / math.log(_DOF_RATIO))
    return np.where(dof < 0.4, 0.0, sizes * _DOF_RATIO**steps)


def rung_of(n: float) -> int:
    """Lengths on one rung share their tables."""
    return math.ceil(math.log(n, LENGTH_RATIO) - 1e-9)


@functools.lru_cache(maxsize=4096)
def edges_of(count: int) -> Ints:
    """The first coefficient is alone, since a straight line lies nearly all in it."""
    if count > 64:
        count = math.floor(LENGTH_RATIO ** math.floor(math.log(count, LENGTH_RATIO)))
    edges = growing_edges(count, 1, 2, _BIN_RATIO)
    return np.concatenate([edges[:-2], edges[-1:]])


@cached_arrays(megabytes=16)
def _prior(n: float, edges: tuple[int, ...]) -> tuple[Floats, Floats, Floats, Floats]:
    """What a unit of H adds to each bin's log; and each cell's share, mean and covariance."""
    # Frequencies count cosine coefficients, bent as those of a fractional difference are.
    every = np.log(2 * n / np.pi * np.sin(np.pi * np.r_[1, 1 : edges[-1]] / (2 * n)))
    u = bin_sums(every, np.array(edges)) / np.diff(edges)
    x, (shares, means, covariances) = -2 * (u - u.mean()), prior.cells(n, u)
    return x, shares, means - x / 2, covariances


@cached_arrays(megabytes=16)
def _first_fit(table: Table) -> FirstFit:
    """By one normal distribution with the moments of the whole prior."""
    from scipy.special import digamma, zeta

    (x, shares, means, covariances), dof = _prior(table.n, table.edges), np.array(table.dof)
    mean, half, noise = np.einsum("c,cb->b", shares, means), np.maximum(dof, 0.1) / 2, _noise(dof)
    overall = np.einsum("c,cbd->bd", shares, covariances) + np.outer(x, x) / 8
    overall += np.einsum("cb,cd->bd", shares[:, None] * (means - mean), means - mean)
    # Hurwitz's zeta function at 2 is the trigamma function.
    variances = np.array([np.where(dof > 0, zeta(2, half) + _MODEL_ERROR, _UNKNOWN), noise])
    errors = _without_level(np.array([overall, overall]), variances)[0] * variances[:, None]
    smoothers = (np.vstack([np.eye(len(x)) - one, (mean + 0.75 * x) @ one]) for one in errors)
    doubt = (dof > 0) * noise * (1 - errors[1].diagonal()) / 2
    return FirstFit(
        noise, digamma(half) - np.log(half), doubt, tuple(map(PackedMatrix.of, smoothers))
    )


@cached_arrays(megabytes=160)
def _cells(table: Table) -> Cells:
    (x, shares, means, covariances), noise = (
        _prior(table.n, table.edges),
        _noise(np.array(table.dof)),
    )
    precisions, constants = _without_level(covariances.copy(), noise)
    return Cells(precisions, means, x, np.log(shares) + constants, noise)


def _noise(dof: Floats) -> Floats:
    return np.where(dof > 0, 1 / (np.maximum(dof, 0.1) / 2) + _MODEL_ERROR, _UNKNOWN)


def _without_level(covariances: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """With `noise` on their diagonals: their inverses under a flat prior on the level, and the log
    of the likelihood's constant. The covariances are overwritten.
    """
    np.einsum("cbb->cb", covariances)[:] += noise
    logs, sums = invert(covariances), np.einsum("cbd->cb", covariances)
    total = sums.sum(axis=1)
    covariances -= np.einsum("cb,cd->cbd", sums, sums / total[:, None])
    return covariances, -(logs + np.log(total)) / 2
