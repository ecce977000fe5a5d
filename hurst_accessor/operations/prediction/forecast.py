"""The median of what comes next, and an interval around it."""

import dataclasses

import numpy as np

from hurst_accessor.engine.results import Fields
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .futures import PROCESSES, Prediction, Record

# The seasons into which a cycle is cut, where no calendar names them.
_SEASONS = 12
# The future has the spread of the last of so many parts of the record.
_PARTS = 3


@dataclasses.dataclass(frozen=True, kw_only=True)
class Forecast(Prediction):
    level: float

    def predict(self, record: Record) -> Fields:
        n, seasons = record.residuals.shape[1], self.grid.seasons[:, None, record.first :]
        leads = self.grid.wanted - record.first - n
        if not seasons.any():
            seasons = (record.turns[None] * _SEASONS + 0.5).astype(np.int64) % _SEASONS
        means, variances = np.empty((2, PROCESSES, len(record.rows), len(leads)))
        forecasts, shocks = list(record.forecasts()), np.empty(record.residuals.shape)
        for series, k, expected in forecasts:
            shocks[series[k == PROCESSES // 2]] = expected.shocks[k == PROCESSES // 2]
        seen, residuals = record.observed, record.residuals
        of_shocks, of_values = (
            seasonal_variance_ratios(rows, seasons, seen) for rows in (shocks, residuals)
        )
        overall = np.einsum("it,it->i", residuals, residuals)[:, None] / n
        for series, k, expected in forecasts:
            seasonal, plain = expected.variances(
                np.array([of_shocks[series], np.ones_like(expected.forecasts)])
            )
            # Far ahead a forecast errs as the record varies in that season, whatever its shocks do.
            room = np.maximum(overall[series] - plain[:, :1], 0) + 1e-9 * plain[:, :1] + 1e-300
            far = np.clip((plain - plain[:, :1]) / room, 0, 1) * (record.hurst[series, k, None] < 1)
            means[k, series] = expected.forecasts[:, leads]
            blended = seasonal + far * (plain * of_values[series] - seasonal)
            variances[k, series] = blended[:, leads]
        variances *= recent_variance_ratio(shocks, seen)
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


def seasonal_variance_ratios(rows: Floats, seasons: Ints, observed: Ints) -> Floats:
    """The variance at each step after `rows`, over the usual.

    `seasons` has the axes cycle, series and step, and one entry may serve all the series.
    """
    n = rows.shape[1]
    factors = np.ones((len(rows), seasons.shape[2] - n))
    for codes in seasons if seasons.any() else ():
        factors *= np.take_along_axis(_relative_variances(rows, codes, observed), codes[:, n:], 1)
    return factors


def recent_variance_ratio(rows: Floats, observed: Ints) -> Floats:
    """A column with the variance of the last part of each row, over the usual."""
    parts = np.zeros((1, rows.shape[1]), np.int64)
    parts[0, observed] = np.arange(len(observed)) * _PARTS // len(observed)
    return _relative_variances(rows, parts, observed)[:, -1:]


def _relative_variances(rows: Floats, codes: Ints, observed: Ints) -> Floats:
    """That of each code over that of all, shrunk by as much as chance explains their spread."""
    n, sums = len(observed), np.zeros((3, len(rows), codes.max() + 1))
    _add_up_powers(np.ascontiguousarray(rows), np.ascontiguousarray(codes), observed, sums)
    members, usual = sums[0], sums[1].sum(axis=1, keepdims=True) / n + 1e-300
    excess = sums[1] / usual / np.maximum(members, 1) - (members > 0)
    between = (members * excess**2).sum(axis=1, keepdims=True)
    within = (sums[2].sum(axis=1, keepdims=True) / usual**2 - n - between) / n
    by_chance = within * ((members > 0).sum(axis=1, keepdims=True) - 1)
    return np.asarray(1 + excess * np.clip(1 - by_chance / (between + 1e-300), 0, 1))


@kernel
def _add_up_powers(rows: Floats, codes: Ints, observed: Ints, out: Floats) -> None:
    """For each code: the number of values, and the sums of their squares and fourth powers. Each
    row is first divided by its largest size, so that no unit can overflow.
    """
    for i in range(len(rows)):
        row, own, largest = rows[i], codes[min(i, len(codes) - 1)], 1e-300
        for k in range(len(observed)):
            largest = max(largest, abs(row[unsigned(observed[k])]))
        for k in range(len(observed)):
            t = unsigned(observed[k])
            code, square = unsigned(own[t]), (row[t] * (1 / largest)) ** 2
            out[0, i, code] += 1
            out[1, i, code] += square
            out[2, i, code] += square * square
