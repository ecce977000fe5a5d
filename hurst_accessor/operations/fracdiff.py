"""Fractional differences of the values as they are."""

import dataclasses

import numpy as np

from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.operation import Output, Transform, WarningContext
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import DATA_UNIT, OK, Field, Schema
from hurst_accessor.engine.sources import RaggedArray, SeriesArray, Source
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fractional import filtered, filtered_directly, fractional_weights
from hurst_accessor.numerics.padded import ranges_of, within_an_octave
from hurst_accessor.numerics.types import Floats

# Past this window the FFT is quicker.
_MOST_DIRECTLY = 300
# The FFT spreads the rounding of a value over all results. Those of values this many times smaller
# are worked out apart.
_RANGE = 1e3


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

    def messages(self, context: WarningContext) -> list[Message]:
        source, filled = context.source, np.zeros(context.source.count, bool)
        for rows in (
            source.split(self.task_values) if self.preparation.missing == "interpolate" else ()
        ):
            seen = np.r_[0, np.isfinite(source.load(*rows)).cumsum()][source.offsets(*rows)]
            filled[slice(*rows)] = np.diff(seen) < context.quality.sizes[slice(*rows)]
        return [Cause.LOOKS_AHEAD.message(series=counted(filled, context.name))] * int(filled.any())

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
        # A result depends only on the past, so it does not matter what follows a short series.
        for some in (usable[own] for own in within_an_octave(prepared.sizes[usable])):
            ranges = prepared.starts[some], prepared.sizes[some]
            positions = ranges_of(prepared.time_index.positions, *ranges).astype(np.int64)
            positions += offsets[some, None]
            inside = np.arange(positions.shape[1]) < ranges[1][:, None]
            out[positions[inside]] = self._differenced(ranges_of(prepared.levels, *ranges))[inside]
        return out

    def _differenced(self, rows: Floats) -> Floats:
        n = rows.shape[1]
        if self.window is None:
            # Whole differences and sums are exact, and leave the FFT less to round.
            whole = round(self.d)
            for _ in range(whole):
                rows = np.diff(rows, prepend=0)
            rows = (
                _from_the_past(rows, fractional_weights(self.d - whole, n)) if self.d % 1 else rows
            )
            for _ in range(-whole):
                rows = rows.cumsum(axis=1)
            return rows
        out, first = np.full(rows.shape, np.nan), self.window - 1
        if first < n:
            weights = fractional_weights(self.d, self.window)
            if self.window <= _MOST_DIRECTLY:
                out[:, first:] = filtered_directly(rows, weights[None])
                return out
            out[:, first:] = filtered(rows, weights)[:, first:]
            sizes = np.maximum.reduceat(
                np.abs(rows), np.arange(0, n - first // 2, first // 2), axis=1
            )
            if (uneven := sizes.min(axis=1) < sizes.max(axis=1) / _RANGE).any():
                out[uneven, first:] = filtered_directly(rows[uneven], weights[None])
        return out


def _from_the_past(rows: Floats, weights: Floats) -> Floats:
    """As `filtered`, but the start of a series is done again without any far larger value."""
    out, some = filtered(rows, weights), np.arange(len(rows))
    while rows.size:
        least = np.maximum(rows.max(axis=1), -rows.min(axis=1)) / _RANGE
        if not (small := np.abs(rows[:, 0]) < least).any():
            break
        rows, some = rows[small], some[small]
        ends = (np.abs(rows) >= least[small, None]).argmax(axis=1)
        early = np.arange(width := ends.max()) < ends[:, None]
        rows = np.where(early, rows[:, :width], 0)
        out[some, :width] = np.where(early, filtered(rows, weights[:width]), out[some, :width])
    return out
