"""What a call asks of each series. Containers, windows and dask all run these the same way."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.messages import Message
from hurst_accessor.numerics.batch import block_sums
from hurst_accessor.numerics.tiles import tiles_of
from hurst_accessor.numerics.types import Array, Bools, Codes, Floats, Ints, Namer

from .prepare import Preparation
from .quality_flags import QualityFlags
from .results import STATUS, TOO_SHORT, UNFILLED, Display, Fields, Schema
from .screen import Estimates, Screened, run_estimator
from .sources import Bounds, Source


class BatchOutput(NamedTuple):
    fields: Fields
    status: Codes
    #: After `finalise`: every field, even those outside the schema, for `Analysis.messages`.
    undeclared: Fields | None = None


class IndexUnit(NamedTuple):
    """What the times of an axis count, or what a slope is per."""

    name: str = "sample"
    #: As UDUNITS spells it; empty for a mere count.
    symbol: str = ""
    #: How long it lasts, if it is a unit of time; and how long a mean year of its calendar does.
    seconds: float | None = None
    year: float = 365.2425 * 86_400


class WarningContext(NamedTuple):
    """A finished in-memory run, for an analysis to look over."""

    source: Source
    output: BatchOutput
    #: Describes the series at a position in the source.
    name: Namer
    quality: QualityFlags
    #: For windows: where those of each series start in the flattened outcome, and the bounds.
    offsets: Ints | None = None
    bounds: Bounds | None = None
    #: Describes the time at a position of the source's time index.
    when: Namer = "position {}".format

    def by_series(self, flags: Bools) -> Bools:
        """From a flag for each entry of the flattened output, whether each series has any."""
        return flags if self.offsets is None else series_with(flags, self.offsets)


@dataclasses.dataclass(frozen=True)
class Analysis(ABC):
    """Subclasses declare a `schema` and `evaluate` a batch. The estimators set the limits."""

    estimators: tuple[Estimator, ...] = ()
    preparation: Preparation = dataclasses.field(default_factory=Preparation)

    #: The call that an error names, if that is not the estimator's.
    called: ClassVar[str] = ""
    #: Whether batches must carry the time of each value.
    needs_times: ClassVar[bool] = False
    #: Whether to warn of fill values and wild ones.
    warns_of_values: ClassVar[bool] = True
    #: Whether it takes covariates in windows and groups.
    covariates_in_parts: ClassVar[bool] = False
    warns_of_drift: ClassVar[bool] = True
    #: Whether to warn of the statuses even though the result has them, as a plot does.
    warns_of_statuses: bool = dataclasses.field(default=False, kw_only=True)

    @property
    @abstractmethod
    def schema(self) -> Schema:
        """The fields, any extra axis, and any step that needs every series."""

    @property
    def display(self) -> Display:
        raise TypeError(f"{self.method} has no plot.")

    @abstractmethod
    def evaluate(self, screened: Screened) -> BatchOutput:
        """One row of each field for each series of a batch, whatever its status."""

    def of_one_series(self, values: Array, precision: float) -> float | None:
        """The result by a shortcut, if it is one number and there is nothing to warn of."""
        return None

    def after_batches(self, output: BatchOutput) -> BatchOutput:
        """Work that is cheaper once all batches are in. Each series must still stand alone."""
        return output

    def finalise(self, output: BatchOutput) -> BatchOutput:
        """The declared fields, from what the batches gave."""
        (fields, status, _), schema = self.after_batches(output), self.schema
        if STATUS.name in schema.names:
            shown = np.where(status == UNFILLED, np.int8(TOO_SHORT), status)
            if schema.axis is not None:
                shown = shown[..., None].repeat(len(schema.axis.values), axis=-1)
            fields = fields | {"status": shown}
        return BatchOutput(schema.completed(fields), status, fields)

    def messages(self, context: WarningContext) -> list[Message]:
        """What to warn of after a run in memory, besides statuses and quality flags."""
        return []

    @property
    def reports_statuses(self) -> bool:
        """Whether the result shows them, so that they need no warning."""
        return STATUS.name in self.schema.names

    @property
    def allows_nonstationary(self) -> bool:
        """Whether a series that is nonstationary as a whole may well be what the user means."""
        return self.timed

    def along(self, size: int) -> Self:
        """This analysis, checked against and fitted to an axis of `size` values."""
        self.check_size(size, "The axis")
        return self

    def with_units(self, of_times: IndexUnit, per: IndexUnit) -> Self:
        """This analysis, for times that count one unit, and with any slope per the other."""
        return self

    @property
    def option_messages(self) -> list[Message]:
        """What to warn of whatever the data, and so for lazy data too."""
        return []

    @property
    def withstands_outliers(self) -> bool:
        return False

    @property
    def periods(self) -> dict[str, slice]:
        """The stretches of the axis that the user named, by option."""
        return {}

    def with_periods(self, inside: list[Bools], lengths: list[float], offsets: Ints) -> Self:
        """This analysis, told which values of series that start at `offsets` lie in each period,
        and how long the periods are.
        """
        return self

    def with_labels(self, label_of: Callable[[Floats], Array]) -> Self:
        """This analysis, told how to turn positions into the labels of the axis."""
        return self

    @property
    def asked_per(self) -> IndexUnit | None:
        """The unit that the user wants a slope in, if they named one."""
        return None

    @property
    def depends_on_unit(self) -> bool:
        """Whether the data's unit or offset can change the result."""
        units = (field.unit for field in self.schema.fields)
        custom = any(isinstance(one, Custom) for one in self.estimators)
        return custom or self.preparation.kind == "price" or any(unit != "1" for unit in units)

    @property
    def method(self) -> str:
        return " ".join(estimator.label for estimator in self.estimators)

    def settings(self) -> dict[str, object]:
        """Everything that decides the result, as plain values."""
        options = self.estimators[0].options() if len(self.estimators) == 1 else {}
        return {**options, "kind": self.preparation.kind, "missing": self.preparation.missing}

    def used(self, size: int) -> dict[str, object]:
        """What the options come to for a series of `size` values without gaps."""
        n = size - self.preparation.n_differences
        each = {one.label: one.used(n) for one in self.estimators if one.supports_length(n)}
        return {"n": n, **(each.popitem()[1] if len(each) == len(self.estimators) == 1 else each)}

    @property
    def timed(self) -> bool:
        return self.needs_times or any(estimator.needs_times for estimator in self.estimators)

    @property
    def task_values(self) -> int:
        return min((e.task_values for e in self.estimators), default=Estimator.task_values)

    @property
    def goes_by_length(self) -> bool:
        return any(estimator.goes_by_length for estimator in self.estimators)

    @property
    def thread_safe(self) -> bool:
        return all(estimator.thread_safe for estimator in self.estimators)

    def is_slow(self, length: int) -> bool:
        """Whether one series of this length might take more than a moment."""
        return 8 * length > self.task_values

    def min_input_length(self) -> int:
        """The shortest input that every estimator can use."""
        lengths = [estimator.min_length() for estimator in self.estimators]
        for estimator, length in zip(self.estimators, lengths, strict=True):
            if length is None:
                reason = estimator.length_error(10_000)
                raise ValueError(f"No length suits these options of {estimator.label}: {reason}.")
        return max(filter(None, lengths), default=1) + self.preparation.n_differences

    def check_limit(self, size: int) -> None:
        for estimator in self.estimators:
            estimator.refuse_if_too_long(size - self.preparation.n_differences)

    def check_result(self, count: int, of: str = "series") -> None:
        """Raise unless the results of so many series fit in memory."""
        size = 8 * count * self.schema.width
        checks.fits(f"The result for {count:,} {of}", size, "Ask for less, or chunk the data")

    def check_size(self, size: int, subject: str) -> None:
        """Raise unless every estimator can use `size` input values."""
        self.check_limit(size)
        n_differences = self.preparation.n_differences
        n = max(size - n_differences, 0)
        for estimator in self.estimators:
            if estimator.supports_length(n):
                continue
            enough = estimator.min_length(above=n)
            remedy = "Change the options"
            if enough is not None:
                remedy = f"It would work with at least {enough + n_differences:,} values"
            steps = f" ({n:,} increments)" if n_differences else ""
            raise ValueError(
                f"{subject} has {size:,} values{steps}, and {self.called or estimator.label} "
                f"cannot use it: {estimator.length_error(n)}. {remedy}."
            )


