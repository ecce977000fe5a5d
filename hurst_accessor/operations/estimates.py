"""The analyses that need no simulation: bare estimates, comparisons and curves."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Self

import numpy as np

from hurst_accessor.diagnostics.estimates import estimate_messages, length_message
from hurst_accessor.engine.fast_paths.single import estimate_single, takes_single
from hurst_accessor.engine.operation import Analysis, FromEstimates, Output, WarningContext
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.results import (
    CONSTANT,
    HURST,
    NONSTATIONARY,
    OK,
    OUT_OF_RANGE,
    TOO_SHORT,
    ExtraAxis,
    Field,
    Schema,
)
from hurst_accessor.engine.screen import Estimates, Screened, is_estimable
from hurst_accessor.estimators.base import CurveEstimator, Estimator
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array

_SCHEMA = Schema((HURST,))


@dataclasses.dataclass(frozen=True)
class Estimate(FromEstimates):
    schema = _SCHEMA

    def collect(self, estimates: Sequence[Estimates]) -> Output:
        return Output({"H": estimates[0].hurst}, estimates[0].status)

    def of_one_series(self, values: Array, precision: float) -> float | None:
        (estimator,), n = self.estimators, len(values) - self.preparation.n_differences
        if isinstance(estimator, Custom) or not _is_ordinary(estimator, n):
            return None
        return estimate_single(estimator, self.preparation, values.astype(np.float64), precision)

    def messages(self, context: WarningContext) -> list[Message]:
        # What a user's function returns need not be an H.
        if isinstance(estimator := self.estimators[0], Custom):
            return []
        return estimate_messages(estimator, self.preparation.n_differences, context)


@functools.lru_cache(maxsize=4096)
def _is_ordinary(estimator: Estimator, n: int) -> bool:
    """Whether this length takes the shortcut, and calls for no warning."""
    return takes_single(estimator, n) and length_message(estimator, n) is None


@dataclasses.dataclass(frozen=True)
class Comparison(FromEstimates):
    #: The names of the options that the user gave.
    given: tuple[str, ...] = ()

    def settings(self) -> dict[str, object]:
        every = {k: v for estimator in self.estimators for k, v in estimator.options().items()}
        return {name: every[name] for name in self.given} | super().settings()

    @property
    def schema(self) -> Schema:
        labels: list[str] = []
        for estimator in self.estimators:
            repeated = estimator.label in labels
            labels.append(f"{estimator.label}_{len(labels)}" if repeated else estimator.label)
        return Schema((HURST,), ExtraAxis("method", np.array(labels, object), side_by_side=True))

    def collect(self, estimates: Sequence[Estimates]) -> Output:
        # Codes rise in the order in which they apply; out_of_range is no cause for a warning.
        every = np.array([one.status for one in estimates])
        first = np.where(every == OK, OUT_OF_RANGE, every).min(axis=0)
        first[first == OUT_OF_RANGE] = OK
        return Output({"H": np.stack([one.hurst for one in estimates], axis=-1)}, first)


@dataclasses.dataclass(frozen=True)
class CurveAnalysis(Analysis):
    #: The length that decides the scales; by default that of the whole axis.
    n: int = dataclasses.field(default=0, kw_only=True)

    def bound(self, placement: Placement) -> Self:
        size = placement.size or self.min_input_length()
        n = self.n or size - self.preparation.n_differences
        return dataclasses.replace(self, placement=placement, n=n)


@dataclasses.dataclass(frozen=True)
class Scaling(CurveAnalysis):
    """The curve behind the estimate, on the scales or frequencies of `n` values."""

    @property
    def estimator(self) -> CurveEstimator:
        estimator = self.estimators[0]
        if not isinstance(estimator, CurveEstimator):
            raise TypeError("A function has no scaling curve. Name a built-in method instead.")
        return estimator

    @property
    def schema(self) -> Schema:
        estimator = self.estimator
        name = estimator.axis_name
        axis = ExtraAxis(name, self.grid, f"{name} in {estimator.axis_unit}")
        return Schema((Field(estimator.name, estimator.statistic_name, unit=None),), axis)

    @property
    def grid(self) -> Array:
        return self.estimator.grid(self.n)

    def evaluate(self, screened: Screened) -> Output:
        batch, status = screened.batch, screened.status.copy()
        unusable = (status == OK) | (status == CONSTANT) | (status == NONSTATIONARY)
        status[unusable & (batch.lengths < Estimator.shortest)] = TOO_SHORT
        curves = np.full((len(status), len(self.grid)), np.nan)
        if len(rows := np.flatnonzero(is_estimable(status))):
            units = batch.inverse_std[rows, None] ** -self.estimator.unit_power
            curves[rows] = self.estimator.curve(batch.take(rows), self.n) * units
        return Output({self.estimator.name: curves}, status)
