"""Bins of cosine coefficients. Bin b holds the coefficients `edges[b]:edges[b + 1]`."""

import functools

import numpy as np

from hurst_accessor.numerics.types import Floats, Ints


@functools.lru_cache(maxsize=4096)
def growing_edges(count: int, singles: int, least: int, ratio: float) -> Ints:
    """For coefficients 1 to `count`: some bins of one, and then bins that widen by `ratio`."""
    edges = list(range(1, min(singles, count) + 2))
    while edges[-1] <= count:
        edges.append(min(max(edges[-1] + least, round(edges[-1] * ratio)), count + 1))
    return np.array(edges)


@functools.lru_cache(maxsize=4096)
def mixed_edges(first: int, last: int) -> Ints:
    """Bins from `first` to `last` that are narrow in the logarithm, and in the number too."""
    both = np.r_[np.geomspace(first, last + 1, 28), np.linspace(first, last + 1, 28)]
    return np.unique(np.rint(both).astype(np.int64))


def upper_bin_count(n: int, first: int) -> int:
    """For the coefficients from `first` on, which the model of `n` values leaves out."""
    return min(12, int((n - first) / (3 * n**0.4)))


def bin_sums(rows: Floats, edges: Ints) -> Floats:
    return np.asarray(np.add.reduceat(rows[..., : edges[-1]], edges[:-1], axis=-1))


def points_in(edges: Ints) -> Floats:
    """Four evenly spread positions in each bin, over which to average a spectrum."""
    sizes = np.diff(edges)[..., None]
    spread = sizes * (np.arange(4) + 0.5) / 4 - 0.5
    return np.asarray(edges[..., :-1, None] + np.where(sizes > 1, spread, 0))


def centres(edges: Ints) -> Floats:
    """The geometric mean of each bin's positions."""
    return np.asarray(np.exp(np.log(points_in(edges)).mean(axis=-1)))
