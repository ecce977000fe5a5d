"""What the user already knows of a series: its cycles, its breaks and its covariates."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch, equal_rows
from hurst_accessor.numerics.least_squares import orthonormal_sets
from hurst_accessor.numerics.padded import (
    centred,
    common_rows,
    few_at_a_time,
    ranges_of,
    rows_of,
    zero_after,
)
from hurst_accessor.numerics.time_index import distinct_positions, sample_numbers_of
from hurst_accessor.numerics.types import Array, Codes, Floats, Ints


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

    def positions(self, batch: Batch) -> Ints:
        """As `distinct_positions`, of the values from which any differences were taken."""
        return distinct_positions(batch, self.differenced)

    def breaks_inside(self, batch: Batch) -> Ints:
        """For each series, the place of each among `breaks`; and -1 after its last."""
        ends = np.column_stack([batch.starts, batch.starts + batch.lengths + self.differenced - 1])
        places = self.breaks.searchsorted(batch.time_index.positions[ends], "right")
        inside = places[:, :1] + np.arange(np.diff(places).max())
        return np.where(inside < places[:, 1:], inside, -1)

    def alike(self, batch: Batch) -> Iterator[tuple[Ints, Floats]]:
        """Some series that hold the same breaks, and their `columns`."""
        if not self.has_columns:
            yield np.arange(len(batch.starts)), self.columns(batch)
            return
        inside = self.breaks_inside(batch)
        for rows in equal_rows(np.append(self.break_numbers, -1)[inside]):
            for some, shared in common_rows(self._keys(batch.take(rows))):
                size = int(batch.lengths.max()) * (inside.shape[1] + len(self.covariates) + 1)
                for own in few_at_a_time(rows[some], 0 if shared else size):
                    yield own, self.columns(batch.take(own[:1] if shared else own))

    def _keys(self, batch: Batch) -> Ints:
        """For each series, enough to tell which have the same columns."""
        if len(places := self.positions(batch)) == 1:
            return np.zeros((len(batch.starts), 1), np.int64)
        # Groups have their own positions, even where they have the same dates.
        keys = [batch.lengths]
        if len(self.covariates):
            keys.append(_digests(self.covariates[:, own] for own in places))
        if len(self.sides):
            times = ranges_of(batch.time_index.times, batch.starts, batch.lengths)
            keys += _digests(self.sides[places]), _digests(times), _digests(places - places[:, :1])
        for breaks in self.breaks[self.breaks_inside(batch)].T:
            keys.append((places < breaks[:, None]).sum(axis=1))
        return np.column_stack(keys)

    def columns(self, batch: Batch) -> Floats:
        """For each series, or one for all: a row for each step inside it, for each covariate, and
        for a step halfway between two periods. The series must hold as many breaks.
        """
        if not self.has_columns:
            return np.empty((1, 0, batch.lengths.max()))
        places = self.positions(batch)
        batch = batch.take(slice(len(places)))
        rows = [places >= breaks[:, None] for breaks in self.breaks[self.breaks_inside(batch)].T]
        rows += [covariate[places] for covariate in self.covariates]
        if len(self.sides) and not self.differenced:
            numbers = sample_numbers_of(batch, places.shape[1], self.year)
            rows.append(numbers >= _halfway(self.sides[places], numbers)[:, None])
        columns = np.array(rows, np.float64).reshape(-1, *places.shape).swapaxes(0, 1)
        columns = np.diff(columns) if self.differenced else columns
        return zero_after(np.ascontiguousarray(columns), batch.lengths)


def _digests(rows: Iterable[Array]) -> Ints:
    return np.array([hash(row.tobytes()) for row in rows], np.int64)


def _halfway(sides: Codes, numbers: Floats) -> Floats:
    """Where each series first passes from one period to the other; zero if it never does."""
    rows, members = np.arange(len(sides)), sides != 0
    other = members & (sides != sides[rows, members.argmax(axis=1), None])
    after = other.argmax(axis=1)
    before = (members & (np.arange(sides.shape[1]) < after[:, None]))[:, ::-1].argmax(axis=1)
    return np.asarray((numbers[rows, -1 - before] + numbers[rows, after]) / 2 * other.any(axis=1))


def less_their_means(columns: Floats, lengths: Ints) -> Floats:
    """A constant becomes exactly zero."""
    lengths = lengths[: len(columns)]
    return centred(zero_after(columns - columns[..., :1], lengths), lengths)


def centred_bases(columns: Floats, lengths: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Some series that lose the same columns, and others with the same span beside a constant, at
    a root mean square of one.
    """
    basis, kept = orthonormal_sets(less_their_means(columns, lengths))
    basis *= np.sqrt(lengths[: len(basis), None, None])
    for rows in equal_rows(kept) if len(kept) > 1 else [np.arange(len(lengths))]:
        own = rows_of(basis, rows)[:, rows_of(kept, rows)[0], : lengths[rows].max()]
        yield rows, np.ascontiguousarray(own)
