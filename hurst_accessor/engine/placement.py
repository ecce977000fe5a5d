"""What an axis tells an operation that is bound to it, as plain arrays."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.types import Bools, Floats, Ints


class IndexUnit(NamedTuple):
    """What the times of an axis count, or what a slope is per."""

    name: str = "sample"
    #: As UDUNITS spells it; empty for a mere count.
    symbol: str = ""
    #: How long it lasts, if it is a unit of time; and how long a mean year of its calendar does.
    seconds: float | None = None
    year: float = 365.2425 * 86_400


class Periods(NamedTuple):
    """The stretches of the axis that the user named."""

    #: For each, the values that lie in it; and how long it is as it was named, in any one unit.
    inside: list[Bools]
    lengths: list[float]
    #: Where each series starts on the axis, and where the last ends.
    edges: Ints


class Grid(NamedTuple):
    """The even steps on which a record and its future lie."""

    #: The step of each row of the record, and of each value that is wanted.
    record: Ints
    wanted: Ints
    #: With dates: rows for the month, the hour and the weekday of each step; and each row's day.
    calendar: Ints
    days: Floats
    #: A row for each covariate, with its value at each step.
    covariates: Floats
    #: If the clocks are ever changed: how far they are ahead at each step, in weeks.
    clock: Floats
    #: With dates: the steps in a year, a week and a day.
    periods: Floats
    #: The number of step 0, counted from a date that all records on this calendar share.
    origin: int
    #: If the record closes, as at night: each row's time without those, which the model goes by.
    open_times: Floats | None = None


class Design(NamedTuple):
    """Each value's season (from 0) and time; those of one series if all series share them."""

    seasons: Ints
    times: Floats
    degree: int
    #: A row for each further cycle: each value's season, or with `waves` its phase from 0 to 1.
    cycles: Floats
    #: For each column that these cycles give: its row of `cycles`, and its season or its wave.
    terms: Ints
    waves: bool
    standardize: bool
    #: The values to fit on; empty for all.
    reference: Bools

    @property
    def columns(self) -> int:
        return len(self.terms) + self.degree


class Placement(NamedTuple):
    """An operation gets the parts that its traits ask for."""

    #: How many values each series has; 0 if they differ, or are not yet known.
    size: int = 0
    time_unit: IndexUnit = IndexUnit()
    slope_unit: IndexUnit = IndexUnit()
    periods: Periods = Periods([], [], np.empty(0, np.int64))
    grid: Grid | None = None
    design: Design | None = None

    @property
    def times_per_slope_unit(self) -> float:
        return (self.slope_unit.seconds or 1.0) / (self.time_unit.seconds or 1.0)
