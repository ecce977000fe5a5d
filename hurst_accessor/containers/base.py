"""The few jobs that every container does."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.pooling.base import Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window

Axis: TypeAlias = int | Literal["index", "columns"] | None
#: What a container's results are: pandas objects, xarray objects or dask collections.
R = TypeVar("R", covariant=True)


@dataclasses.dataclass(frozen=True, slots=True)
class AxisSpec:
    """Which way time runs, and which columns count."""

    dim: Hashable = None
    axis: Axis = None
    numeric_only: bool = False
    #: What to warn of, gathered while the options of one call are read.
    messages: list[Message] = dataclasses.field(default_factory=list, compare=False)

    def __post_init__(self) -> None:
        given = self.numeric_only
        if given is not False and given is not None and checks.as_whole(given) not in (0, 1):
            checks.flag("numeric_only", given)

    @property
    def along(self) -> Hashable:
        """`dim` and `axis` name the same thing, in xarray's and in pandas' words."""
        if self.dim is None and self.axis is None:
            return None
        if self.dim is not None and self.axis is not None:
            raise TypeError("Give either dim or axis, not both.")
        along = self.axis if self.dim is None else self.dim
        checks.label("dim or axis", along)
        return along


class WithWarnings(NamedTuple, Generic[R]):
    value: R
    #: What to warn of. Whoever answers the user gives one warning for them all.
    messages: list[Message]


class Container(ABC, Generic[R]):
    """A user's data, with its time axis chosen."""

    @abstractmethod
    def whole(self, analysis: Analysis) -> WithWarnings[R]:
        """One result for each series."""

    @abstractmethod
    def pooled(self, analysis: Pooled, over: tuple[Hashable, ...] | None) -> WithWarnings[R]:
        """One result for the series along some dimensions or levels; with None, for them all."""

    @abstractmethod
    def windows(self, window: Window, analysis: Analysis) -> WithWarnings[R]:
        """One result for each window of each series."""

    @abstractmethod
    def anomalies(self, model: SeasonAndTrend) -> WithWarnings[R]:
        """The series less their fitted season and trend."""

    @abstractmethod
    def transform(self, transform: Transform) -> WithWarnings[R]:
        """New values for each series, on its own labels or on those that come next."""

    @abstractmethod
    def time_axes(self) -> list[TimeAxis]:
        """A lazy container reads its labels of time for this, and none of its values."""

    def measure(self, of_axis: Callable[[TimeAxis], Floats]) -> Floats:
        """What a function finds of the times of every series, such as their usual spacing."""
        return np.concatenate([of_axis(axis) for axis in self.time_axes()])

    @property
    def series_shape(self) -> tuple[int, ...] | None:
        """How the series are laid out: () for one; None if labels do not tell, as for groups."""
        return None

    def as_pandas(self) -> tuple[pd.Series | pd.DataFrame, AxisSpec]:
        """The data in memory, for a `series_shape` of at most one axis."""
        raise TypeError("These series do not form a table.")
