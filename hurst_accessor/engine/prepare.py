"""From raw values to noise: missing values, then `kind`."""

import dataclasses
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import NO_TIME_INDEX, TimeIndex
from hurst_accessor.numerics.min_max import extent
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import EPSILON, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .quality_flags import FILL, QualityFlags, confirm_fills, may_have_fill, measure_kurtosis
from .results import MISSING, OK, UNFILLED
from .sources import Bounds, Source

Kind: TypeAlias = Literal["noise", "walk", "price"]
Missing: TypeAlias = Literal["drop", "interpolate", "propagate", "raise"]

KINDS = ("noise", "walk", "price")
NOISE, PRICE = KINDS.index("noise"), KINDS.index("price")


class Prepared(NamedTuple):
    """Series or windows as ranges of `levels`, the values without gaps (their logs, for prices).

    The noise of a range starts at the same position in `noise`, and is one shorter if differenced.
    """

    levels: Floats
    noise: Floats
    kind: int
    starts: Ints
    sizes: Ints
    precision: Floats
    status: Codes
    time_index: TimeIndex = NO_TIME_INDEX

    def take(self, rows: Ints | slice) -> "Prepared":
        return Prepared._make([*self[:3], *(field[rows] for field in self[3:-1]), self.time_index])

    @property
    def lengths(self) -> Ints:
        return self.sizes if self.kind == NOISE else np.maximum(self.sizes - 1, 0)


@dataclasses.dataclass(frozen=True)
class Preparation:
    kind: Kind = "noise"
    missing: Missing = "drop"

    def __post_init__(self) -> None:
        checks.one_of("kind", self.kind, KINDS)
        checks.one_of("missing", self.missing, ("drop", "interpolate", "propagate", "raise"))

    @property
    def n_differences(self) -> int:
        """How many fewer values the noise has than the input."""
        return int(self.kind != "noise")

    def series(
        self,
        source: Source,
        first: int,
        last: int,
        timed: bool = False,
        quality: QualityFlags | None = None,
    ) -> Prepared:
        """Load and prepare some of the series of a source, and begin on their `quality`."""
        values, offsets = source.load(first, last), source.offsets(first, last)
        precision = source.precision(first, last)
        time_index = source.time_index(first, last) if timed else NO_TIME_INDEX
        flags, sizes, kurtosis = quality or QualityFlags.blank(len(precision))
        starts, status = offsets[:-1], np.zeros(len(precision), np.int8)
        gaps, suspects = count_values(
            values, offsets, self.missing == "propagate", sizes, status, flags
        )
        if suspects and quality is not None:
            confirm_fills(values, starts, offsets[1:], flags)
        if gaps:
            self._refuse_gaps()
            starts = starts.copy()
            if timed and self.missing == "drop":
                _close_time_index(values, offsets, time_index)
            _close_gaps(values, offsets, self.missing == "interpolate", status, starts, sizes)
        prepared = Prepared(*self.noise_of(values), starts, sizes, precision, status, time_index)
        if quality is not None:
            measure_kurtosis(prepared.noise, starts, prepared.lengths, status, kurtosis)
        return prepared

    def windows(
        self,
        values: Floats,
        bounds: Bounds,
        precision: Floats,
        time_index: TimeIndex = NO_TIME_INDEX,
    ) -> Prepared:
        """Prepare the slices `values[start:stop]` all at once. `values` is overwritten.

        Whatever the policy, a prepared slice is a range of the prepared whole.
        """
        _, starts, stops, min_periods = bounds
        sizes = stops - starts
        present = np.isfinite(values)
        if present.all():
            status = (sizes < min_periods).view(np.int8) * np.int8(UNFILLED)
            return Prepared(*self.noise_of(values), starts, sizes, precision, status, time_index)
        self._refuse_gaps()
        rank = np.concatenate([[0], np.cumsum(present)])
        starts, counts = rank[starts], rank[stops] - rank[starts]
        status = (counts < min_periods).view(np.int8) * np.int8(UNFILLED)
        status[counts < (sizes if self.missing == "propagate" else 1)] = MISSING
        if self.missing == "interpolate" and present.any():
            _interpolate(values)
            known = np.flatnonzero(present)
            firsts = known.take(starts, mode="clip")
            lasts = known.take(starts + counts - 1, mode="clip")
            starts, counts = firsts, np.where(counts > 0, lasts + 1 - firsts, 0)
        else:
            values = values[present]
            if time_index is not NO_TIME_INDEX:
                time_index = TimeIndex(time_index.positions[present], time_index.times[present])
        return Prepared(*self.noise_of(values), starts, counts, precision, status, time_index)

    def _refuse_gaps(self) -> None:
        if self.missing == "raise":
            raise ValueError(
                "The data has missing values (NaN, NA, masked or infinite) and missing='raise'. "
                "Fill them, or pass missing='drop', 'interpolate' or 'propagate'."
            )

    def noise_of(self, values: Floats) -> tuple[Floats, Floats, int]:
        if self.kind == "noise":
            return values, values, NOISE
        if self.kind == "price":
            np.log(values, out=values)
        noise = np.empty(len(values))
        _difference(values, float(self.kind == "price"), noise)
        return values, noise, KINDS.index(self.kind)


