"""What a call asks of each series. One driver runs every operation, on every container."""

import dataclasses
import enum
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.messages import Message
from hurst_accessor.numerics.batch import block_sums
from hurst_accessor.numerics.tiles import tiles_of
from hurst_accessor.numerics.types import Array, Bools, Codes, Floats, Ints, Namer

from .placement import IndexUnit, Placement
from .prepare import Preparation
from .quality_flags import QualityFlags
from .results import OK, STATUS, Fields, Schema
from .screen import Estimates, Screened, run_estimator, status_by_length
from .sources import Bounds, SeriesArray, Source


class Layout(enum.Enum):
    """What there is a result for."""

    SERIES = enum.auto()
    WINDOWS = enum.auto()
    ROWS = enum.auto()
    FUTURE = enum.auto()
    POOLS = enum.auto()


class Output(NamedTuple):
    #: Those of the schema, and any that only `Operation.messages` reads.
    fields: Fields
    status: Codes


class WarningContext(NamedTuple):
    """A finished run in memory, for an operation to look over."""

    source: Source
    output: Output
    #: Describes the series at a position in the source.
    name: Namer
    quality: QualityFlags
    #: For windows: where those of each series start in the flattened output, and the bounds.
    offsets: Ints | None = None
    bounds: Bounds | None = None
    #: Describes the time at a position of the source's time index.
    when: Namer = "position {}".format

    def by_series(self, flags: Bools) -> Bools:
        """From a flag for each entry of the flattened output, whether each series has any."""
        return flags if self.offsets is None else series_with(flags, self.offsets)


@dataclasses.dataclass(frozen=True)
class Operation(ABC):
    """A schema, a layout and some traits. Subclass `Analysis` or `Transform`."""

    #: These set the least and the greatest length of a series.
    estimators: tuple[Estimator, ...] = ()
    preparation: Preparation = dataclasses.field(default_factory=Preparation)
    #: The confidence level, if it `has_level`.
    level: float = dataclasses.field(default=0.95, kw_only=True)
    #: The unit that the user wants a slope in, if they named one.
    per: IndexUnit | None = dataclasses.field(default=None, kw_only=True)
    #: Whether to warn of the statuses even though the result has them, as a plot does.
    warns_of_statuses: bool = dataclasses.field(default=False, kw_only=True)
    placement: Placement = dataclasses.field(default=Placement(), kw_only=True, compare=False)

    #: The call that an error names, if that is not the estimator's.
    called: ClassVar[str] = ""
    has_level: ClassVar[bool] = False
    #: Whether the user may choose its `kind`, which its settings then record.
    has_kind: ClassVar[bool] = True
    #: Whether batches must carry the time of each value.
    needs_times: ClassVar[bool] = False
    #: Whether groups must be bound and run apart, unless they have the same times.
    needs_one_axis: ClassVar[bool] = False
    #: Whether to warn of fill values and wild ones, and of spacing that drifts.
    warns_of_values: ClassVar[bool] = True
    warns_of_drift: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.has_level:
            object.__setattr__(self, "level", checks.confidence_level(self.level))

    @property
    @abstractmethod
    def schema(self) -> Schema:
        """The fields, any extra axis, and any field that needs every series."""

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    def bound(self, placement: Placement) -> Self:
        """This operation on one axis. It raises if that does not suit it."""
        return dataclasses.replace(self, placement=placement)

    def after_batches(self, output: Output) -> Output:
        """Work that is cheaper once all batches are in. Each series must still stand alone."""
        return output

    def messages(self, context: WarningContext) -> list[Message]:
        """What to warn of after a run in memory, besides statuses and quality flags."""
        return []

    def of_one_series(self, values: Array, precision: float) -> float | None:
        """The result by a shortcut, if it is one number and there is nothing to warn of."""
        return None

    @property
    def periods(self) -> dict[str, slice]:
        """The stretches of the axis that the user named, by option."""
        return {}

    @property
    def reports_statuses(self) -> bool:
        """Whether the result shows them, so that they need no warning."""
        return STATUS.name in self.schema.names

    @property
    def allows_nonstationary(self) -> bool:
        """Whether a series that is nonstationary as a whole may well be what the user means."""
        return self.timed

    @property
    def withstands_outliers(self) -> bool:
        return False

    @property
    def depends_on_unit(self) -> bool:
        """Whether the data's unit or offset can change the result."""
        units = (field.unit for field in self.schema.fields if not field.is_label)
        custom = any(isinstance(one, Custom) for one in self.estimators)
        return custom or self.preparation.kind == "price" or any(unit != "1" for unit in units)

    @property
    def timed(self) -> bool:
        return self.needs_times or any(estimator.needs_times for estimator in self.estimators)

    @property
    def task_values(self) -> int:
        return min((e.task_values for e in self.estimators), default=Estimator.task_values)

    @property
    def method(self) -> str:
        return " ".join(estimator.label for estimator in self.estimators)

    def settings(self) -> dict[str, object]:
        """Everything that decides the result, as plain values."""
        options = self.estimators[0].options() if len(self.estimators) == 1 else {}
        options |= {"kind": self.preparation.kind} if self.has_kind else {}
        options |= {"missing": self.preparation.missing}
        return options | {"level": self.level} if self.has_level else options

    def used(self, size: int) -> dict[str, object]:
        """What the options come to for a series of `size` values without gaps."""
        n = size - self.preparation.n_differences
        each = {one.label: one.used(n) for one in self.estimators if one.supports_length(n)}
        return {"n": n, **(each.popitem()[1] if len(each) == len(self.estimators) == 1 else each)}

    def min_input_length(self) -> int:
        """The shortest input that every estimator can use."""
        lengths = [estimator.min_length() for estimator in self.estimators]
        for estimator, length in zip(self.estimators, lengths, strict=True):
            if length is None:
                reason = estimator.length_error(10_000)
                raise ValueError(f"No length suits these options of {estimator.label}: {reason}.")
        return max(filter(None, lengths), default=1) + self.preparation.n_differences

    def check_limit(self, size: int) -> None:
        """Raise if a series of `size` values would take too long, or too much memory."""
        for estimator in self.estimators:
            estimator.refuse_if_too_long(size - self.preparation.n_differences)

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
class Analysis(Operation):
    """It gives a result for each series, or for each window, from the noise without its gaps."""

    layout = Layout.SERIES

    @property
    def goes_by_length(self) -> bool:
        """Whether series of one length share work. Tasks are then larger where there are gaps."""
        return any(estimator.goes_by_length for estimator in self.estimators)

    @abstractmethod
    def evaluate(self, screened: Screened) -> Output:
        """One row of each field for each series of a batch, whatever its status."""


