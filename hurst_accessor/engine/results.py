"""The statuses, and how an operation describes its result so that any container can label it."""

import enum
import json
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.version import __version__

Fields: TypeAlias = dict[str, Array]

#: In a field's unit, this stands for the unit of the data.
DATA_UNIT = "{data}"
VERSION = "hurst_accessor_version"


class Status(enum.IntEnum):
    """The codes are stored in users' files, so they never change."""

    OK = 0
    MISSING = 1
    INVALID = 2
    TOO_SHORT = 3
    CONSTANT = 4
    NONSTATIONARY = 5
    OUT_OF_RANGE = 6


STATUS_NAMES = [status.name.lower() for status in Status]
# Plain integers, for kernels.
OK, MISSING, INVALID, TOO_SHORT, CONSTANT, NONSTATIONARY, OUT_OF_RANGE = map(int, Status)
#: A window with fewer than min_periods values. Users see it as too_short, with no warning.
UNFILLED = len(Status)


class Field(NamedTuple):
    name: str
    description: str
    dtype: type[np.generic] = np.float64
    unit: str | None = "1"
    #: The meanings of the codes 0, 1, 2, ... of a category. The code -1 is no category.
    categories: tuple[str, ...] = ()
    #: Whether it holds positions of the time index, which users get as labels of the axis.
    is_label: bool = False
    #: Whether it is the same all along an extra axis, so that xarray can leave that out.
    once: bool = False

    @property
    def blank(self) -> float:
        """What a row without a result holds."""
        return -1 if self.categories else np.nan if self.dtype is np.float64 else 0


class ExtraAxis(NamedTuple):
    """A last axis that every field has."""

    name: str
    values: Array
    description: str | None = None
    #: In a table, the values are alternatives side by side, not the rows of a curve.
    side_by_side: bool = False


class AcrossSeries(NamedTuple):
    """A field that is a function of another field's values for all the series in a call."""

    target: str
    source: str
    #: Flat values in, as many out, whatever their order.
    function: Callable[[Floats], Floats]

    def of(self, values: Floats) -> Floats:
        return self.function(values.reshape(-1)).reshape(values.shape)


class Schema(NamedTuple):
    fields: tuple[Field, ...]
    axis: ExtraAxis | None = None
    across_series: tuple[AcrossSeries, ...] = ()
    #: If the fields are one quantity at the steps of yet another axis: that axis.
    field_axis: ExtraAxis | None = None
    #: If it has a slope: what that is per.
    per: str | None = None

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.fields]

    @property
    def extra_shape(self) -> tuple[int, ...]:
        return () if self.axis is None else (len(self.axis.values),)

    @property
    def width(self) -> int:
        """How many numbers one series gives."""
        return len(self.fields) * (1 if self.axis is None else len(self.axis.values))

    def blanks(self, shape: tuple[int, ...]) -> Fields:
        full = shape + self.extra_shape
        return {field.name: np.full(full, field.blank, field.dtype) for field in self.fields}

    def completed(self, fields: Fields) -> Fields:
        """The declared fields in order, with those that need every series worked out afresh."""
        every = fields | {step.target: step.of(fields[step.source]) for step in self.across_series}
        return {field.name: every[field.name] for field in self.fields}


def provenance(method: str, settings: Mapping[str, object]) -> dict[str, object]:
    """The attributes that say how a result was made."""
    named = {name: settings[name] for name in ("level", "null") if name in settings}
    options = json.dumps(settings, default=str)
    return {"method": method, "options": options, **named, VERSION: __version__}


HURST = Field("H", "Hurst exponent")
COUNT = Field("n", "number of values used", np.int64)
#: The engine fills this in. A result that has it needs no warning of the statuses.
STATUS = Field("status", "status of the estimate", np.int8, categories=tuple(STATUS_NAMES))