@kernel
def count_values(
    values: Floats, offsets: Ints, propagate: bool, sizes: Ints, status: Codes, flags: Codes
) -> tuple[bool, bool]:
    """Count each series' values, and say whether any has gaps, or may have a fill value."""
    gaps = suspects = False
    for i in range(len(sizes)):
        x = values[offsets[i] : offsets[i + 1]]
        low, high, present = extent(x, -np.inf, np.inf)
        suspect = may_have_fill(x, low, high)
        sizes[i], flags[i], suspects = present, FILL * suspect, suspects or suspect
        status[i] = MISSING if present == 0 or (propagate and present < len(x)) else OK
        gaps |= present < len(x)
    return gaps, suspects


@kernel
def _close_gaps(
    values: Floats, offsets: Ints, interpolate: bool, status: Codes, starts: Ints, sizes: Ints
) -> None:
    for i in range(len(starts)):
        x = values[offsets[i] : offsets[i + 1]]
        if sizes[i] == len(x) or status[i] == MISSING:
            continue
        if interpolate:
            first, last = _interpolate(x)
            starts[i], sizes[i] = offsets[i] + first, last + 1 - first
        else:
            kept = unsigned(0)
            for t in range(len(x)):
                value = x[t]
                x[kept] = value
                kept += unsigned(abs(value) < np.inf)


@kernel
def _close_time_index(values: Floats, offsets: Ints, time_index: TimeIndex) -> None:
    """Move the time index as `_close_gaps` will move the values."""
    positions, times = time_index
    for i in range(len(offsets) - 1):
        kept = offsets[i]
        for t in range(offsets[i], offsets[i + 1]):
            positions[kept], times[kept] = positions[t], times[t]
            kept += abs(values[t]) < np.inf


@kernel
def _interpolate(x: Floats) -> tuple[int, int]:
    """Fill inner gaps linearly, and return the first and the last position with a value."""
    first = last = -1
    for t in range(len(x)):
        if abs(x[t]) < np.inf:
            if first < 0:
                first = t
            else:
                for gap in range(last + 1, t):
                    x[gap] = x[last] + (x[t] - x[last]) * ((gap - last) / (t - last))
            last = t
    return first, last


@kernel
def _difference(levels: Floats, least_size: float, noise: Floats) -> None:
    step = np.nan
    for t in range(len(levels) - 1):
        noise[t] = step = next_step(levels[t], levels[t + 1], step, least_size)
    noise[len(levels) - 1 :] = 0.0


@helper
def next_step(early: float, late: float, previous: float, least_size: float) -> float:
    """Steps that differ only by the levels' rounding are made equal: a straight stretch is flat."""
    step = late - early
    if abs(step - previous) < 4 * EPSILON * max(least_size, min(abs(early), abs(late))):
        return previous
    return step
