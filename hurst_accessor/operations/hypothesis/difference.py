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
from hurst_accessor.numerics.least_squares import orthonormal_sets
from hurst_accessor.numerics.padded import zero_after
from hurst_accessor.numerics.types import Bools, Codes, Floats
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
        if len(regressors.covariates) and _tell_apart(regressors.covariates[None], sides[None]):
            raise ValueError(
                "The covariates switch between first and second, so their effect cannot be told "
                "from the difference. Leave out the one that switches."
            )
        model = self.model.with_regressors(regressors._replace(sides=sides))
        return dataclasses.replace(self, estimators=(model,), placement=placement)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        regressors, given, count = self.model.regressors, fitted.given, fitted.columns.shape[1]
        sides = regressors.sides[regressors.positions(given)]
        sides = zero_after(sides, given.lengths[: len(sides)])
        sizes = np.column_stack([(sides < 0).sum(axis=1), (sides > 0).sum(axis=1)])
        # Series that lack a period have no step halfway, and so are fitted apart.
        if not sizes.all(axis=1).any():
            return {"too_short": np.ones(len(fitted.rows), bool)}
        lost = ~sizes.all(axis=1)
        if count > 1:
            lost |= _tell_apart(regressors.columns(given)[:, :-1], sides)
        plain = sides / np.maximum(np.where(sides < 0, sizes[:, :1], sizes[:, 1:]), 1)
        # The last column is the step halfway, which only the noise loses.
        weights = fitted.weights_without(plain, np.arange(count)[::-1] > 0)
        difference = np.einsum("it,it->i", weights, fitted.standardised)
        if self.null == "auto" and count == 1:
            # Least squares has removed the step. Allowing for the little noise that went with it
            # would only make a cautious test more so.
            fitted = fitted.ignoring_columns()
        errors, unit = fitted.errors(weights), 1 / fitted.given.inverse_std
        value, margin = difference * unit, errors.margins(self.level) * unit
        ends = {"difference": value, "ci_low": value - margin, "ci_high": value + margin}
        p_value, hurst = self.sided(errors.p_values(difference), difference), fitted.hurst()
        densities = sizes / self.placement.periods.lengths
        flags = {
            "n_first": sizes[:, 0],
            "n_second": sizes[:, 1],
            "sparse": densities.min(axis=1) < _SPARSE * densities.max(axis=1),
            "too_short": lost | ~fitted.can_tell(weights, (plain**2).sum(axis=1)),
            "may_wander": self.may_wander(fitted, p_value, hurst),
        }
        return ends | {"p_value": p_value, "H": hurst} | flags

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) + flagged(context, "sparse", Cause.SPARSE_PERIOD, 0)


def _tell_apart(columns: Floats, sides: Codes) -> Bools:
    """For each series, whether some sum of its columns is constant in each period, and differs
    between them.
    """
    inside = (sides != 0)[:, None]
    rows, sizes = np.hstack([columns, sides[:, None]]), inside.sum(axis=2, keepdims=True)
    rows = np.where(inside, rows - np.take_along_axis(rows, inside.argmax(2, keepdims=True), 2), 0)
    rows -= rows.sum(axis=2, keepdims=True) / np.maximum(sizes, 1) * inside
    possible = (sizes[:, 0, 0] > rows.shape[1]) & rows[:, -1].any(axis=1)
    return np.asarray(possible & ~orthonormal_sets(rows)[1][:, -1])
