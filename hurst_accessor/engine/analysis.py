"""What a call asks of each series. Containers, windows and dask all run these the same way."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.screen import Measured, Screened, measure, varies
from hurst_accessor.engine.status import CONSTANT, NONSTATIONARY, OK, OUT_OF_RANGE, TOO_SHORT
from hurst_accessor.estimators.base import CurveEstimator, Estimator
from hurst_accessor.numerics.types import Array, Codes


class Outcome(NamedTuple):
    fields: dict[str, Array]
    status: Codes


@dataclasses.dataclass(frozen=True)
class Analysis(ABC):
    estimators: tuple[Estimator, ...]
    preparation: Preparation

    #: The result has a status field, so there is nothing to warn of.
    reports_status: ClassVar[bool] = False

    @property
    @abstractmethod
    def fields(self) -> dict[str, type[np.generic]]:
        """The result's fields and their types."""

    @abstractmethod
    def collect(self, measured: Sequence[Measured]) -> Outcome:
        """What to keep of one batch's estimates, one entry of `measured` an estimator."""

    def evaluate(self, screened: Screened) -> Outcome:
        return self.collect([measure(estimator, screened) for estimator in self.estimators])

    def finish(self, outcome: Outcome) -> Outcome:
        """Complete the fields, once every batch is in."""
        return outcome

    def along(self, size: int) -> "Analysis":
        """This analysis, checked against and fitted to an axis of `size` values."""
        self.check_size(size, "The axis")
        return self

    def settings(self) -> dict[str, Any]:
        """Everything that decides the result, as plain values."""
        options = self.estimators[0].options() if len(self.estimators) == 1 else {}
        return {**options, "kind": self.preparation.kind, "missing": self.preparation.missing}

    @property
    def task_values(self) -> int:
        return min(estimator.task_values for estimator in self.estimators)

    @property
    def thread_safe(self) -> bool:
        return all(estimator.thread_safe for estimator in self.estimators)

    def is_slow(self, length: int) -> bool:
        """Whether one series of this length might take more than a moment."""
        return 8 * length > self.task_values

    def fewest_values(self) -> int:
        """The shortest input that every estimator can use."""
        lengths = [estimator.min_length() for estimator in self.estimators]
        for estimator, length in zip(self.estimators, lengths, strict=True):
            if length is None:
                reason = estimator.obstacle(10_000)
                raise ValueError(f"No length suits these options of {estimator.label}: {reason}.")
        return max(length or 0 for length in lengths) + self.preparation.lost

    def check_limit(self, size: int) -> None:
        for estimator in self.estimators:
            estimator.refuse_if_too_long(size - self.preparation.lost)

    def check_size(self, size: int, subject: str) -> None:
        """Raise unless every estimator can use `size` input values."""
        self.check_limit(size)
        lost = self.preparation.lost
        n = max(size - lost, 0)
        for estimator in self.estimators:
            if estimator.holds(n):
                continue
            enough = estimator.min_length(above=n)
            remedy = "Change the options"
            if enough is not None:
                remedy = f"It would work with at least {enough + lost:,} values"
            steps = f" ({n:,} increments)" if lost else ""
            raise ValueError(
                f"{subject} has {size:,} values{steps}, and {estimator.label} cannot use it: "
                f"{estimator.obstacle(n)}. {remedy}."
            )


@dataclasses.dataclass(frozen=True)
class Estimate(Analysis):
    @property
    def fields(self) -> dict[str, type[np.generic]]:
        return {"H": np.float64}

    def collect(self, measured: Sequence[Measured]) -> Outcome:
        return Outcome({"H": measured[0].hurst}, measured[0].status)


@dataclasses.dataclass(frozen=True)
class Comparison(Analysis):
    @property
    def fields(self) -> dict[str, type[np.generic]]:
        labels: list[str] = []
        for estimator in self.estimators:
            repeated = estimator.label in labels
            labels.append(f"{estimator.label}_{len(labels)}" if repeated else estimator.label)
        return dict.fromkeys(labels, np.float64)

    def collect(self, measured: Sequence[Measured]) -> Outcome:
        # Codes rise in the order in which they apply; out_of_range is no cause for a warning.
        every = np.array([one.status for one in measured])
        first = np.where(every == OK, OUT_OF_RANGE, every).min(axis=0)
        first[first == OUT_OF_RANGE] = OK
        estimates = (one.hurst for one in measured)
        return Outcome(dict(zip(self.fields, estimates, strict=True)), first)


@dataclasses.dataclass(frozen=True)
class Scaling(Estimate):
    """The curve behind the estimate: its one field has a last axis of scales or frequencies."""

    n: int = 0

    @property
    def estimator(self) -> CurveEstimator:
        estimator = self.estimators[0]
        if not isinstance(estimator, CurveEstimator):
            raise TypeError("A function has no scaling curve. Name a built-in method instead.")
        return estimator

    @property
    def fields(self) -> dict[str, type[np.generic]]:
        return {self.estimator.name: np.float64}

    @property
    def grid(self) -> Array:
        return self.estimator.grid(self.n)

    def along(self, size: int) -> "Scaling":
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
