"""Coefficients of the mean, and the mean itself, with intervals that allow for the memory."""

import dataclasses
from typing import Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.operation import Output, WarningContext
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.results import (
    COUNT,
    DATA_UNIT,
    HURST,
    NONSTATIONARY,
    STATUS,
    ExtraAxis,
    Field,
    Fields,
    Schema,
)
from hurst_accessor.engine.screen import Screened
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.regression import regressions
from hurst_accessor.numerics.padded import joined, one_if_equal, zero_after
from hurst_accessor.numerics.time_index import distinct_times
from hurst_accessor.numerics.types import Ints

from .hypothesis.fdr import FDR_CORRECTION, Q_VALUE
from .hypothesis.linear import UnderNull
from .modelled import flagged

# A record wanders if H is under 1 with less than this chance.
_STATIONARY = 0.1


@dataclasses.dataclass(frozen=True)
class Regression(UnderNull):
    weighted: bool | None = dataclasses.field(default=None, kw_only=True)

    method = called = "regress"
    flags = ("fell_back",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weighted is not None:
            object.__setattr__(self, "weighted", checks.flag("weighted", self.weighted))

    def bound(self, placement: Placement) -> Self:
        if not self.terms:
            raise ValueError("regress needs covariates, breaks, or a trend of 1 or more.")
        if len(set(self.terms)) < len(self.terms):
            raise ValueError(f"Two terms have one name: {self.terms}. Rename the covariates.")
        return super().bound(placement)

    @property
    def terms(self) -> list[str]:
        covariates = self.model.covariates.names if self.model.covariates else ()
        trends = ("trend", "acceleration")[: self.model.trend]
        return [*covariates, *trends, *map(str, self.model.breaks or ())]

    @property
    def schema(self) -> Schema:
        fields = (
            Field("coefficient", "change in the data for one unit of the term", unit=None),
            Field("ci_low", "lower confidence limit of the coefficient", unit=None),
            Field("ci_high", "upper confidence limit of the coefficient", unit=None),
            Field("p_value", "two-sided p-value of the coefficient"),
            Q_VALUE,
            *(field._replace(once=True) for field in (HURST, COUNT, STATUS)),
            Field("weighted", "whether the fit was weighted by the spectrum", np.bool_, once=True),
        )
        terms = ExtraAxis("term", np.array(self.terms, object))
        return Schema(
            fields,
            terms,
            FDR_CORRECTION,
            per=self.placement.slope_unit.name if self.model.trend else None,
        )

    def settings(self) -> dict[str, object]:
        return super().settings() | {
            "per": self.placement.slope_unit.name,
            "weighted": self.weighted,
        }

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) + flagged(context, "fell_back", Cause.UNWEIGHTED, 0.02)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        names = ("coefficient", "ci_low", "ci_high", "p_value")
        fields = {name: np.full((len(fitted.rows), len(self.terms)), np.nan) for name in names}
        times = distinct_times(fitted.batch, fitted.n)
        times /= self.placement.times_per_slope_unit
        terms, degrees = self._terms_of_columns(fitted), range(1, self.model.trend + 1)
        last = times[np.arange(len(times)), fitted.lengths[: len(times)] - 1]
        since = (times - last[:, None] / 2)[:, None]
        columns = joined([fitted.columns, *(since**k / (2 if k == 2 else 1) for k in degrees)])
        weighted, hurst = np.zeros(len(fitted.rows), bool), np.empty(len(fitted.rows))
        for rows, (sums, errors, weighted[rows], hurst[rows]) in regressions(
            fitted, times, columns, self.weighted
        ):
            unit, margins = 1 / fitted.given.inverse_std[rows], errors.margins(self.level)
            for j in np.flatnonzero((terms >= 0) & np.isfinite(sums).any(axis=0)).tolist():
                value, margin = sums[:, j] * unit, margins[j] * unit
                p_value = errors._replace(errors=errors.errors[j]).p_values(sums[:, j])
                found = value, value - margin, value + margin, p_value
                for name, values in zip(names, found, strict=True):
                    fields[name][rows, terms[j]] = values
        # A break outside a window is simply not there. Any other term that is lost spoils the fit.
        named = len(self.terms) - len(self.model.breaks or ())
        lost = np.isnan(fields["coefficient"][:, :named]).any(axis=1)
        fell_back = (
            (self.weighted is None) & ~weighted & np.isfinite(fields["coefficient"]).any(axis=1)
        )
        flags = {"too_short": lost, "fell_back": fell_back}
        return fields | {"H": hurst[:, None], "weighted": weighted[:, None]} | flags

    def _terms_of_columns(self, fitted: FittedModel) -> Ints:
        """For each step, covariate and power of time, its number among the terms, or -1."""
        regressors, degree = fitted.regressors, self.model.trend
        count = len(regressors.covariates)
        inside = regressors.breaks.searchsorted(fitted.mean.breaks)
        steps = regressors.break_numbers[inside] + count + min(degree, 2)
        terms = np.r_[steps, np.arange(count), np.array([count, count + 1, -1])[:degree]]
        return np.asarray(terms, np.int64)


