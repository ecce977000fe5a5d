"""The median of what comes next, and an interval around it."""

import dataclasses

import numpy as np

from hurst_accessor.engine.results import Fields
from hurst_accessor.numerics.types import Floats, Ints

from .futures import PROCESSES, Prediction, Record

# The seasons into which a cycle is cut, where no calendar names them.
_SEASONS = 12


@dataclasses.dataclass(frozen=True, kw_only=True)
class Forecast(Prediction):
    level: float

    def predict(self, record: Record) -> Fields:
        n, seasons = record.residuals.shape[1], self.grid.seasons[:, None, record.first :]
        leads = self.grid.wanted - record.first - n
        if not seasons.any():
            seasons = (record.turns[None] * _SEASONS + 0.5).astype(np.int64) % _SEASONS
        means, variances = np.empty((2, PROCESSES, len(record.rows), len(leads)))
        outlooks, shocks = list(record.outlooks()), np.empty(record.residuals.shape)
        for series, k, outlook in outlooks:
            shocks[series[k == PROCESSES // 2]] = outlook.shocks[k == PROCESSES // 2]
        spreads = np.ones((len(shocks), seasons.shape[2] - n))
        for codes in seasons if seasons.any() else ():
            seen = record.observed
            factors = _relative_variances(shocks.take(seen, axis=1), codes.take(seen, axis=1))
            spreads *= np.take_along_axis(factors, codes[:, n:], axis=1)
        for series, k, outlook in outlooks:
            means[k, series] = outlook.forecasts[:, leads]
            variances[k, series] = outlook.variances(spreads[series])[:, leads]
        deviations = np.sqrt(np.maximum(variances, 0) * (1 + record.inflation[:, None])) + 1e-300
        shares = {"forecast": 0.5, "ci_low": (1 - self.level) / 2, "ci_high": (1 + self.level) / 2}
        base, dof = record.means[:, n + leads], len(record.observed) / 4
        return {k: base + _quantile(means, deviations, share, dof) for k, share in shares.items()}


def _relative_variances(shocks: Floats, seasons: Ints) -> Floats:
    """That of each season over that of all, shrunk by as much as chance explains their spread."""
    (count, n), size = shocks.shape, 24
    cells = (seasons + size * np.arange(count)[:, None]).reshape(-1)
    squares = shocks**2 / np.einsum("it,it->i", shocks, shocks)[:, None] * n
    members, sums = (
        np.bincount(cells, w, size * count).reshape(count, size)
        for w in (None, squares.reshape(-1))
    )
    excess = sums / np.maximum(members, 1) - (members > 0)
    between = (members * excess**2).sum(axis=1, keepdims=True)
    within = (np.einsum("it,it->i", squares, squares)[:, None] - n - between) / n
    by_chance = within * ((members > 0).sum(axis=1, keepdims=True) - 1)
    return np.asarray(1 + excess * np.clip(1 - by_chance / (between + 1e-300), 0, 1))


def _quantile(means: Floats, deviations: Floats, share: float, dof: float) -> Floats:
    """Of an even mixture of normals along the first axis, widened as Student's t is."""
    from scipy.special import ndtr, ndtri, stdtrit

    score = float(ndtri(share))
    each = means + score * deviations
    low, high, point = each.min(axis=0), each.max(axis=0), each.mean(axis=0)
    for _ in range(4):  # Newton's method, from between the members' own quantiles
        z = (point - means) / deviations
        density = (np.exp(-z * z / 2) / deviations).mean(axis=0) / np.sqrt(2 * np.pi)
        point = np.clip(point - (ndtr(z).mean(axis=0) - share) / (density + 1e-300), low, high)
    return np.asarray(point + (stdtrit(dof, share) - score) * deviations.mean(axis=0))