@dataclasses.dataclass(frozen=True)
class FromEstimates(Analysis):
    """An analysis of the estimates alone, which tiles and overlapping windows work out together."""

    #: If it also needs the sums of each series in some blocks: how many.
    blocks: ClassVar[int] = 0

    def add_block_sums(self, output: Output, sums: Floats) -> None:
        """Put them in the output. They come in tiles, and each series may have its own unit."""

    @abstractmethod
    def collect(self, estimates: Sequence[Estimates]) -> Output:
        """What to keep of one batch's estimates, one entry of `estimates` an estimator."""

    def evaluate(self, screened: Screened) -> Output:
        output = self.collect([run_estimator(estimator, screened) for estimator in self.estimators])
        if self.blocks:
            self.add_block_sums(output, tiles_of(block_sums(screened.batch, self.blocks)))
        return output


@dataclasses.dataclass(frozen=True)
class Paired(Analysis):
    """An analysis of each series with its partner. A time missing in one is dropped in both."""

    @abstractmethod
    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Output:
        """Row i of `x` and of `y` have the same range. `status` is the first that either has."""

    def evaluate(self, screened: Screened, partner: Screened | None = None) -> Output:
        x, y = screened, partner or screened
        one, two = (status_by_length(self.estimators[0], side) for side in (x, y))
        either = np.where((one == OK) | (two == OK), one + two, np.minimum(one, two))
        return self.evaluate_pair(x, y, either)


@dataclasses.dataclass(frozen=True)
class Transform(Operation):
    """It gives values in time: for each row, or with `steps` for each step that comes next."""

    #: How many steps to go ahead, or their labels.
    steps: object = dataclasses.field(default=None, kw_only=True)

    needs_one_axis: ClassVar[bool] = True
    #: Whether its placement needs the `grid`, as it does in any case with `steps`.
    needs_grid: ClassVar[bool] = False
    #: Whether the result stands for the data, and so keeps its attributes and other variables.
    replaces_data: ClassVar[bool] = False

    @property
    def layout(self) -> Layout:
        return Layout.ROWS if self.steps is None else Layout.FUTURE

    @property
    def takes_logs(self) -> bool:
        return False

    @abstractmethod
    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        """For these series of the source: fields with a row for each, in time order. Those of a
        `RaggedArray`, which comes only without `needs_one_axis`, lie end to end.
        """

    def evaluate_windows(self, array: SeriesArray, rows: tuple[int, int], bounds: Bounds) -> Output:
        """A row of each field for each window of these series, one series after another."""
        raise TypeError(f"{self.method} takes whole series, not windows.")


def series_with(flags: Bools, offsets: Ints) -> Bools:
    """Whether each series has a flagged window. Those of series i start at `offsets[i]`."""
    result = np.zeros(len(offsets), bool)
    filled = np.diff(offsets, append=len(flags)) > 0
    result[filled] = np.logical_or.reduceat(flags, offsets[filled])
    return result
