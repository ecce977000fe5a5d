"""The median of what comes next, and an interval around it."""

import dataclasses

import numpy as np

from hurst_accessor.engine.results import Fields
from hurst_accessor.numerics.types import Floats

from .futures import PROCESSES, Prediction, Record
from .spread import by_season, of_late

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
        seen, residuals = record.observed, record.residuals
        of_shocks, of_values = (by_season(rows, seasons, seen) for rows in (shocks, residuals))
        overall = np.einsum("it,it->i", residuals, residuals)[:, None] / n
        for series, k, outlook in outlooks:
            seasonal, plain = outlook.variances(
                np.array([of_shocks[series], np.ones_like(outlook.forecasts)])
            )
            # Far ahead a forecast errs as the record varies in that season, whatever its shocks do.
            room = np.maximum(overall[series] - plain[:, :1], 0) + 1e-9 * plain[:, :1] + 1e-300
            far = np.clip((plain - plain[:, :1]) / room, 0, 1) * (record.hurst[series, k, None] < 1)
            means[k, series] = outlook.forecasts[:, leads]
            blended = seasonal + far * (plain * of_values[series] - seasonal)
            variances[k, series] = blended[:, leads]
        variances *= of_late(shocks, seen)
        deviations = np.sqrt(np.maximum(variances, 0) * (1 + record.inflation[:, None])) + 1e-300
        shares = {"forecast": 0.5, "ci_low": (1 - self.level) / 2, "ci_high": (1 + self.level) / 2}
        base, dof = record.means[:, n + leads], len(record.observed) / 4
        return {k: base + _quantile(means, deviations, share, dof) for k, share in shares.items()}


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
