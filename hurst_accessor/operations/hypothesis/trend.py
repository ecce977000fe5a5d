"""Is a trend more than the series' own memory would produce?

The slope of least squares is a weighted sum of the series, which the fitted model tests. For Sen's
slope, Kendall's tau is turned into the slope that it stands for, and the error is that of the
normal scores of the residuals' ranks. So no wild value counts for more than its rank.
"""

import dataclasses
from typing import Literal, TypeAlias, get_args

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.results import COUNT, DATA_UNIT, HURST, STATUS, Field, Fields, Schema
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .fdr import FDR_CORRECTION, Q_VALUE
from .kendall import Pairs
from .linear import LinearTest

Slope: TypeAlias = Literal["ols", "sen"]


@dataclasses.dataclass(frozen=True)
class TrendTest(LinearTest):
    slope: Slope = dataclasses.field(default="ols", kw_only=True)

    called = "trend_test"

    def __post_init__(self) -> None:
        checks.one_of("slope", self.slope, get_args(Slope))
        super().__post_init__()

    @property
    def schema(self) -> Schema:
        per = self.placement.slope_unit
        unit = f"{DATA_UNIT} {per.symbol}-1" if per.symbol else DATA_UNIT
        fields = (
            Field(
                "slope", "least-squares trend" if self.slope == "ols" else "Sen's slope", unit=unit
            ),
            Field("ci_low", "lower confidence limit of the trend", unit=unit),
            Field("ci_high", "upper confidence limit of the trend", unit=unit),
        )
        every = (*fields, self.p_field("trend"), Q_VALUE, HURST, COUNT, STATUS)
        return Schema(every, across_series=FDR_CORRECTION, per=per.name)

    @property
    def task_values(self) -> int:
        return super().task_values // (8 if self.slope == "sen" else 1)

    @property
    def withstands_outliers(self) -> bool:
        return self.slope == "sen"

    def settings(self) -> dict[str, object]:
        return super().settings() | {"per": self.placement.slope_unit.name, "slope": self.slope}

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        lines = fitted.lines
        if self.slope == "ols":
            # A simpler null takes the line at the true times, which may be uneven.
            noise = fitted if self.null == "auto" else fitted.with_values(fitted.acyclic_values())
            errors = noise.errors(lines.weights)
            margin, hurst = errors.margins(self.level), noise.hurst()
            rises: tuple[Floats, ...] = lines.rises, lines.rises - margin, lines.rises + margin
            p_value = self.sided(errors.p_values(lines.rises), lines.rises * lines.spans)
        else:
            rises, p_value, hurst = self._by_ranks(fitted)
        slope, one, other = (
            rise * self.placement.times_per_slope_unit / (fitted.given.inverse_std * lines.spans)
            for rise in rises
        )
        ends = {"ci_low": np.minimum(one, other), "ci_high": np.maximum(one, other)}
        flags = {
            "too_short": ~fitted.can_tell(lines.weights, 1 / lines.squares_of_times),
            "may_wander": self.may_wander(fitted, p_value, hurst),
        }
        return {"slope": slope, **ends, "p_value": p_value, "H": hurst, **flags}

    def _by_ranks(self, fitted: FittedModel) -> tuple[tuple[Floats, ...], Floats, Floats]:
        """Sen's rise with the ends of its interval, the p-value, and H."""
        from scipy.special import ndtr, ndtri

        lines = fitted.lines
        pairs = Pairs(
            fitted.acyclic_values(), lines.times.repeat(len(lines.rises) // len(lines.times), 0)
        )
        rise, spread = pairs.median(), lines.times.std(axis=1)
        if self.null == "white":
            # A step or a covariate may take up much of what the times say.
            widening = np.sqrt(fitted.n * (lines.weights**2).sum(axis=1)) * spread
            p_value, hurst = 2 * ndtr(-np.abs(pairs.score) / widening), fitted.hurst()
            critical = ndtri((1 + self.level) / 2) * widening
        else:
            noise = fitted.with_values(_normal_scores(pairs.values - rise[:, None] * lines.times))
            errors, size = noise.errors(lines.weights), noise.residual.std(axis=1) + 1e-150
            # For normal values, the correlation with time is sin(tau π / 2), and its tangent gives
            # t. Ranks lose a little of what the values say, which adds white noise to that.
            angle, unit = np.pi / 2 * pairs.tau_per_score, size / spread
            lost = (angle**2 - 1 / fitted.n) * unit**2
            errors = errors._replace(errors=np.sqrt(errors.errors**2 + lost[:, None]))
            p_value = errors.p_values(unit * np.tan(np.clip(pairs.score * angle, -1.55, 1.55)))
            margins = errors.margins(self.level, rough=True)  # they only pick ranks
            critical, hurst = np.arctan(margins / unit) / angle, noise.hurst()
        p_value = self.sided(p_value, pairs.score * lines.spans)
        return (rise, *pairs.interval(critical)), p_value, hurst


def _normal_scores(rows: Floats) -> Floats:
    """Tied values share the mean of their scores."""
    from scipy.special import ndtri

    n = rows.shape[1]
    return _by_rank(rows, rows.argsort(axis=1), ndtri((np.arange(n) + 0.625) / (n + 0.25)))


@kernel
def _by_rank(rows: Floats, order: Ints, scores: Floats) -> Floats:
    out, n = np.empty(rows.shape), rows.shape[1]
    for i in range(len(rows)):
        first, total = 0, 0.0
        for k in range(n):
            total += scores[k]
            # The two values that give the median slope tie, but for rounding.
            if k == n - 1 or rows[i, order[i, k + 1]] - rows[i, order[i, k]] > 1e-11:
                for tied in range(first, k + 1):
                    out[i, order[i, tied]] = total / (k + 1 - first)
                first, total = k + 1, 0.0
    return out
