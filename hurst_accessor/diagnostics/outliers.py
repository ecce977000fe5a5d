"""Extreme values, wild ones such as bad ticks, and values that repeat."""

import math

import numpy as np

from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.prepare import Kind, Preparation
from hurst_accessor.engine.quality_flags import FILL, MIN_KURTOSIS
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import finite_reduction, kernel

from .report import some_names

_SHORTEST = 40
_MIN_SERIES, _MAX_SERIES, _MAX_VALUES = 4, 64, 1 << 15
# The values must hold this share of the squared distances, and have less than this chance. The
# tail of a series that is shorter than `_LONG` is less certain, so the chance is lowered.
_SHARES_AND_CHANCES = ((0.3, 0.015), (0.1, 0.001))
_LONG = 2500
# A heavy tail often throws up one value that holds less than this.
_SHARE_OF_ONE = 0.55
_MIN_TIMES_TAIL = 3.0
# A market is closed for at least this many of its usual steps.
_CLOSED = 8
_FEW = 5
# A repeated value this many times as far out as any other is a code, not a measurement.
_APART = 3


def find_wild_values(x: Floats, window: int | None = None) -> Ints:
    """Their positions. With a `window`, it is enough that one of them rules a window.

    Each value is compared with the median of its neighbourhood. The tail of those distances is
    carried on as a power law, which is generous even to floods and crashes. Values are wild if so
    many would seldom lie so far out, and if they hold enough of the variance to move H.
    """
    none = np.empty(0, np.int64)
    if len(x) < _SHORTEST or not np.isfinite(x).all():
        return none
    excess = x - _local_medians(x)
    distances = np.abs(excess)
    # At an end the neighbours lie on one side, and a steady slope must not count.
    for end in (slice(None, 10), slice(None, -11, -1)):
        slope = abs(np.median(np.diff(x[end])))
        distances[end][:4] = np.maximum(distances[end][:4] - 12 * slope, 0)
    ranked = np.sort(distances)[::-1][: np.count_nonzero(distances)]
    if len(chances := _chances(ranked)) == 0:
        return none
    pair = np.flatnonzero(distances >= ranked[1])
    if len(chances) > 1 and np.ptp(pair) == 1 and abs(excess[pair].sum()) < ranked[1] / 4:
        chances[1] /= 100  # a jump that the next step undoes, as after a bad tick
    count, squares = chances.argmin() + 1, (ranked / ranked[0]) ** 2
    share = squares[:count].sum() / squares.sum()
    chance = chances.min() / min(1, len(x) / _LONG) ** 1.6
    if window is not None and chance < _SHARES_AND_CHANCES[-1][1]:
        share = max(share, 1 / (1 + squares[count:].sum() * window / len(x)))
    if count == 1 and share < _SHARE_OF_ONE and chance > _SHARES_AND_CHANCES[-1][1]:
        return none
    if any(share > least and chance < most for least, most in _SHARES_AND_CHANCES):
        return np.flatnonzero(distances >= ranked[count - 1])
    return none


