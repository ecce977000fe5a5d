"""Has the dependence in a series changed?

The series is whitened by the fractional difference and the autoregression that fit it as a whole.
While nothing changes, the running sum of the score for H is then a Brownian bridge. It is timed by
its own variance, so that a change of volatility does not count, and tested as Kolmogorov's is.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from hurst_accessor.engine.operation import Output
from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.results import COUNT, STATUS, Field, Fields, Schema
from hurst_accessor.engine.screen import Screened, run_estimator, screen
from hurst_accessor.estimators.spectral.whittle import Whittle
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.fractional import filtered, filtered_directly, fractional_weights
from hurst_accessor.models.model import SHORTEST
from hurst_accessor.numerics.batch import Batch, rows_by_length
from hurst_accessor.numerics.padded import centred, zero_after
from hurst_accessor.numerics.sums import block_means, dot
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.modelled import ModelAnalysis
from hurst_accessor.runtime.jit import kernel

from .fdr import FDR_CORRECTION, Q_VALUE

_ORDER = 6
_TREND_ALPHA = 0.1
_SMOOTH, _GROWTH, _SMOOTH_STEPS = 0.2, 1.35, 0.8
# Each length has its own tables in `auto`. So past this one, parts are cut to a ladder of lengths.
_EXACT_LENGTH, _LADDER = 100, 1.03


@dataclasses.dataclass(frozen=True)
class ChangeTest(ModelAnalysis):
    method = called = "change_test"
    task_values = 3 << 20  # large, so that many parts share each length

    def __post_init__(self) -> None:
        model = dataclasses.replace(self.model.under("fgn"), _fewest=2 * SHORTEST)
        object.__setattr__(self, "estimators", (model,))

    @property
    def schema(self) -> Schema:
        fields = (
            Field("change_at", "last value before the likeliest change", unit=None, is_label=True),
            Field("H_before", "Hurst exponent before the change"),
            Field("H_after", "Hurst exponent after the change"),
            Field("p_value", "p-value of a change in dependence"),
        )
        return Schema((*fields, Q_VALUE, COUNT, STATUS), across_series=FDR_CORRECTION)

    def evaluate(self, screened: Screened) -> Output:
        fields, status = super().evaluate(screened)
        rows, batch = np.flatnonzero(np.isfinite(fields["change_at"])), screened.batch
        last = fields["change_at"][rows].astype(np.int64)
        starts, lengths = batch.starts[rows], batch.lengths[rows]
        before, after = _on_ladder(last + 1), _on_ladder(lengths - last - 1)
        ranges = np.r_[starts, starts + lengths - after], np.r_[before, after]
        rest = np.tile(screened.precision[rows], 2), np.zeros(2 * len(rows), np.int8)
        parts = screen(Prepared(batch.noise, batch.noise, NOISE, *ranges, *rest, batch.time_index))
        hurst = run_estimator(dataclasses.replace(self.model.under("auto"), _fewest=0), parts).hurst
        fields["H_before"][rows], fields["H_after"][rows] = hurst.reshape(2, -1)
        # A step between two levels has the label of the later one.
        positions = batch.time_index.positions[starts + last + self.preparation.n_differences]
        fields["change_at"][rows] = positions
        return Output(fields, status)

    def fits(self, batch: Batch) -> Iterator[FittedModel]:
        return self.model.fit_means(batch)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        from scipy.special import kolmogorov

        x = _less_any_clear_trend(fitted)
        hurst, p_value, last = np.empty((3, len(x)))
        for size, rows in rows_by_length(_block_sizes(fitted.residual, fitted.lengths)):
            lengths = fitted.lengths[rows] // size
            means = zero_after(block_means(x if len(rows) == len(x) else x[rows], size), lengths)
            whole = Batch.of_rows(means, lengths, np.zeros(len(rows)))
            hurst[rows] = Whittle(model="arfima").estimate(whole).hurst
            shocks = _shocks(means, lengths, np.nan_to_num(hurst[rows] - 0.5))
            heights, places = _largest_excursions(shocks, lengths)
            p_value[rows], last[rows] = kolmogorov(heights), (places + 1) * size - 1
        return {"H": hurst, "p_value": p_value, "change_at": last}


def _block_sizes(rows: Floats, lengths: Ints) -> Ints:
    """For each series, the size of block whose means are no longer smooth.

    A smooth series is too predictable for the whitening. Either its roughness is low and grows
    fast with the size of the blocks, as that of a power law does not, or its very steps persist.
    """
    sizes, size = np.ones(len(rows), np.int64), 1
    before = of_steps = np.ones(len(rows))
    while (enough := lengths >= 2 * SHORTEST).any():
        roughness, of_next_steps = _roughness(rows, lengths)
        grows = (before < _SMOOTH) & (roughness > _GROWTH * before)
        sizes[enough & (grows | (of_steps < _SMOOTH_STEPS))] = size
        before, of_steps, lengths = roughness, of_next_steps, lengths // 2
        rows, size = zero_after(block_means(rows, 2), lengths), 2 * size
    return sizes


def _roughness(rows: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """One less the correlation of neighbours: of the values, and of their steps."""
    n, (first, second) = rows.shape[1], rows[:, :2].T
    before, last = rows[np.arange(len(rows)), lengths - np.array([[2], [1]])]
    zero, one, two = (np.einsum("it,it->i", rows[:, k:], rows[:, : n - k]) for k in range(3))
    squares = 2 * (zero - one) - first**2 - last**2
    products = 2 * one - zero - two + first * (first - second) + last * (last - before)
    return 1 - one / zero, 1 - products / squares


def _less_any_clear_trend(fitted: FittedModel) -> Floats:
    """A trend would pass for a change. But a slope that memory explains is evidence of H."""
    lines, p_values = fitted.lines, np.empty(len(fitted.rows))
    fitted.cosines(fitted.n)  # for all the lengths at once
    for rows, some in fitted.with_like_noise_terms():
        p_values[rows] = some.errors(lines.weights[rows, : some.n]).p_values(lines.rises[rows])
    kept = lines._replace(rises=lines.rises * ~(p_values < _TREND_ALPHA))
    return centred(kept.acyclic, fitted.lengths)


def _on_ladder(lengths: Ints) -> Ints:
    steps = np.floor(np.log(np.maximum(lengths, 1) / _EXACT_LENGTH) / math.log(_LADDER))
    rungs = np.ceil(_EXACT_LENGTH * _LADDER**steps).astype(np.int64)
    return np.where(lengths <= _EXACT_LENGTH, np.maximum(lengths, 1), np.minimum(rungs, lengths))


def _shocks(x: Floats, lengths: Ints, d: Floats) -> Floats:
    """Short memory that never changes must not count, hence the autoregression."""
    shocks = np.ascontiguousarray(filtered(x, fractional_weights(d, x.shape[1])))
    products = _lagged_products(shocks, lengths)
    ridge = (1e-12 * products[:, :1, :1] + 1e-300) * np.eye(_ORDER)
    weights = np.linalg.solve(products[:, 1:, 1:] + ridge, products[:, 1:, :1])[..., 0]
    padded = np.zeros((len(x), _ORDER + x.shape[1]))
    padded[:, _ORDER:] = shocks
    return filtered_directly(padded, np.hstack([np.ones((len(x), 1)), -weights]))


@kernel
def _lagged_products(rows: Floats, lengths: Ints) -> Floats:
    """Of each row at the lags j and k, with zeros before its first value."""
    out = np.empty((len(rows), _ORDER + 1, _ORDER + 1))
    for i, n in enumerate(lengths):
        x = rows[i, :n]
        for gap in range(_ORDER + 1):
            total = dot(x[gap:], x)
            for j in range(_ORDER + 1 - gap):
                out[i, j, j + gap] = out[i, j + gap, j] = total
                total -= x[n - 1 - j] * x[n - 1 - j - gap]
    return out


def _largest_excursions(shocks: Floats, lengths: Ints) -> Floats:
    """The height of each series' bridge, and its place."""
    past = filtered(shocks, np.r_[0, 1 / np.arange(1, shocks.shape[1])])
    return _bridge_peaks(shocks * past, lengths)


@kernel
def _bridge_peaks(scores: Floats, lengths: Ints) -> Floats:
    out = np.empty((2, len(scores)))
    for i in range(len(scores)):
        score, whole = scores[i, : lengths[i]], 0.0
        for t in range(len(score)):
            whole += score[t]
        variance = dot(score, score)
        drift, path, height, place = whole / variance, 0.0, -1.0, 0
        for t in range(len(score)):
            path += score[t] - drift * score[t] * score[t]
            if abs(path) > height:
                height, place = abs(path), t
        out[0, i], out[1, i] = height / np.sqrt(variance) if height >= 0 else np.nan, place
    return out
