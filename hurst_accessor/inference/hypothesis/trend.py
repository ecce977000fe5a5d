"""Is a trend more than the series' own memory would produce?

The slope is that of least squares. Its variance follows from the spectrum, so under each of
`auto`'s cells it is Student's t, and the test averages over the cells.
"""

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

from hurst_accessor.engine.analysis import IndexUnit
from hurst_accessor.engine.results import COUNT, DATA_UNIT, HURST, STATUS, Display, Field, Schema
from hurst_accessor.estimators.auto import AutoBatch, posterior
from hurst_accessor.estimators.auto.cycles import Decomposition
from hurst_accessor.estimators.auto.shapes import prior_on
from hurst_accessor.inference.auto_fit import PosteriorAnalysis
from hurst_accessor.inference.intervals import checked_level
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import fill_wave, regress
from hurst_accessor.numerics.matmul import matmul
from hurst_accessor.numerics.sums import binned_squares, dot
from hurst_accessor.numerics.time_index import fill_times
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import helper, kernel

from .fdr import FDR_CORRECTION, Q_VALUE

YEARS_IN = {"year": 1, "decade": 10, "century": 100}
# Cells are pooled by the variance of the slope, on a grid of four steps an octave. Those are the
# leading bits of a float, so no logarithm is needed.
_SPARE_BITS, _POINTS = 50, 512
_FIRST_POINT = (1023 - 64) << 2
_ERRORS = np.sqrt(((_FIRST_POINT + np.arange(_POINTS)) << _SPARE_BITS).view(np.float64))
_NEGLIGIBLE = 1e-15


class Trends(NamedTuple):
    """In the data's unit for each unit of time."""

    slope: Floats
    margin: Floats
    p_value: Floats
    hurst: Floats
    #: The standardised series less their cycles, but with their trend.
    acyclic: Floats


@dataclasses.dataclass(frozen=True)
class TrendTest(PosteriorAnalysis):
    level: float = 0.95
    #: A key of YEARS_IN, or the name of a span of `seconds`.
    per: str = "year"
    seconds: float | None = None
    index_unit: IndexUnit = dataclasses.field(default_factory=IndexUnit)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checked_level(self.level))

    @property
    def _per(self) -> str:
        return self.index_unit.unit if self.index_unit.year is None else self.per

    @property
    def schema(self) -> Schema:
        per = self._per
        unit = f"{DATA_UNIT} {per if per.isidentifier() else f'({per})'}-1"
        fields = (
            Field("slope", "least-squares trend", unit=unit),
            Field("ci_low", "lower confidence limit of the trend", unit=unit),
            Field("ci_high", "upper confidence limit of the trend", unit=unit),
            Field("p_value", "two-sided p-value of the trend under long memory"),
        )
        return Schema((*fields, Q_VALUE, HURST, COUNT, STATUS), across_series=FDR_CORRECTION)

    @property
    def display(self) -> Display:
        shown = Display("trend", "trend", "slope", "slope", "slope", 0.0, self.level)
        return shown._replace(alpha=1 - self.level, per=self._per)

    def with_index_unit(self, index_unit: IndexUnit) -> Self:
        if index_unit.year is None and self.per != "year":
            raise ValueError(
                f"per={self.per!r} needs an axis of dates. Convert it with pd.to_datetime, or "
                f"leave per out for a slope per {index_unit.unit}."
            )
        return dataclasses.replace(self, index_unit=index_unit)

    def settings(self) -> dict[str, object]:
        settings = {**super().settings(), "level": self.level, "per": self.per}
        return {name: value for name, value in settings.items() if name != "kind"}

    @property
    def time_unit(self) -> float:
        """What a slope is per, in the unit of the axis' times."""
        year = self.index_unit.year
        return 1.0 if year is None else self.seconds or YEARS_IN[self.per] * year

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Floats]:
        slope, margin, p_value, hurst, _ = find_trends(batch, group, self.level)
        slopes = {"slope": slope, "ci_low": slope - margin, "ci_high": slope + margin}
        return {k: v * self.time_unit for k, v in slopes.items()} | {"p_value": p_value, "H": hurst}


