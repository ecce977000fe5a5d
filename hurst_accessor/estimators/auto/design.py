"""What the user already knows of a series: its cycles, its breaks and its covariates."""

import dataclasses
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints

# A column with less than this share of its own repeats the earlier ones.
_DEPENDENT = 1e-4


class Period(NamedTuple):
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


class Design(NamedTuple):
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

    @property
    def has_columns(self) -> bool:
        return len(self.breaks) + len(self.covariates) > 0

    def positions(self, batch: Batch, i: int) -> Ints:
        size = batch.lengths[i] + self.differenced
        return batch.time_index.positions[batch.starts[i] :][:size].astype(np.int64)

    def positions_of(self, batch: Batch, rows: Ints, n: int) -> Floats:
        """Enough of the positions of these series to tell which have the same."""
        positions, starts, size = (
            batch.time_index.positions,
            batch.starts[rows],
            n + self.differenced,
        )
        if (positions[starts + size - 1] - positions[starts] == size - 1).all():
            return positions[starts, None]
        return np.lib.stride_tricks.sliding_window_view(positions, size)[starts]

    def breaks_inside(self, positions: Ints) -> Ints:
        return self.breaks[slice(*self.breaks.searchsorted(positions[[0, -1]], "right"))]

    def columns(self, positions: Ints) -> Floats:
        """A row for each step inside these positions, and then for each covariate."""
        rows = (positions >= self.breaks_inside(positions)[:, None]).astype(np.float64)
        if len(self.covariates):
            rows = np.vstack([rows, self.covariates[:, positions]])
        return np.diff(rows) if self.differenced else rows


def orthonormal(rows: Floats) -> tuple[Floats, list[int]]:
    """Gram and Schmidt's basis of some rows, and the rows that add nothing to those before."""
    basis, dependent = np.empty((0, rows.shape[1])), []
    for k, row in enumerate(rows):
        row = row / (np.abs(row).max() or 1.0)
        size = np.sqrt(np.einsum("t,t", row, row))
        for _ in range(2):  # the second pass removes the rounding of the first
            row = row - np.einsum("k,kt->t", np.einsum("kt,t->k", basis, row), basis)
        if (rest := np.sqrt(np.einsum("t,t", row, row))) > _DEPENDENT * size:
            basis = np.vstack([basis, row / rest])
        else:
            dependent.append(k)
    return basis, dependent


def centred_basis(columns: Floats) -> Floats:
    """Columns with the same span beside a constant, at a root mean square of one."""
    columns = columns - columns[:, :1]  # so that a constant becomes exactly zero
    basis = orthonormal(columns - columns.mean(axis=1, keepdims=True))[0]
    return basis * float(np.sqrt(columns.shape[1]))
