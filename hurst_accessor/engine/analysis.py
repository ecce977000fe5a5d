"""What a call asks of each series. Containers, windows and dask all run these the same way."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.quality_flags import Signs
from hurst_accessor.engine.results import STATUS, Display, Fields, Result
from hurst_accessor.engine.screen import Measured, Screened, measure
from hurst_accessor.engine.sources import Source
from hurst_accessor.engine.status import TOO_SHORT, UNFILLED
from hurst_accessor.engine.window_bounds import Bounds
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Codes, Ints, Namer


class Outcome(NamedTuple):
    fields: Fields
    status: Codes
    #: Once concluded: the fields with any that were not declared, for the analysis' own notes.
    aside: Fields | None = None


class Ruler(NamedTuple):
    """What the times of an axis count: seconds if it has a `year`, and otherwise its `unit`."""

    unit: str = "sample"
    #: The seconds in a mean year of the axis' calendar.
    year: float | None = None


class Review(NamedTuple):
    """A finished in-memory run, for an analysis to look over."""

    source: Source
    outcome: Outcome
    #: Describes the series at a place in the source.
    name: Namer
    signs: Signs
    #: For windows: where those of each series start in the flattened outcome, and the bounds.
    firsts: Ints | None = None
    bounds: Bounds | None = None


@dataclasses.dataclass(frozen=True)
class Analysis(ABC):
    """Subclasses declare a `result` and `evaluate` a batch. The estimators set the limits."""

    estimators: tuple[Estimator, ...] = ()
    preparation: Preparation = dataclasses.field(default_factory=Preparation)

    #: Whether batches must carry the true place in time of each value.
    needs_times: ClassVar[bool] = False
    warns_of_fills: ClassVar[bool] = True
    #: Whether to warn of the statuses even though the result has them, as a plot does.
    warns_of_statuses: bool = dataclasses.field(default=False, kw_only=True)

    @property
    @abstractmethod
    def result(self) -> Result:
        """The fields, any extra axis, and any step that needs every series."""

    @property
    def display(self) -> Display:
        raise TypeError(f"{self.method} has no plot.")

    @abstractmethod
    def evaluate(self, screened: Screened) -> Outcome:
        """One row of each field for each series of a batch, whatever its status."""

    def finish(self, outcome: Outcome) -> Outcome:
        """Work that is cheaper once all batches are in. Each series must still stand alone."""
        return outcome

    def concluded(self, outcome: Outcome) -> Outcome:
        """The declared fields, from what the batches gave."""
        (fields, status, _), result = self.finish(outcome), self.result
        if STATUS in result.fields:
            shown = np.where(status == UNFILLED, np.int8(TOO_SHORT), status)
            if result.axis is not None:
                shown = shown[..., None].repeat(len(result.axis.values), axis=-1)
            fields = fields | {"status": shown}
        return Outcome(result.completed(fields), status, fields)

    def notes(self, review: Review) -> list[Message]:
        """What to warn of after a run in memory, besides statuses and quality flags."""
        return []

    @property
    def takes_walks(self) -> bool:
        """Whether a series that wanders as a whole may well be what the user means."""
        return self.timed

    def along(self, size: int) -> Self:
        """This analysis, checked against and fitted to an axis of `size` values."""
        self.check_size(size, "The axis")
        return self

    def measured_by(self, ruler: Ruler) -> Self:
        """This analysis, for times that count what `ruler` says."""
        return self

    @property
    def method(self) -> str:
        return " ".join(estimator.label for estimator in self.estimators)

    def settings(self) -> dict[str, object]:
        """Everything that decides the result, as plain values."""
        options = self.estimators[0].options() if len(self.estimators) == 1 else {}
        return {**options, "kind": self.preparation.kind, "missing": self.preparation.missing}

    def used(self, size: int) -> dict[str, object]:
        """What the options come to for a series of `size` values without gaps."""
        n = size - self.preparation.lost
        each = {one.label: one.used(n) for one in self.estimators if one.holds(n)}
        return {"n": n, **(each.popitem()[1] if len(each) == len(self.estimators) == 1 else each)}

    @property
    def timed(self) -> bool:
        return self.needs_times or any(estimator.needs_times for estimator in self.estimators)

    @property
    def task_values(self) -> int:
        return min((e.task_values for e in self.estimators), default=Estimator.task_values)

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
        return max(filter(None, lengths), default=1) + self.preparation.lost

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
class FromEstimates(Analysis):
    """An analysis of the estimates alone, which overlapping windows can work out together."""

    @abstractmethod
    def collect(self, measured: Sequence[Measured]) -> Outcome:
        """What to keep of one batch's estimates, one entry of `measured` an estimator."""

    def evaluate(self, screened: Screened) -> Outcome:
        return self.collect([measure(estimator, screened) for estimator in self.estimators])