def find_trends(batch: Batch, group: AutoBatch, level: float | None = None) -> Trends:
    """`batch` holds the series of `group`, and no others. Without a `level` there is no margin."""
    table, residual = group.table, group.parts.residual
    rises, spans, regressors, acyclic = _total_changes(batch, group.parts)
    # The rise is the product of a series with its regressor, so its variance is a sum over bins.
    # Series with no gaps and no cycles all have one regressor.
    unlike = (regressors != regressors[0]).any(axis=1)
    coefficients = posterior.cosine_coefficients(regressors[np.r_[0, np.flatnonzero(unlike)]])
    loads = binned_squares(coefficients, np.r_[table.edges[:-1], coefficients.shape[1]])
    usual, load_rows = matmul(loads[:1], table.spectra), np.cumsum(unlike) * unlike
    size = np.sqrt(np.einsum("it,it->i", residual, residual) / residual.shape[1]) + 1e-150
    # A random walk's drift must not pass for a trend. It lies on the very end of the range of H,
    # so it gets a share of the prior to itself: more in long series, where that costs no power.
    prior = prior_on(table.hurst)
    prior[-1] = min(residual.shape[1] / 320, 10) / table.hurst[1]
    prior = np.tile(prior, len(table.prior) // len(prior))
    marginals, pooled = [], np.zeros((len(rises), _POINTS))
    for subset, cells in group.posteriors():
        marginals.append(posterior.marginal(cells, table))
        variances = (
            matmul(loads[load_rows[subset]], table.spectra) if load_rows[subset].any() else usual
        )
        _pool(cells, variances, 1 / (size[subset] ** 2 * table.dof), prior, pooled[subset])
    pooled /= pooled.sum(axis=1, keepdims=True)
    p_value = _p_values(pooled, np.abs(rises) / size, table.dof)
    margin = np.nan if level is None else _margins(pooled, table.dof, 1 - level)
    hurst = posterior.median(np.concatenate(marginals))
    unit = batch.inverse_std * spans
    return Trends(rises / unit, margin * size / np.abs(unit), p_value, hurst, acyclic)


@kernel
def _total_changes(batch: Batch, parts: Decomposition) -> tuple[Floats, Floats, Floats, Floats]:
    """The rise over each span of time, jointly with the cycles, and the weights that give it."""
    (count, n), waves = parts.residual.shape, parts.waves
    rises, spans, times = np.empty(count), np.empty(count), np.empty(n)
    regressors, acyclic = np.empty((count, n)), np.empty((count, n))
    columns = np.ones((1 + 2 * waves.counts.max(), n))
    for i in range(count):
        fill_times(batch, i, times)
        spans[i] = times[n - 1]
        times *= 1 / spans[i]
        for k in range(waves.counts[i]):
            wave = columns[1 + 2 * k], columns[2 + 2 * k]
            fill_wave(parts.sample_numbers[i], waves.frequency[i, k], *wave)
        weights, deseasoned, residual = regressors[i], acyclic[i], parts.residual[i]
        regress(columns, 1 + 2 * waves.counts[i], times, weights)
        weights *= 1 / dot(weights, weights)
        rises[i] = dot(weights, parts.standardised[i])
        for t in range(n):
            deseasoned[t] = residual[t] + rises[i] * times[t]
    return rises, spans, regressors, acyclic


@kernel
def _pool(
    cells: posterior.Posterior, variances: Floats, factors: Floats, prior: Floats, out: Floats
) -> None:
    """Share each cell's posterior between the two nearest variances of the grid.

    `variances` has a row for each series, or one for them all.
    """
    variance = np.empty(len(prior))
    for i in range(len(out)):
        density, squares, row = cells.density[i], cells.squares[i], out[i]
        unit_variances = variances[min(i, len(variances) - 1)]
        for c in range(len(density)):
            variance[c] = unit_variances[c] * squares[c] * factors[i]
        bits = variance.view(np.int64)
        for c in range(len(density)):
            if density[c] > _NEGLIGIBLE:
                below = np.uint64(min(max((bits[c] >> _SPARE_BITS) - _FIRST_POINT, 0), _POINTS - 2))
                share = (bits[c] & (1 << _SPARE_BITS) - 1) * 2.0**-_SPARE_BITS
                weight = density[c] * prior[c]
                row[below] += weight * (1 - share)
                row[below + np.uint64(1)] += weight * share


@kernel
def _p_values(pooled: Floats, sizes: Floats, dof: int) -> Floats:
    """The chance of a larger rise than each size."""
    out = np.empty(len(sizes))
    for i in range(len(sizes)):
        out[i] = min(_tail(pooled[i], sizes[i], dof)[0], 1.0)
    return out


@kernel
def _margins(pooled: Floats, dof: int, alpha: float) -> Floats:
    """The size of rise that is passed with the chance `alpha`."""
    margins = np.empty(len(pooled))
    for i in range(len(pooled)):
        weights = pooled[i]
        low, point, high = -40.0, np.log(2.3 * dot(weights, _ERRORS)), 40.0
        for _ in range(100):  # Newton's method on the logs, inside a shrinking bracket
            chance, slope = _tail(weights, np.exp(point), dof)
            low, high = (point, high) if chance > alpha else (low, point)
            step = np.log(alpha / chance) * chance / slope
            if abs(step) < 1e-6:
                point += step
                break
            point = point + step if low < point + step < high else (low + high) / 2
        margins[i] = np.exp(point)
    return margins


@helper
def _tail(weights: Floats, size: float, dof: int) -> tuple[float, float]:
    """Both tails of the mixture of t, and their derivative by log size (Wallace's form of t)."""
    chance = slope = 0.0
    shrink = dof * ((8 * dof + 1) / (8 * dof + 3)) ** 2
    for k in range(len(weights)):
        if weights[k] > _NEGLIGIBLE:
            ratio = (size / _ERRORS[k]) ** 2 / dof
            score = np.sqrt(shrink * np.log1p(ratio))
            chance += weights[k] * math.erfc(score / np.sqrt(2))
            growth = shrink * ratio / ((1 + ratio) * (score + 1e-300))
            slope -= weights[k] * np.sqrt(2 / np.pi) * np.exp(-score * score / 2) * growth
    return chance, slope
