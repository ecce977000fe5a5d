"""The posterior of H from several series that share a spectrum, but for its level.

The working log powers of a series have errors whose variance is 2 over their degrees of freedom.
So their weighted mean is like those of one series with fuller bins.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.checks import MAX_LENGTH
from hurst_accessor.numerics.batch import distinct, equal_rows
from hurst_accessor.numerics.types import Bools, Floats, Ints

from .bins import centres
from .posterior import Mixture, Posterior, WorkingLogs
from .tables import LENGTH_RATIO, PriorTable, edges_of, rounded_dof, rung_of

_KEYS_A_LENGTH = 1 << 11
# So that a bin which every series has lost still has a mean.
_LEAST_DOF = 1e-9
# The slope by which series are compared is that of the lowest n ** this frequencies.
_SLOW = 0.6


def term_count(count: int | None) -> int:
    """For series of which at most `count` cosine coefficients are used."""
    return 2 + 2 * (len(edges_of(max(count or MAX_LENGTH >> 12, 16))) + 1)


def terms_of(posterior: Posterior, width: int) -> tuple[Ints, Floats, Floats, Floats]:
    """For each series: the key of its bins, its terms, and a rough H with its standard error."""
    widening, (lengths, index) = posterior.widening, distinct(posterior.lengths)
    counts = np.empty(len(lengths), np.int64)
    counts[index] = posterior.counts
    keys, x, shares, slow = map(
        np.array, zip(*map(_bins_for, lengths, counts.tolist()), strict=True)
    )
    own = index if len(lengths) > 1 else index[:1]
    logs, dof = posterior.logs[:, :-1], posterior.dof + _LEAST_DOF
    logs = logs - np.einsum("ib,ib->i", logs, shares[own])[:, None]
    terms, end = np.zeros((len(logs), width)), 2 + 2 * logs.shape[1]
    terms[:, 0], terms[:, 1] = posterior.lengths, posterior.lengths * widening
    terms[:, 2:end:2], terms[:, 3:end:2] = dof, dof * logs
    used = posterior.dof * slow[own] + _LEAST_DOF
    centred = x[own] - ((x[own] * used).sum(axis=1) / used.sum(axis=1))[:, None]
    squares = (used * centred**2).sum(axis=1)
    slopes = 0.5 + np.einsum("ib,ib->i", logs, used * centred) / squares
    return keys[index], terms, slopes, np.sqrt(2 * widening / squares)


@functools.lru_cache(maxsize=4096)
def _bins_for(n: int, count: int) -> tuple[int, Floats, Floats, Bools]:
    """Their key, what a unit of H adds to their logs, their shares, and which are slow."""
    rung = count if count <= 64 else math.floor(math.log(count, LENGTH_RATIO))
    key = rung_of(n) * _KEYS_A_LENGTH + rung
    _, edges, log_centres = _bins_of(key)
    shares = np.diff(edges) / (edges[-1] - edges[0])
    return key, -2 * log_centres, shares, edges[:-1] <= 2 * n**_SLOW


class _Bins(NamedTuple):
    n: float
    edges: Ints
    log_centres: Floats


@functools.lru_cache(maxsize=4096)
def _bins_of(key: float) -> _Bins:
    """A count up to 64 is its own rung, and others lie far above."""
    length, rung = divmod(int(key), _KEYS_A_LENGTH)
    edges = edges_of(rung if rung <= 64 else math.ceil(LENGTH_RATIO**rung))
    return _Bins(LENGTH_RATIO**length, edges, np.log(centres(edges)))


def quantiles(pools: Ints, keys: Floats, sums: Floats, weights: Floats, shares: Floats) -> Floats:
    """A row for each share and a column for each pool, from the `sums` of the terms for each pool
    and key, in rising order. A degree of freedom counts for its pool's entry of `weights`.
    """
    found = np.full((len(shares), len(weights)), np.nan)
    for chosen, _, mixture in _mixtures(pools, keys, sums, weights):
        found[:, chosen] = mixture.quantiles(shares)
    return found


def spectra(pools: Ints, keys: Floats, sums: Floats, weights: Floats, at: Floats) -> Floats:
    """As `quantiles`, a row for each pool: its fitted spectrum at some frequencies, up to a factor.

    NaN beyond the band that was fitted.
    """
    found = np.full((len(weights), len(at)), np.nan)
    for chosen, n, mixture in _mixtures(pools, keys, sums, weights):
        positions, logs = mixture.processes().log_spectrum()
        for pool, own in zip(chosen, logs, strict=True):
            found[pool] = np.interp(np.log(at), np.log(positions[0] / (2 * n)), own, right=np.nan)
    return np.asarray(np.exp(found))


def _mixtures(
    pools: Ints, keys: Floats, sums: Floats, weights: Floats
) -> Iterator[tuple[Ints, float, Mixture]]:
    """The pools whose longest series have the same bins, that length, and their posterior."""
    longest = np.zeros(len(weights))
    np.maximum.at(longest, pools, keys)
    for key in np.unique(longest[longest > 0]).tolist():
        chosen, ours = np.flatnonzero(longest == key), longest[pools] == key
        places = chosen.searchsorted(pools[ours])
        dof, logs = _on_bins_of(key, places, keys[ours], sums[ours])
        n, edges, _ = _bins_of(key)
        patterns = rounded_dof(dof * weights[chosen, None], np.diff(edges))
        logs = np.column_stack([logs, np.ones(len(logs))])
        groups = [
            WorkingLogs(rows, logs[rows], PriorTable.of(n, edges, patterns[rows[0]]))
            for rows in equal_rows(patterns)
        ]
        widening = np.bincount(places, sums[ours, 1]) / np.bincount(places, sums[ours, 0])
        yield chosen, n, Mixture(np.full(len(chosen), n), edges[None], groups, widening)


def _on_bins_of(key: float, pools: Ints, keys: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """Each pool's degrees of freedom and mean logs, in the bins of its longest series."""
    bins = _bins_of(key)
    dof, products = np.zeros((2, pools.max() + 1, len(bins.log_centres)))
    for other in np.unique(keys)[::-1].tolist():
        own, rows, terms = _bins_of(other), pools[keys == other], sums[keys == other]
        weights, logs = (terms[:, k::2][:, : len(own.log_centres)] for k in (2, 3))
        logs = logs / weights
        if other != key:
            (weights, logs), known = _rebinned(weights, logs, own, bins), dof[rows]
            overlap = weights * known / (weights + known) + 1e-300
            gaps = (products[rows] / known - logs) * overlap
            logs += (gaps.sum(axis=1) / overlap.sum(axis=1))[:, None]
        dof[rows] += weights
        products[rows] += weights * logs
    return dof, products / dof


def _rebinned(weights: Floats, logs: Floats, old: _Bins, new: _Bins) -> tuple[Floats, Floats]:
    """Share out the weight of each old bin, and interpolate its log."""
    stretch, sizes = new.n / old.n, old.edges[1:] - old.edges[:-1]
    ours, theirs = old.log_centres + math.log(stretch), new.log_centres
    below = ((new.edges - 0.5) / stretch - (old.edges[:-1, None] - 0.5)) / sizes[:, None]
    below = np.minimum(np.maximum(below, 0), 1)
    inside = (ours[1] - 0.05 <= theirs) & (theirs <= ours[-1] + 0.05)
    left = ours[1:-1].searchsorted(theirs)
    onward = (theirs - ours[left]) / (ours[left + 1] - ours[left])
    shares = (below[:, 1:] - below[:, :-1]) * inside
    return weights @ shares, logs[:, left] * (1 - onward) + logs[:, left + 1] * onward
