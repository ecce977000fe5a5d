"""The few jobs that every container does."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call

Axis: TypeAlias = int | Literal["index", "columns"] | None
#: What a container's results are: pandas objects, xarray objects or dask collections.
R = TypeVar("R", covariant=True)


@dataclasses.dataclass(slots=True)
class AxisSpec:
    """How to open the data: which way time runs, which columns count, and what goes with them."""

    dim: Hashable = None
    axis: Axis = None
    numeric_only: bool = False
    #: These are filled in while the options of one call are read: the second series of each pair,
    #: each series' own covariates and breaks, and what to warn of.
    other: object = None
    covariates: "tuple[Hashable, ...] | xr.Dataset | None" = None
    breaks: "Mapping[Hashable, tuple[Hashable, ...]] | xr.DataArray | None" = None
    messages: list[Message] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        given = self.numeric_only
        if given is not False and given is not None and checks.as_whole(given) not in (0, 1):
            checks.flag("numeric_only", given)

    @property
    def has_own_inputs(self) -> bool:
        return self.covariates is not None or self.breaks is not None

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
    def run(self, call: Call) -> WithWarnings[R]:
        """Open the series, pass them to a `Stack`, and label its result by the call's layout."""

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
        """A lazy frame in memory, and how to open it."""
        raise TypeError("These series do not form a table.")
