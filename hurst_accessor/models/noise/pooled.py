"""The posterior of H from several series that share a spectrum, but for its level.

The working log powers of a series have errors whose variance is 2 over their degrees of freedom.
So their weighted mean is like those of one series with fuller bins.
"""

import math

import numpy as np

from hurst_accessor.checks import MAX_LENGTH
from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.types import Floats, Ints

from .bins import centres
from .posterior import (
    LENGTH_RATIO,
    Mixture,
    Posterior,
    WorkingLogs,
    edges_of,
    rounded_dof,
    table_for,
)

_KEYS_A_LENGTH = 1 << 11
# So that a bin which every series has lost still has a mean.
_LEAST_DOF = 1e-9
# The slope by which series are compared is that of the lowest n ** this frequencies.
_SLOW = 0.6


def term_count(count: int | None) -> int:
    """For series of which at most `count` cosine coefficients are used."""
    return 2 + 2 * (len(edges_of(max(count or MAX_LENGTH >> 12, 16))) + 1)


def terms_of(posterior: Posterior, width: int) -> tuple[int, Floats, Floats, Floats]:
    """The key of their bins, each series' terms, and a rough H with its standard error."""
    sizes, (n, count), widening = np.diff(posterior.edges), posterior.lengths, posterior.widening
    terms, bins = np.zeros((len(widening), width)), len(sizes)
    terms[:, 0], terms[:, 1] = n, n * widening
    weights, products = terms[:, 2::2][:, :bins], terms[:, 3::2][:, :bins]
    x = -2 * np.log(centres(posterior.edges))
    slow = posterior.edges[:-1] <= 2 * n**_SLOW
    slopes, errors = np.empty((2, len(terms)))
    for rows, dof, logs, _ in posterior.working_logs:
        logs = logs[:, :-1] - np.einsum("ib,b->i", logs[:, :-1], sizes / sizes.sum())[:, None]
        weights[rows], products[rows] = dof + _LEAST_DOF, (dof + _LEAST_DOF) * logs
        used = dof * slow + _LEAST_DOF
        centred = x - np.average(x, weights=used)
        squares = (used * centred**2).sum()
        slopes[rows] = 0.5 + np.einsum("ib,b->i", logs, used * centred / squares)
        errors[rows] = np.sqrt(2 * widening[rows] / squares)
    rung = count if count <= 64 else math.floor(math.log(count, LENGTH_RATIO))
    return math.ceil(math.log(n, LENGTH_RATIO)) * _KEYS_A_LENGTH + rung, terms, slopes, errors


def _bins_of(key: float) -> tuple[float, Ints]:
    """The length and the edges. A count up to 64 is its own rung, and others lie far above."""
    length, rung = divmod(int(key), _KEYS_A_LENGTH)
    return LENGTH_RATIO**length, edges_of(rung if rung <= 64 else math.ceil(LENGTH_RATIO**rung))


def quantiles(pools: Ints, keys: Floats, sums: Floats, weights: Floats, shares: Floats) -> Floats:
    """A row for each share and a column for each pool, from the `sums` of the terms for each pool
    and key, in rising order. A degree of freedom counts for its pool's entry of `weights`.
    """
    found, longest = np.full((len(shares), len(weights)), np.nan), np.zeros(len(weights))
    np.maximum.at(longest, pools, keys)
    for key in np.unique(longest[longest > 0]).tolist():
        chosen, ours = np.flatnonzero(longest == key), longest[pools] == key
        places = chosen.searchsorted(pools[ours])
        dof, logs = _on_bins_of(key, places, keys[ours], sums[ours])
        n, edges = _bins_of(key)
        patterns = rounded_dof(dof * weights[chosen, None], np.diff(edges))
        logs = np.column_stack([logs, np.ones(len(logs))])
        groups = [
            WorkingLogs(rows, patterns[rows[0]], logs[rows], table_for(n, edges, patterns[rows[0]]))
            for rows in equal_rows(patterns)
        ]
        widening = np.bincount(places, sums[ours, 1]) / np.bincount(places, sums[ours, 0])
        found[:, chosen] = Mixture(n, edges, groups, widening).quantiles(shares)
    return found


def _on_bins_of(key: float, pools: Ints, keys: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """Each pool's degrees of freedom and mean logs, in the bins of its longest series."""
    n, edges = _bins_of(key)
    dof, products = np.zeros((2, pools.max() + 1, len(edges) - 1))
    for other in np.unique(keys)[::-1].tolist():
        (length, own_edges), rows = _bins_of(other), pools[keys == other]
        weights, logs = (sums[keys == other, k::2][:, : len(own_edges) - 1] for k in (2, 3))
        logs = logs / weights
        if other != key:
            shares, lines = _rebinning(own_edges, edges, n / length)
            weights, logs = weights @ shares, logs @ lines
            known = dof[rows]
            overlap = weights * known / (weights + known) + 1e-300
            logs += np.average(products[rows] / known - logs, 1, overlap, keepdims=True)
        dof[rows] += weights
        products[rows] += weights * logs
    return dof, products / dof


def _rebinning(old: Ints, new: Ints, stretch: float) -> tuple[Floats, Floats]:
    """Matrices that share out the weight of each old bin, and interpolate its log."""
    ours, theirs = np.log(centres(old) * stretch), np.log(centres(new))
    below = np.clip(
        (new - 0.5 - stretch * (old[:-1, None] - 0.5)) / np.diff(old)[:, None], 0, stretch
    )
    inside = (ours[1] - 0.05 <= theirs) & (theirs <= ours[-1] + 0.05)
    pieces = np.clip(ours.searchsorted(theirs), 1, len(ours) - 1)
    onward, lines = (theirs - ours[pieces - 1]) / np.diff(ours)[pieces - 1], np.eye(len(ours))
    return np.diff(below) / stretch * inside, lines[:, pieces - 1] * (1 - onward) + lines[
        :, pieces
    ] * onward
