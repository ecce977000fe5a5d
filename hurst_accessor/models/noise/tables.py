"""What the prior comes to for some bins, whatever the data. Series of nearby lengths share it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix
from hurst_accessor.numerics.symmetric import outer, pairs, sweep, triangle_index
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
    lognormal_correction: Floats
    #: The best linear fit of the log spectrum to plain logs, and to working ones.
    smoothers: tuple[PackedMatrix, ...]


class PriorTable(NamedTuple):
    """Each part is built when it is first asked for: a pool's series need only the first fit, and
    the pool itself only the cells.
    """

    n: float
    edges: tuple[int, ...]
    dof: tuple[float, ...]

    @classmethod
    def of(cls, n: float, edges: Ints, dof: Floats) -> "PriorTable":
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


@cached_arrays(megabytes=8)
def _prior(n: float, edges: tuple[int, ...]) -> tuple[Floats, Floats, Floats, Floats]:
    """What a unit of H adds to each bin's log; and each cell's share, mean and covariance."""
    # Frequencies count cosine coefficients, bent as those of a fractional difference are.
    every = np.log(2 * n / np.pi * np.sin(np.pi * np.r_[1, 1 : edges[-1]] / (2 * n)))
    u = bin_sums(every, np.array(edges)) / np.diff(edges)
    x, (shares, means, covariances) = -2 * (u - u.mean()), prior.cells(n, u)
    return x, shares, means - x / 2, covariances


@cached_arrays(megabytes=16)
def _first_fit(table: PriorTable) -> FirstFit:
    """By one normal distribution with the moments of the whole prior."""
    from scipy.special import digamma, zeta

    (x, shares, means, covariances), dof = _prior(table.n, table.edges), np.array(table.dof)
    mean, half, noise = np.einsum("c,cb->b", shares, means), np.maximum(dof, 0.1) / 2, _noise(dof)
    overall = np.einsum("c,cp->p", shares, covariances) + outer(x[None])[0] / 8
    overall += np.einsum("cb,cd->bd", shares[:, None] * (means - mean), means - mean)[pairs(len(x))]
    # Hurwitz's zeta function at 2 is the trigamma function.
    variances = np.array([np.where(dof > 0, zeta(2, half) + _MODEL_ERROR, _UNKNOWN), noise])
    forms = _without_level(overall, variances, np.zeros(variances.shape), x)[0]
    errors = forms[:, triangle_index(len(x))] * variances[:, None]
    smoothers = (np.vstack([np.eye(len(x)) - one, (mean + 0.75 * x) @ one]) for one in errors)
    lognormal_correction = (dof > 0) * noise * (1 - errors[1].diagonal()) / 2
    return FirstFit(
        noise,
        digamma(half) - np.log(half),
        lognormal_correction,
        tuple(map(PackedMatrix.of, smoothers)),
    )


@cached_arrays(megabytes=96)
def _cells(table: PriorTable) -> Cells:
    x, shares, means, covariances = _prior(table.n, table.edges)
    noise = _noise(np.array(table.dof))
    forms, constants = _without_level(covariances, noise, means, x)
    return Cells(forms, np.log(shares) + constants, noise)


def _noise(dof: Floats) -> Floats:
    return np.where(dof > 0, 1 / (np.maximum(dof, 0.1) / 2) + _MODEL_ERROR, _UNKNOWN)


def _without_level(
    covariances: Floats, noise: Floats, means: Floats, x: Floats
) -> tuple[Floats, Floats]:
    """With `noise` on its diagonal, a covariance has the inverse P under a flat prior on the level.
    This gives the triangles of B'P B, where B = [I, -mean, -x], and the log of the likelihood's
    constant. A triangle's last row, which is for the level, is of no further use.
    """
    bins, index = len(x), triangle_index(len(x) + 3)
    bordered = np.zeros((len(means), index[-1, -1] + 1))
    bordered[:, : index[bins, 0]] = covariances
    bordered[:, index.diagonal()[:bins]] += noise
    for first, border in zip(index[bins:, 0], (means, x, 1), strict=True):
        bordered[:, first : first + bins] = border
    logs = sweep(bordered, index, np.append(np.arange(bins), bins + 2))
    return np.negative(bordered, out=bordered), -logs / 2