def _chances(ranked: Floats) -> Floats:
    """For k = 1, 2, ..., about the chance that the tail gives k values as large as the k-th."""
    near = len(ranked) // 5
    if (far := min(max(len(ranked) // 50, 4), near // 2)) < 2:
        return np.empty(0)
    # No tail is taken to be lighter than that of normal noise looks at this range.
    exponent = max(math.log(ranked[far] / ranked[near]) / math.log(near / far), 0.25)
    ratios = ranked[:far] / ranked[far]
    ratios = ratios[ratios > _MIN_TIMES_TAIL]
    counts, expected = np.arange(1, len(ratios) + 1), far * ratios ** (-1 / exponent)
    poisson = np.exp(counts * np.log(expected) - expected - np.log(counts).cumsum())
    return np.where(expected < counts, poisson, 1.0)


def wild_value_messages(
    kind: Kind, context: WarningContext, predicts: bool = False
) -> tuple[Ints, list[Message]]:
    """The series that have wild values. Of a great many, only the most peaked are examined."""
    quality, preparation = context.quality, Preparation(kind)
    if not np.count_nonzero(peaked := quality.kurtosis > MIN_KURTOSIS):
        return np.empty(0, np.int64), []
    suspects = np.flatnonzero(peaked & (quality.flags & FILL == 0))
    suspects = suspects[np.argsort(-quality.kurtosis[suspects], kind="stable")]
    budget = max(_MAX_VALUES // context.source.length, _MIN_SERIES)
    window = None if context.bounds is None else context.bounds.longest
    places: dict[int, Ints] = {}
    overnight: list[int] = []
    for examined, i in enumerate(suspects[:_MAX_SERIES].tolist()):
        if examined - len(places) >= budget:
            break
        with np.errstate(all="ignore"):
            prepared = preparation.series(context.source, i, i + 1, timed=True)
            noise = prepared.noise[: prepared.lengths[0]]
            wild = find_wild_values(noise, window)
        if len(wild) and preparation.n_differences:
            steps = np.abs(np.diff(prepared.time_index.times[: len(noise) + 1]))
            closed = steps > _CLOSED * np.median(steps)
            if closed[wild].mean() > 0.5 and np.count_nonzero(closed) > 1:
                overnight.append(i)
                continue
        if len(wild) and preparation.n_differences:  # the two steps around one bad level are one
            wild = wild[np.diff(wild, prepend=-2) > 1] + 1
        if len(wild):
            places[i] = prepared.time_index.positions[wild].astype(np.int64)
    names = some_names(np.array(overnight, np.int64), context.name)
    cause = Cause.NIGHTS_AHEAD if predicts else Cause.NIGHTS
    nights = [cause.message(series=names)] if overnight else []
    if not (affected := sorted(places)):
        return np.array(overnight, np.int64), nights
    where = [f"{context.name(i)} at {some_names(places[i], context.when)}" for i in affected[:3]]
    more = f"; and {len(affected) - 3:,} more series" * (len(affected) > 3)
    wild_ones = Cause.OUTLIERS.message(where="; ".join(where) + more)
    return np.array(affected + overnight), [wild_ones, *nights]


def _local_medians(x: Floats) -> Floats:
    """Of five values, two steps apart, so that a run of four wild ones cannot hide."""
    padded = np.concatenate([x[8:4:-1], x, x[-6:-10:-1]])
    a, b, c, d, e = (padded[first : first + len(x)] for first in range(0, 10, 2))
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.clip(e, np.minimum(low, high), np.maximum(low, high)))


@kernel
def tied_shares(rows: Floats, lengths: Ints) -> Floats:
    """The share of the commonest value in each row, counted in a hash table."""
    count, n = rows.shape
    bits = int(np.log2(4 * n)) + 1
    out, values = np.empty(count), np.empty(1 << bits, np.uint64)
    counts = np.empty(1 << bits, np.int32)
    shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
    for i in range(count):
        counts[:], limit = 0, 0
        for value in rows[i, : lengths[i]].view(np.uint64):
            slot = (value ^ value >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15) >> shift
            while counts[slot] and values[slot] != value:
                slot = (slot + np.uint64(1)) & mask
            values[slot] = value
            counts[slot] += 1
            limit = max(limit, counts[slot])
        out[i] = limit / lengths[i]
    return out


@kernel
def outlier_shares(deviations: Floats, values: Floats, lengths: Ints) -> Floats:
    """The share of each row's squared deviations that its few largest hold.

    The copies of a value that stands far apart, as a fill value does, count as one.
    """
    out, room = np.empty(len(lengths)), np.empty(_FEW)
    for i, n in enumerate(lengths):
        x, raw, largest = deviations[i, :n], values[i, :n], room[: max(1, n // 50)]
        largest[:] = 0.0
        for t in range(n):
            square, k = x[t] * x[t], 0
            if square > largest[0]:
                while k + 1 < len(largest) and square > largest[k + 1]:
                    largest[k] = largest[k + 1]
                    k += 1
                largest[k] = square
        out[i] = max(largest.sum(), _in_copies_apart(x, raw)) / dot(x, x)
    return out


@finite_reduction
def _in_copies_apart(deviations: Floats, values: Floats) -> float:
    """The squared deviations of the most extreme value's copies, if it stands far apart."""
    least = limit = values[0]
    for t in range(len(values)):
        least, limit = min(least, values[t]), max(limit, values[t])
    extreme, other = (limit, least) if limit > -least else (least, limit)
    reach = copies = 0.0
    for t in range(len(values)):
        is_copy = values[t] == extreme
        copies += deviations[t] ** 2 if is_copy else 0.0
        reach = max(reach, 0.0 if is_copy else abs(values[t] - other))
    return copies if 0 < (1 + _APART) * reach < abs(extreme - other) else 0.0
