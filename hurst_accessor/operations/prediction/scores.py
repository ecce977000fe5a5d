"""Normal scores within each season, and the way back to the data's own values."""

import dataclasses
import itertools

import numpy as np

from hurst_accessor.numerics.types import Floats, Ints

# Beyond the record's extremes, values follow the slope of this outer share of the season, or
# of so many values: the slope between two is too unsure.
_TAIL, _FEWEST_IN_TAIL = 0.15, 3
# With fewer values in a typical season, all are ranked together, and the mean takes the season.
# The second number is enough where the seasons explain this share of the variance of the ranks.
_FEWEST, _FEWEST_IF_STRONG, _STRONG = 20, 8, 0.25
# Student's t, and a mean and a spread that are estimated, raise the variance of a new value by
# about this much over the number of values. Under the fewest, the limits lie in a tail that is
# itself unsure, and it takes twice as much to hold their level.
_UNSURE = 4


@dataclasses.dataclass
class NormalScores:
    """For one series: the season of every step, and each season's sorted values and scores."""

    seasons: Ints
    #: The last is the spread of the scores, which ties narrow.
    tables: dict[int, tuple[Floats, Floats, float]]

    @classmethod
    def replace(cls, values: Floats, cycles: Ints, steps: Ints) -> "NormalScores":
        """Put scores of unit variance in place of the values, which lie at these `steps`.

        Tied values share the mean of theirs. `cycles` has a row of seasons for each.
        """
        from scipy.special import ndtri

        tables, present = {}, np.isfinite(values)
        every = _seasons_that_matter(values[present], cycles, steps[present])
        seasons = every[steps]
        for season in np.unique(seasons[present]).tolist():
            own = present & (seasons == season)
            ranked = np.sort(values[own])
            scores = ndtri((np.arange(len(ranked)) + 0.5) / len(ranked))
            _, level, ties = np.unique(ranked, return_inverse=True, return_counts=True)
            means = (np.bincount(level, scores) / ties)[level] * (len(ties) > 1)
            spread = float(means.std() / scores.std()) if len(ties) > 1 else 1.0
            values[own] = means[ranked.searchsorted(values[own])] / spread
            tables[season] = ranked, scores, spread
        return cls(every, tables)

    def values(self, scores: Floats, steps: Ints, medians: Floats | None = None) -> Floats:
        """The `steps` run along the first axis. A season that the record lacks gives NaN.

        Limits lie around their `medians` as untied scores would, and wider for few values.
        """
        out, seasons = np.full(scores.shape, np.nan), self.seasons[steps]
        for season, (ranked, known, spread) in self.tables.items():
            own = seasons == season
            inner = min(max(int(_TAIL * len(ranked)), _FEWEST_IN_TAIL), len(ranked) - 1)
            z = scores[own] * spread
            if medians is not None:
                widening = np.sqrt(1 + _UNSURE / len(ranked) * (1 + (len(ranked) < _FEWEST)))
                z = medians[own] * spread + (scores[own] - medians[own]) * widening
            elif spread < 1:
                # The shocks of tied scores are far from normal, and overshoot the extremes. The
                # more ties, the nearer members keep to a normal score's mean excess.
                inside, room = z.clip(known[0], known[-1]), spread / (1 - spread) / known[-1]
                z = inside + room * np.tanh((z - inside) / room)
            found, reach = np.interp(z, known, ranked), known[inner] - known[0] + 1e-300
            found += np.maximum(z - known[-1], 0) * (ranked[-1] - ranked[-1 - inner]) / reach
            below = np.minimum(z - known[0], 0) * (ranked[inner] - ranked[0]) / reach
            # Values that are never negative stay so.
            shrunk = found * np.exp(below / ranked[0]) if ranked[0] > 0 else found
            out[own] = shrunk if ranked[0] >= 0 else found + below
        return out

    def make_normal(self, rows: Floats, sample: Floats, steps: Ints) -> None:
        """Put in place of each value its score among the `sample` of its season, as `values` takes
        it. The `steps` run along the second axis.
        """
        from scipy.special import ndtr

        scores, seasons = np.linspace(-3.5, 3.5, 36), self.seasons[steps]
        # A record is normal about its own level, and so must each row be.
        sample = sample - sample[:, np.isfinite(sample[0])].mean(axis=1, keepdims=True)
        for season, (_, _, spread) in self.tables.items():
            known = sample[:, own := seasons == season]
            if np.isfinite(known).any():
                quantiles = np.nanquantile(known, ndtr(scores))
                rows[:, own] = np.interp(rows[:, own], quantiles, scores) / spread


def _seasons_that_matter(values: Floats, cycles: Ints, steps: Ints) -> Ints:
    """Of the cycles and their pairs that have enough values: the first cycle, unless another
    explains the ranks better. That is Kruskal and Wallis's statistic, with Schwarz's penalty.
    """
    _, level, ties = np.unique(values, return_inverse=True, return_counts=True)
    best, most = np.zeros(cycles.shape[1], np.int64), 0.0
    if len(ties) < 2:
        return best
    ranks = (ties.cumsum() - ties / 2)[level]
    ranks = (ranks - ranks.mean()) / ranks.std()
    pairs = (a * (b.max() + 1) + b for a, b in itertools.combinations(cycles, 2))
    for k, seasons in enumerate([*cycles, *pairs]):
        members = np.bincount(seasons[steps])
        explained = (np.bincount(seasons[steps], ranks) ** 2 / np.maximum(members, 1)).sum()
        gain = explained - (np.count_nonzero(members) - 1) * np.log(len(values))
        strong = gain > 0 and explained > _STRONG * len(values)
        if np.median(members[members > 0]) < (_FEWEST_IF_STRONG if strong else _FEWEST):
            continue
        if k == 0 or gain > most:
            best, most = seasons, max(gain, 0)
    return best