@dataclasses.dataclass(frozen=True)
class FromEstimates(Analysis):
    """An analysis of the estimates alone, which overlapping windows can work out together."""

    #: If it also needs the sums of each series in some blocks: how many.
    blocks: ClassVar[int] = 0

    def add_block_sums(self, output: BatchOutput, sums: Floats) -> None:
        """Put them in the output. They come in tiles, and each series may have its own unit."""

    @abstractmethod
    def collect(self, estimates: Sequence[Estimates]) -> BatchOutput:
        """What to keep of one batch's estimates, one entry of `estimates` an estimator."""

    def evaluate(self, screened: Screened) -> BatchOutput:
        output = self.collect([run_estimator(estimator, screened) for estimator in self.estimators])
        if self.blocks:
            self.add_block_sums(output, tiles_of(block_sums(screened.batch, self.blocks)))
        return output


def series_with(flags: Bools, offsets: Ints) -> Bools:
    """Whether each series has a flagged window. Those of series i start at `offsets[i]`."""
    result = np.zeros(len(offsets), bool)
    filled = np.diff(offsets, append=len(flags)) > 0
    result[filled] = np.logical_or.reduceat(flags, offsets[filled])
    return result


@dataclasses.dataclass(frozen=True)
class CurveAnalysis(Analysis):
    #: The length that decides the scales; by default that of the whole axis.
    n: int = dataclasses.field(default=0, kw_only=True)

    def along(self, size: int) -> Self:
        if self.n:
            return self
        self.check_size(size, "The axis")
        return dataclasses.replace(self, n=size - self.preparation.n_differences)
