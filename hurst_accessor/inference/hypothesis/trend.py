"""Is a trend more than the series' own memory would produce?

The slope of least squares is a weighted sum of the series, and `errors.py` tests that. For Sen's
slope, Kendall's tau is turned into the slope that it stands for, and the error is that of the
normal scores of the residuals' ranks. So no wild value counts for more than its rank.
"""

import dataclasses
from typing import Literal, NamedTuple, Self, TypeAlias, get_args

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.analysis import IndexUnit
from hurst_accessor.engine.results import COUNT, DATA_UNIT, HURST, STATUS, Display, Field, Schema
from hurst_accessor.estimators.auto import Auto, Detrending
from hurst_accessor.estimators.auto.fitted import AutoBatch
from hurst_accessor.estimators.auto.sinusoids import Decomposition, fill_fixed
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import fill_wave, regress
from hurst_accessor.numerics.sums import dot, multiply
from hurst_accessor.numerics.time_index import fill_times
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .errors import root_mean_squares
from .fdr import FDR_CORRECTION, Q_VALUE
from .kendall import Pairs
from .linear import LinearTest
from .nulls import errors_under

Slope: TypeAlias = Literal["ols", "sen"]


class Lines(NamedTuple):
    """The lines of least squares through standardised series, on times that run from 0 to 1."""

    rises: Floats
    #: The time that each series takes, and the weights whose sum with it is its rise.
    spans: Floats
    weights: Floats
    times: Floats
    #: The series less their cycles and regressors, but with their trend.
    acyclic: Floats

    @classmethod
    def of(cls, group: AutoBatch) -> "Lines":
        count, n = group.parts.residual.shape
        lines = cls(*np.empty((2, count)), *np.empty((3, count, n)))
        _fit_lines(group.batch, group.parts, lines)
        return lines

    def values(self, group: AutoBatch) -> Floats:
        """As `acyclic`, but where nothing was removed, ties stay ties."""
        fitted = (group.parts.waves.counts > 0) | (len(group.parts.columns) > 0)
        return np.where(fitted[:, None], self.acyclic, group.parts.standardised)


