"""The statuses, and how an operation describes its result so that any container can label it."""

import enum
import json
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple, TypeAlias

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
    #: For a field that holds positions on the axis: turns them into its labels.
    label_of: Callable[[Floats], Array] | None = None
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


class Display(NamedTuple):
    """How a result is plotted."""

    #: The picture of a few whole series.
    picture: Literal[
        "scaling", "crossover", "moments", "trend", "difference", "correlation", "change", "terms"
    ]
    label: str
    #: The field that a map shows; the one that a line or a dot shows, and its name in a legend.
    estimate: str
    centre: str
    centre_label: str
    #: The value that means no memory, or no trend.
    neutral: float | None = None
    #: That of the interval from `ci_low` to `ci_high`, if there is one.
    level: float | None = None
    #: Marks go where `q_value` is below this. Without it, where the interval excludes `neutral`.
    alpha: float | None = None
    #: For a slope, the unit of time that it is per.
    per: str | None = None
    has_data_unit: bool = False
    #: A field to subtract from the estimate.
    less: str | None = None
    #: The noise that a test assumes, if the user may choose it.
    null: str | None = None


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

    @property
    def has_labels(self) -> bool:
        return any(field.label_of for field in self.fields)

    def labelled(self, fields: Fields) -> Fields:
        """With the labels of the axis in place of positions on it."""
        return fields | {f.name: f.label_of(fields[f.name]) for f in self.fields if f.label_of}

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
