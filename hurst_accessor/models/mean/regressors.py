"""What the user already knows of a series: its cycles, its breaks and its covariates."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import orthonormal
from hurst_accessor.numerics.time_index import sample_numbers_of
from hurst_accessor.numerics.types import Codes, Floats, Ints


class Cycle(NamedTuple):
    """A cycle that the user listed. One of the three lengths is not zero."""

    label: str | float
    samples: float = 0.0
    seconds: float = 0.0
    years: float = 0.0


@dataclasses.dataclass(frozen=True)
class Covariates:
    names: tuple[str, ...]
    #: A row for each covariate, and its labels of time if it has any.
    values: Floats = dataclasses.field(compare=False, repr=False)
    index: object = dataclasses.field(compare=False, repr=False)


class Regressors(NamedTuple):
    """The same, on one axis. Positions are those of `TimeIndex`."""

    #: In seconds: the cycles to remove, and those of the calendar to test for.
    periods: Floats = np.empty(0)
    calendar: Floats = np.empty(0)
    #: The position of the first value after each break, rising.
    breaks: Ints = np.empty(0, np.int64)
    #: A row for each covariate and a column for each position.
    covariates: Floats = np.empty((0, 0))
    #: Whether the series was differenced, so that the regressors must be too.
    differenced: bool = False
    #: Where two periods are compared: -1 at each position of the first, and 1 at the second.
    sides: Codes = np.empty(0, np.int8)
    #: For each of `breaks`, its number among those that the user listed.
    break_numbers: Ints = np.empty(0, np.int64)
    #: If the clocks are ever changed: how far they are ahead at each position, in weeks.
    clock: Floats = np.empty(0)

    @property
    def year(self) -> float:
        return float(self.calendar[0]) if len(self.calendar) else 0.0

    @property
    def has_columns(self) -> bool:
        return len(self.breaks) + len(self.covariates) + len(self.sides) > 0

    def positions(self, batch: Batch, i: int) -> Ints:
        size = batch.lengths[i] + self.differenced
        return batch.time_index.positions[batch.starts[i] :][:size].astype(np.int64)

    def keys(self, batch: Batch, rows: Ints, n: int) -> Floats:
        """For each of these series, enough to tell which have the same columns."""
        (positions, times), starts = batch.time_index, batch.starts[rows]
        size, firsts = n + self.differenced, positions[starts]
        if (firsts == firsts[0]).all() and (
            positions[starts + size - 1] - firsts == size - 1
        ).all():
            return firsts[:, None]
        # Groups have their own positions, even where they have the same dates.
        places = sliding_window_view(positions, size)[starts].astype(np.int64)
        keys = [covariate[places] for covariate in self.covariates]
        if len(self.sides):
            keys += [
                self.sides[places],
                sliding_window_view(times, size)[starts],
                places - places[:, :1],
            ]
        if len(self.breaks):
            ends = self.breaks.searchsorted(places[:, [0, -1]], "right")
            inside = ends[:, :1] + np.arange(np.diff(ends).max())
            used, inside = inside < ends[:, 1:], np.minimum(inside, len(self.breaks) - 1)
            steps = [(places < column[:, None]).sum(axis=1) for column in self.breaks[inside].T]
            keys += [
                np.reshape(steps, inside.shape[::-1]).T * used,
                self.break_numbers[inside] * used,
            ]
        return np.hstack(keys, dtype=np.float64)

    def breaks_inside(self, positions: Ints) -> Ints:
        return self.breaks[slice(*self.breaks.searchsorted(positions[[0, -1]], "right"))]

    def columns(self, batch: Batch, i: int) -> Floats:
        """A row for each step inside series i, for each covariate, and for a step halfway between
        two periods.
        """
        if not self.has_columns:
            return np.empty((0, batch.lengths[i]))
        positions = self.positions(batch, i)
        rows = [*(positions >= self.breaks_inside(positions)[:, None])]
        rows += [covariate[positions] for covariate in self.covariates]
        if len(self.sides) and not self.differenced:
            sides, numbers = self.sides[positions], sample_numbers_of(batch, i, self.year)
            members = np.flatnonzero(sides)
            ends = members[np.flatnonzero(np.diff(sides[members]))[:1, None] + np.arange(2)]
            rows.append(numbers >= numbers[ends].sum() / 2)
        columns = np.array(rows, np.float64).reshape(-1, len(positions))
        return np.diff(columns) if self.differenced else columns


def centred_basis(columns: Floats) -> Floats:
    """Columns with the same span beside a constant, at a root mean square of one."""
    if len(columns) == 0:
        return columns
    columns = columns - columns[:, :1]  # so that a constant becomes exactly zero
    basis = orthonormal(columns - columns.mean(axis=1, keepdims=True))[0]
    return basis * float(np.sqrt(columns.shape[1]))