@dataclasses.dataclass(frozen=True)
class TrendTest(LinearTest):
    #: The unit that was asked for; once there is an axis, the one in use and that of its times.
    asked: IndexUnit | None = None
    per: IndexUnit = dataclasses.field(default_factory=IndexUnit)
    of_times: IndexUnit = dataclasses.field(default_factory=IndexUnit)
    slope: Slope = dataclasses.field(default="ols", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("slope", self.slope, get_args(Slope))
        if self.slope == "sen":  # the pairs are those of the series as it was given
            kind = _Unresampled if self.null == "auto" else Detrending
            object.__setattr__(self, "estimators", (self.auto.as_kind(kind),))

    @property
    def schema(self) -> Schema:
        unit = f"{DATA_UNIT} {self.per.symbol}-1" if self.per.symbol else DATA_UNIT
        fields = (
            Field(
                "slope", "least-squares trend" if self.slope == "ols" else "Sen's slope", unit=unit
            ),
            Field("ci_low", "lower confidence limit of the trend", unit=unit),
            Field("ci_high", "upper confidence limit of the trend", unit=unit),
        )
        every = (*fields, self.p_field("trend"), Q_VALUE, HURST, COUNT, STATUS)
        return Schema(every, across_series=FDR_CORRECTION, per=self.per.name)

    @property
    def display(self) -> Display:
        shown = Display("trend", "trend", "slope", "slope", "slope", 0.0, self.level)
        return shown._replace(alpha=1 - self.level, per=self.per.name)

    @property
    def task_values(self) -> int:
        return super().task_values // (8 if self.slope == "sen" else 1)

    @property
    def withstands_outliers(self) -> bool:
        return self.slope == "sen"

    @property
    def asked_per(self) -> IndexUnit | None:
        return self.asked

    def with_units(self, of_times: IndexUnit, per: IndexUnit) -> Self:
        return dataclasses.replace(self, of_times=of_times, per=per)

    def settings(self) -> dict[str, object]:
        per = "year" if self.asked is None else self.asked.name
        return super().settings() | {"per": per, "slope": self.slope}

    @property
    def time_unit(self) -> float:
        """What a slope is per, in the unit of the axis' times."""
        return (self.per.seconds or 1.0) / (self.of_times.seconds or 1.0)

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Floats]:
        lines = Lines.of(group)
        if self.slope == "ols":
            if self.null != "auto":  # the line at the true times, which may be uneven
                group = group.with_series(lines.values(group), lines.times)
            errors = errors_under(self.null, group, lines.weights)
            margin, hurst = errors.margins(self.level), errors.hurst
            rises = lines.rises, lines.rises - margin, lines.rises + margin
            p_value = self.sided(errors.p_values(lines.rises), lines.rises * lines.spans)
        else:
            rises, p_value, hurst = self._by_ranks(group, lines)
        slope, one, other = (
            rise * self.time_unit / (batch.inverse_std * lines.spans) for rise in rises
        )
        ends = {"ci_low": np.minimum(one, other), "ci_high": np.maximum(one, other)}
        return {"slope": slope, **ends, "p_value": p_value, "H": hurst}

    def _by_ranks(
        self, group: AutoBatch, lines: Lines
    ) -> tuple[tuple[Floats, Floats, Floats], Floats, Floats]:
        """Sen's rise with the ends of its interval, the p-value, and H."""
        from scipy.special import ndtr, ndtri

        pairs = Pairs(lines.values(group), lines.times)
        rise, spread = pairs.median(), lines.times.std(axis=1)
        if self.null == "white":
            # A step or a covariate may take up much of what the times say.
            widening = root_mean_squares(lines.weights) * group.n * spread
            p_value, hurst = 2 * ndtr(-np.abs(pairs.score) / widening), np.full(len(rise), 0.5)
            critical = ndtri((1 + self.level) / 2) * widening
        else:
            p_value, critical, hurst = self._under_memory(group, lines, pairs, rise, spread)
        p_value = self.sided(p_value, pairs.score * lines.spans)
        return (rise, *pairs.interval(critical)), p_value, hurst

    def _under_memory(
        self, group: AutoBatch, lines: Lines, pairs: Pairs, rise: Floats, spread: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The p-value, the score of Kendall's S that is just significant, and H."""
        scores = _normal_scores(pairs.values - rise[:, None] * lines.times)
        errors = errors_under(self.null, group.with_series(scores, lines.times), lines.weights)
        # For normal values, the correlation with time is sin(tau π / 2), and its tangent gives t.
        # Ranks lose a little of what the values say, which adds white noise to that.
        angle = np.pi / 2 * pairs.tau_per_score
        lost = (angle**2 - 1 / group.n) / spread**2
        errors = errors._replace(errors=np.sqrt(errors.errors**2 + lost[:, None]))
        unit = errors.unit / spread
        p_value = errors.p_values(unit * np.tan(np.clip(pairs.score * angle, -1.55, 1.55)))
        margins = errors.margins(self.level, last_step=0.03)  # they only pick ranks
        return p_value, np.arctan(margins / unit) / angle, errors.hurst


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Unresampled(Auto):
    resamples = False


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


@kernel
def _fit_lines(batch: Batch, parts: Decomposition, out: Lines) -> None:
    (count, n), waves = parts.residual.shape, parts.waves
    first, most = 1 + len(parts.columns), 0
    for i in range(count):
        most = max(most, waves.counts[i])
    columns, plain = np.empty((first + 2 * most, n)), -1
    fill_fixed(parts, 0, 0, columns)
    for i in range(count):
        times, weights = out.times[i], out.weights[i]
        fill_times(batch, i, times)
        out.spans[i] = times[n - 1]
        multiply(times, 1 / out.spans[i])
        same = plain >= 0 and waves.counts[i] == 0
        for t in range(n if same else 0):
            weights[t] = out.weights[plain, t]
            same &= times[t] == out.times[plain, t]
        if not same:
            for k in range(waves.counts[i]):
                wave = columns[first + 2 * k], columns[first + 2 * k + 1]
                fill_wave(parts.sample_numbers[i], waves.frequency[i, k], *wave)
            regress(columns, first + 2 * waves.counts[i], times, weights)
            multiply(weights, 1 / dot(weights, weights))
            plain = plain if waves.counts[i] else i
        out.rises[i] = dot(weights, parts.standardised[i])
        for t in range(n):
            out.acyclic[i, t] = parts.residual[i, t] + out.rises[i] * times[t]
