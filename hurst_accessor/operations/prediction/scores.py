"""Normal scores within each season, and the way back to the data's own values."""

import dataclasses

import numpy as np

from hurst_accessor.numerics.types import Floats, Ints

# Beyond the record's extremes, values follow the slope of this outer share of the season.
_TAIL = 0.15


@dataclasses.dataclass
class NormalScores:
    """For one series: each season's sorted values, and their scores."""

    tables: dict[int, tuple[Floats, Floats]]

    @classmethod
    def replace(cls, values: Floats, seasons: Ints) -> "NormalScores":
        """Put the scores in place of the values. Tied values share the mean of theirs."""
        from scipy.special import ndtri

        tables, present = {}, np.isfinite(values)
        for season in np.unique(seasons[present]).tolist():
            own = present & (seasons == season)
            ranked = np.sort(values[own])
            scores = ndtri((np.arange(len(ranked)) + 0.5) / len(ranked))
            _, level, ties = np.unique(ranked, return_inverse=True, return_counts=True)
            means = (np.bincount(level, scores) / ties)[level]
            values[own], tables[season] = means[ranked.searchsorted(values[own])], (ranked, scores)
        return cls(tables)

    def values(self, scores: Floats, seasons: Ints) -> Floats:
        """`seasons` runs along the first axis. One that the record lacks gives NaN."""
        out = np.full(scores.shape, np.nan)
        for season, (ranked, known) in self.tables.items():
            z, inner = scores[seasons == season], max(int(_TAIL * len(ranked)), 1) % len(ranked)
            found, reach = np.interp(z, known, ranked), known[inner] - known[0] + 1e-300
            found += np.maximum(z - known[-1], 0) * (ranked[-1] - ranked[-1 - inner]) / reach
            below = np.minimum(z - known[0], 0) * (ranked[inner] - ranked[0]) / reach
            # Values that are never negative stay so.
            shrunk = found * np.exp(below / ranked[0]) if ranked[0] > 0 else found
            out[seasons == season] = shrunk if ranked[0] >= 0 else found + below
        return out


def make_normal(rows: Floats, sample: Floats, seasons: Ints) -> None:
    """Put in place of each value its normal score among the `sample` of its season."""
    from scipy.special import ndtr

    scores = np.linspace(-3.5, 3.5, 36)
    # A record is normal about its own level, and so must each row be.
    sample = sample - sample[:, np.isfinite(sample[0])].mean(axis=1, keepdims=True)
    for season in np.unique(seasons).tolist():
        known = sample[:, own := seasons == season]
        if np.isfinite(known).any():
            rows[:, own] = np.interp(rows[:, own], np.nanquantile(known, ndtr(scores)), scores)
