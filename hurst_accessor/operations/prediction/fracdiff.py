"""Fractional differences of the values as they are."""

import dataclasses

import numpy as np

from hurst_accessor.engine.analysis import BatchOutput
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import OK
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.engine.transform import BoundTransform
from hurst_accessor.models.fractional import filtered, filtered_directly, fractional_weights
from hurst_accessor.numerics.batch import rows_by_length
from hurst_accessor.numerics.types import Floats

# Past this window the FFT is quicker.
_MOST_DIRECTLY = 300


@dataclasses.dataclass(frozen=True, kw_only=True)
class FractionalDifference(BoundTransform):
    d: float
    window: int | None
    preparation: Preparation

    def evaluate(
        self, source: SeriesArray, rows: tuple[int, int], quality: QualityFlags
    ) -> BatchOutput:
        count, name = rows[1] - rows[0], self.schema.fields[0].name
        prepared = self.preparation.series(source, *rows, quality=quality)
        if (prepared.sizes == self.length).all():
            values = self._differenced(prepared.levels.reshape(count, self.length))
            return BatchOutput({name: values}, prepared.status)
        prepared = self.preparation.series(source, *rows, timed=True)
        out, usable = np.full((count, self.length), np.nan), np.flatnonzero(prepared.status == OK)
        for n, alike in rows_by_length(prepared.sizes[usable]):
            index = prepared.starts[usable[alike], None] + np.arange(n)
            places = prepared.time_index.positions[index].astype(np.int64)
            out[usable[alike, None], places] = self._differenced(prepared.levels[index])
        return BatchOutput({name: out}, prepared.status)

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