@dataclasses.dataclass(frozen=True)
class MeanInterval(UnderNull):
    period: slice | None = None

    method = called = "mean_interval"
    flags = ("wanders", "part_of_year")
    schema = Schema(
        (
            Field("mean", "mean of the period", unit=DATA_UNIT),
            Field("ci_low", "lower confidence limit of the long-run mean", unit=DATA_UNIT),
            Field("ci_high", "upper confidence limit of the long-run mean", unit=DATA_UNIT),
            Field("n_effective", "number of independent values that the period is worth"),
            HURST,
            COUNT,
            STATUS,
        )
    )

    @property
    def periods(self) -> dict[str, slice]:
        return {} if self.period is None else {"period": self.period}

    def settings(self) -> dict[str, object]:
        return super().settings() | {"period": self.period and checks.ends_of(self.period)}

    def bound(self, placement: Placement) -> Self:
        model = self.model
        for inside in placement.periods.inside:
            model = model.with_regressors(model.regressors._replace(sides=inside.astype(np.int8)))
        return dataclasses.replace(self, estimators=(model,), placement=placement)

    def evaluate(self, screened: Screened) -> Output:
        fields, status = super().evaluate(screened)
        status[fields["wanders"]] = NONSTATIONARY
        for name in ("ci_low", "ci_high", "n_effective"):
            fields[name][status == NONSTATIONARY] = np.nan
        return Output(fields, status)

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) + flagged(context, "part_of_year", Cause.PART_OF_YEAR, 0)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        from scipy.special import ndtri

        given, regressors = fitted.given, self.model.regressors
        lengths = one_if_equal(given.lengths)
        inside = np.arange(width := int(lengths.max())) < lengths[:, None]
        if self.period is not None:
            inside = regressors.sides[regressors.positions(given)[:, -width:]] > 0
            zero_after(inside, lengths)
        sizes, unit = inside.sum(axis=1), 1 / given.inverse_std
        totals = given.standardised(width).sum(axis=1, where=inside)
        mean = given.means + totals / sizes * unit
        if fitted.even_steps is not None:
            inside = np.logical_or.reduceat(inside, fitted.even_steps.firsts, axis=1)
        errors = fitted.errors_of_mean(np.maximum(inside.sum(axis=1), 1))
        cycles = fitted.mean.cycle_offset(inside)
        margin = errors.margins(self.level) * cycles.widening
        worth = fitted.squares / fitted.lengths * (ndtri((1 + self.level) / 2) / margin) ** 2
        # Values that hold a part of a cycle are off by its mean. The interval holds theirs too.
        low, high = (mean + (side * margin - cycles.offset) * unit for side in (-1, 1))
        ends = {"mean": mean, "ci_low": np.minimum(low, mean), "ci_high": np.maximum(high, mean)}
        ends |= {"part_of_year": cycles.part_of_year, "too_short": sizes == 0}
        wanders = (
            fitted.quantiles(_STATIONARY)[0] > 1
            if self.null == "auto"
            else np.zeros(len(mean), bool)
        )
        return ends | {"n_effective": worth, "H": fitted.hurst(), "wanders": wanders}
