"""Fractional differences of the values as they are."""

import dataclasses

import numpy as np

from hurst_accessor.engine.operation import Output, Transform
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import DATA_UNIT, OK, Field, Schema
from hurst_accessor.engine.sources import RaggedArray, SeriesArray, Source
from hurst_accessor.models.fractional import filtered, filtered_directly, fractional_weights
from hurst_accessor.numerics.batch import rows_by_length
from hurst_accessor.numerics.types import Floats

# Past this window the FFT is quicker.
_MOST_DIRECTLY = 300


@dataclasses.dataclass(frozen=True, kw_only=True)
class FractionalDifference(Transform):
    d: float
    window: int | None

    method = called = "fracdiff"
    schema = Schema((Field("fracdiff", "fractional difference", unit=DATA_UNIT),))
    needs_one_axis = warns_of_drift = False
    withstands_outliers = True

    def settings(self) -> dict[str, object]:
        return {"d": self.d, "window": self.window, "missing": self.preparation.missing}

    def check_size(self, size: int, subject: str) -> None:
        if self.window is not None and self.window > size:
            raise ValueError(f"window={self.window:,} is longer than the axis, of {size:,} values.")

    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        prepared = self.preparation.series(source, *rows, quality=quality)
        shape = (rows[1] - rows[0], source.length)
        if source.length and (prepared.sizes == source.length).all():
            out = self._differenced(prepared.levels.reshape(shape))
        else:
            out = self._between_gaps(source, rows)
        out = out.reshape(shape if isinstance(source, SeriesArray) else -1)
        return Output({"fracdiff": out}, prepared.status)

    def _between_gaps(self, source: Source, rows: tuple[int, int]) -> Floats:
        prepared, offsets = self.preparation.series(source, *rows, True), source.offsets(*rows)
        out, usable = np.full(offsets[-1], np.nan), np.flatnonzero(prepared.status == OK)
        if isinstance(source, RaggedArray):  # its positions run on from one series to the next
            offsets = np.full(len(offsets), -source.start_of(rows[0]))
        for n, alike in rows_by_length(prepared.sizes[usable]):
            index = prepared.starts[usable[alike], None] + np.arange(n)
            positions = prepared.time_index.positions[index].astype(np.int64)
            positions += offsets[usable[alike], None]
            out[positions] = self._differenced(prepared.levels[index])
        return out

    def _differenced(self, rows: Floats) -> Floats:
        n = rows.shape[1]
        if self.window is None:
            # Whole differences and sums are exact, and leave the FFT less to round.
            whole = round(self.d)
            for _ in range(whole):
                rows = np.diff(rows, prepend=0)
            rows = filtered(rows, fractional_weights(self.d - whole, n)) if self.d % 1 else rows
            for _ in range(-whole):
                rows = rows.cumsum(axis=1)
            return rows
        out, first = np.full(rows.shape, np.nan), self.window - 1
        if first < n:
            weights = fractional_weights(self.d, self.window)
            direct = self.window <= _MOST_DIRECTLY
            out[:, first:] = (
                filtered_directly(rows, weights[None])
                if direct
                else filtered(rows, weights)[:, first:]
            )
        return out
