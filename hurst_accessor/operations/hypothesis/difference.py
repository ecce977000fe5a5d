"""Do two periods differ by more than the series' own memory would make them?

The difference of the two means is a weighted sum of the series, which the fitted model tests. The
noise is what is left of the whole record without its polynomial, and without a step halfway between
the periods. The difference itself keeps the trend, and loses only the cycles and the regressors.
"""

import dataclasses
from typing import Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.results import COUNT, DATA_UNIT, HURST, STATUS, Field, Fields, Schema
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.numerics.least_squares import orthonormal
from hurst_accessor.numerics.types import Codes, Floats
from hurst_accessor.operations.modelled import flagged

from .fdr import FDR_CORRECTION, Q_VALUE
from .linear import LinearTest

# A period is mostly empty if its values are less than this share as dense as the other's.
_SPARSE = 0.25


@dataclasses.dataclass(frozen=True)
class DifferenceTest(LinearTest):
    first: slice = dataclasses.field(kw_only=True)
    second: slice = dataclasses.field(kw_only=True)

    method = called = "difference_test"
    flags = (*LinearTest.flags, "sparse")

    @property
    def schema(self) -> Schema:
        fields = (
            Field("difference", "mean of the second period less that of the first", unit=DATA_UNIT),
            Field("ci_low", "lower confidence limit of the difference", unit=DATA_UNIT),
            Field("ci_high", "upper confidence limit of the difference", unit=DATA_UNIT),
        )
        counts = (
            Field(f"n_{name}", f"number of values in the {name} period", np.int64)
            for name in self.periods
        )
        every = (*fields, self.p_field("difference"), Q_VALUE, HURST, COUNT, STATUS, *counts)
        return Schema(every, across_series=FDR_CORRECTION)

    @property
    def periods(self) -> dict[str, slice]:
        return {"first": self.first, "second": self.second}

    def settings(self) -> dict[str, object]:
        return super().settings() | {k: checks.ends_of(v) for k, v in self.periods.items()}

    def bound(self, placement: Placement) -> Self:
        inside, _, offsets = placement.periods
        if not inside:  # the rows are not yet known
            return super().bound(placement)
        (first, second), regressors = inside, self.model.regressors
        sides = second.astype(np.int8) - first
        members = np.flatnonzero(sides) if len(regressors.breaks) else np.empty(0, np.int64)
        # Where a series passes from one period to the other, for the first time.
        series = offsets.searchsorted(members, "right")
        passes = np.flatnonzero((np.diff(sides[members]) != 0) & (np.diff(series) == 0))
        passes = passes[np.unique(series[passes], return_index=True)[1]]
        before, after = (
            regressors.breaks.searchsorted(members[passes + k], "right") for k in (0, 1)
        )
        if (after > before).any():
            raise ValueError(
                "A break lies between first and second, so its jump cannot be told from their "
                "difference. Leave it out."
            )
        if len(regressors.covariates) and _tell_apart(regressors.covariates, sides):
            raise ValueError(
                "The covariates switch between first and second, so their effect cannot be told "
                "from the difference. Leave out the one that switches."
            )
        model = self.model.with_regressors(regressors._replace(sides=sides))
        return dataclasses.replace(self, estimators=(model,), placement=placement)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        # The series of one fit have the same positions.
        regressors = self.model.regressors
        sides = regressors.sides[regressors.positions(fitted.given, 0)]
        sizes = np.count_nonzero(sides < 0), np.count_nonzero(sides > 0)
        columns = regressors.columns(fitted.given, 0) if len(fitted.columns) > 1 else None
        if min(sizes) == 0 or (columns is not None and _tell_apart(columns[:-1], sides)):
            return {"too_short": np.ones(len(fitted.rows), bool)}
        plain = sides / np.where(sides < 0, *sizes)
        # The last column is the step halfway, which only the noise loses.
        weights = fitted.weights_without(plain, np.arange(len(fitted.columns))[::-1] > 0)
        difference = np.einsum("it,it->i", weights, fitted.standardised)
        if self.null == "auto" and len(fitted.columns) == 1:
            # Least squares has removed the step. Allowing for the little noise that went with it
            # would only make a cautious test more so.
            fitted = fitted.ignoring_columns()
        errors, unit = fitted.errors(weights), 1 / fitted.given.inverse_std
        value, margin = difference * unit, errors.margins(self.level) * unit
        ends = {"difference": value, "ci_low": value - margin, "ci_high": value + margin}
        p_value, hurst = self.sided(errors.p_values(difference), difference), fitted.hurst()
        densities = np.divide(sizes, self.placement.periods.lengths)
        counts = {"n_first": sizes[0], "n_second": sizes[1]}
        counts["sparse"] = densities.min() < _SPARSE * densities.max()
        flags = {name: np.full(len(hurst), value) for name, value in counts.items()} | {
            "too_short": ~fitted.can_tell(weights, float((plain**2).sum())),
            "may_wander": self.may_wander(fitted, p_value, hurst),
        }
        return ends | {"p_value": p_value, "H": hurst} | flags

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) + flagged(context, "sparse", Cause.SPARSE_PERIOD, 0)


def _tell_apart(columns: Floats, sides: Codes) -> bool:
    """Whether some sum of the columns is constant in each period, and differs between them."""
    rows = np.vstack([columns[:, sides != 0], sides[sides != 0]])
    if rows.shape[1] <= len(rows) or (rows[-1] == rows[-1, 0]).all():
        return False
    rows -= rows[:, :1]
    return len(rows) - 1 in orthonormal(rows - rows.mean(axis=1, keepdims=True))[1]
