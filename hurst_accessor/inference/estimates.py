"""The analyses that need no simulation: bare estimates, comparisons and curves."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from hurst_accessor.diagnostics.estimates import estimate_notes
from hurst_accessor.engine.analysis import Analysis, FromEstimates, Outcome, Review
from hurst_accessor.engine.results import HURST, ExtraAxis, Field, Result
from hurst_accessor.engine.screen import Measured, Screened, varies
from hurst_accessor.engine.status import CONSTANT, NONSTATIONARY, OK, OUT_OF_RANGE, TOO_SHORT
from hurst_accessor.estimators.base import CurveEstimator, Estimator
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array

_BARE = Result((HURST,))


@dataclasses.dataclass(frozen=True)
class Estimate(FromEstimates):
    @property
    def result(self) -> Result:
        return _BARE

    def collect(self, measured: Sequence[Measured]) -> Outcome:
        return Outcome({"H": measured[0].hurst}, measured[0].status)

    def notes(self, review: Review) -> list[Message]:
        # What a user's function returns need not be an H.
        if isinstance(estimator := self.estimators[0], Custom):
            return []
        return estimate_notes(estimator, self.preparation.lost, review)


@dataclasses.dataclass(frozen=True)
class Comparison(FromEstimates):
    #: The names of the options that the user gave.
    given: tuple[str, ...] = ()

    def settings(self) -> dict[str, object]:
        every = {k: v for estimator in self.estimators for k, v in estimator.options().items()}
        return {name: every[name] for name in self.given} | super().settings()

    @property
    def result(self) -> Result:
        labels: list[str] = []
        for estimator in self.estimators:
            repeated = estimator.label in labels
            labels.append(f"{estimator.label}_{len(labels)}" if repeated else estimator.label)
        return Result((HURST,), ExtraAxis("method", np.array(labels, object), side_by_side=True))

    def collect(self, measured: Sequence[Measured]) -> Outcome:
        # Codes rise in the order in which they apply; out_of_range is no cause for a warning.
        every = np.array([one.status for one in measured])
        first = np.where(every == OK, OUT_OF_RANGE, every).min(axis=0)
        first[first == OUT_OF_RANGE] = OK
        return Outcome({"H": np.stack([one.hurst for one in measured], axis=-1)}, first)


@dataclasses.dataclass(frozen=True)
class Scaling(Analysis):
    """The curve behind the estimate, on the scales or frequencies of `n` values."""

    #: By default, the length of the whole axis.
    n: int = 0

    @property
    def estimator(self) -> CurveEstimator:
        estimator = self.estimators[0]
        if not isinstance(estimator, CurveEstimator):
            raise TypeError("A function has no scaling curve. Name a built-in method instead.")
        return estimator

    @property
    def result(self) -> Result:
        estimator = self.estimator
        name = estimator.axis_name
        axis = ExtraAxis(name, self.grid, f"{name} in {estimator.axis_unit}")
        return Result((Field(estimator.name, estimator.statistic_name, unit=None),), axis)

    @property
    def grid(self) -> Array:
        return self.estimator.grid(self.n)

    def along(self, size: int) -> Self:
        if self.n:
            return self
        self.check_size(size, "The axis")
        return dataclasses.replace(self, n=size - self.preparation.lost)

    def evaluate(self, screened: Screened) -> Outcome:
        batch, status = screened.batch, screened.status.copy()
        unusable = (status == OK) | (status == CONSTANT) | (status == NONSTATIONARY)
        status[unusable & (batch.lengths < Estimator.shortest)] = TOO_SHORT
        curves = np.full((len(status), len(self.grid)), np.nan)
        if len(rows := np.flatnonzero(varies(status))):
            units = batch.gains[rows, None] ** -self.estimator.degree
            curves[rows] = self.estimator.curve(batch.take(rows), self.n) * units
        return Outcome({self.estimator.name: curves}, status)
