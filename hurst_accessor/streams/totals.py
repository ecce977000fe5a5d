"""A stream without a window: a block never moves, so it is added to its scale's total once.

Each series keeps as many values as the largest scale, for the blocks that are not yet whole.
"""

import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.diagnostics.data import status_messages
from hurst_accessor.diagnostics.report import some_names
from hurst_accessor.engine.prepare import KINDS, NOISE, PRICE, Preparation, next_step
from hurst_accessor.engine.quality_flags import is_fill_code
from hurst_accessor.engine.results import CONSTANT, INVALID, MISSING, NONSTATIONARY, OK
from hurst_accessor.engine.screen import screen_moments
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.estimators.dfa.residuals import block_residual
from hurst_accessor.estimators.loglog import table_of
from hurst_accessor.estimators.time_domain.rs import RescaledRange, block_ratio, corrections
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.least_squares import orthonormal_basis
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Array, Bools, Codes, Floats, Ints, Namer
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.threads import run_tasks

from .base import StreamEstimate, StreamState

_VALUES_PER_TASK = 1 << 18
# The columns of `moments`. Sums are of (noise - origin) * unit, so that none overflows.
_FIRST, _LAST, _ORIGIN, _LATEST, _UNIT, _SUM, _SQUARES, _STEPS, _PRECISION = range(9)
_RATIOS = -1


class _State(NamedTuple):
    """A row for each series."""

    #: How many values were not missing.
    seen: Ints
    moments: Floats
    #: Noise value t is in column t modulo the width.
    recent: Array
    #: By scale: the sum of the blocks' terms, and for R/S how many blocks were not flat.
    totals: Floats
    varied: Ints

    def of(self, rows: slice) -> "_State":
        return _State._make(field[rows] for field in self)


def check_totals_suit(estimator: Estimator) -> DFA | RescaledRange:
    if not isinstance(estimator, DFA | RescaledRange) or not isinstance(estimator.scales, tuple):
        raise ValueError(
            "Without a window, the method must be 'dfa' or 'rs' and its scales must be given, as "
            "in Stream('dfa', scales=[16, 32, 64, 128]). Otherwise pass window."
        )
    if isinstance(estimator, DFA) and (estimator.order == 0 or estimator.segments == "both"):
        raise ValueError(
            "With order=0 or segments='both', each new value changes the old blocks. Leave that "
            "option out, or pass window."
        )
    return estimator


def bytes_needed(estimator: DFA | RescaledRange, count: int, itemsize: int) -> int:
    """The state of `count` series; and a block of the largest scale, its residual and its basis."""
    scales, order = estimator.scales_at(0), estimator.order if isinstance(estimator, DFA) else 0
    return count * (itemsize * scales[-1] + 16 * len(scales) + 100) + 8 * (order + 4) * scales[-1]


class BlockTotals(StreamState):
    def __init__(
        self, estimator: DFA | RescaledRange, preparation: Preparation, needed: int, count: int
    ) -> None:
        self._estimator, self._kind, self._needed = estimator, KINDS.index(preparation.kind), needed
        self._table = table_of([estimator.length_and_scales(0)])
        shape, self._torn = (count, self._table.counts[0]), False
        self._state = _State(
            np.zeros(count, np.int64),
            np.zeros((count, _PRECISION + 1)),
            np.zeros((count, 0), np.float32),
            np.zeros(shape),
            np.zeros((count, 0) if isinstance(estimator, DFA) else shape, np.int64),
        )

    def arrays(self) -> dict[str, Array]:
        self._refuse_if_torn()
        return self._state._asdict()

    def restore(self, arrays: dict[str, Array]) -> None:
        self._state = _State(**{name: np.array(values) for name, values in arrays.items()})

    def _refuse_if_torn(self) -> None:
        if self._torn:
            raise RuntimeError(
                "This stream was interrupted when only some of its series had taken a block. "
                "Start a new one, or load one that was saved before."
            )

    def take(self, block: SeriesArray, name: Namer) -> StreamEstimate:
        self._refuse_if_torn()
        self._make_room(block)
        hurst, status = np.empty(block.count), np.empty(block.count, np.int8)
        filled = np.zeros(block.count, bool)

        def work(rows: tuple[int, int]) -> None:
            part = slice(*rows)
            state = self._state.of(part)
            np.maximum(
                state.moments[:, _PRECISION], block.precision(*rows), out=state.moments[:, -1]
            )
            step = max(1, _VALUES_PER_TASK // len(state.seen))
            for first in range(0, block.length, step):
                values = block.load(*rows, slice(first, first + step))
                self._add(values.reshape(len(state.seen), -1), state, filled[part])
            hurst[part], status[part] = self._estimates(state)

        self._torn = True
        tasks = block.split(max(_VALUES_PER_TASK // 16, block.length) * min(block.length, 16))
        run_tasks(work, tasks, "Reading the block")
        self._torn = False
        messages = status_messages(status, name)
        if filled.any():
            series = some_names(np.flatnonzero(filled), name)
            messages.append(Cause.FILL_VALUE_IN_STREAM.message(series=series))
        return StreamEstimate(
            hurst, np.maximum(self._state.seen - (self._kind != NOISE), 0), messages
        )

    def _make_room(self, block: SeriesArray) -> None:
        """Single precision holds single-precision noise exactly, in half the memory."""
        recent, width = self._state.recent, int(self._table.scales[0, -1])
        single = self._kind == NOISE and block.dtype == np.float32 and recent.dtype == np.float32
        dtype = np.float32 if single else np.float64
        recent = recent if recent.size else np.zeros((block.count, width), dtype)
        self._state = self._state._replace(recent=recent.astype(dtype, copy=False))

    def _add(self, values: Floats, state: _State, filled: Bools) -> None:
        estimator, before = self._estimator, state.seen.copy()
        n_differences = int(self._kind != NOISE)
        scales, order, starts_per_block, power = self._table.scales[0], _RATIOS, 1, 0
        if isinstance(estimator, DFA):
            (order, _, starts_per_block), power = estimator.segmentation, estimator.sliding_power
        _to_noise(values, self._kind, power, state.seen, state.moments, state.totals, filled)
        old, new = np.maximum(before - n_differences, 0), np.maximum(state.seen - n_differences, 0)
        _add_blocks(values, old, new, scales, order, starts_per_block, power, state)

    def _estimates(self, state: _State) -> tuple[Floats, Codes]:
        estimator, scales = self._estimator, self._table.scales[0]
        n, status = state.seen - (self._kind != NOISE), np.empty(len(state.seen), np.int8)
        noise_floor = _screen(state.seen, state.moments, self._kind, self._needed, status)
        if isinstance(estimator, DFA):
            power = estimator.sliding_power
            strides = np.maximum(scales // estimator.segmentation.starts_per_block, 1)
            statistic = state.totals / np.floor((n[:, None] - scales) / strides + 1)
            statistic *= statistic > noise_floor[:, None] ** power
        else:
            power, statistic = 1, state.totals / state.varied
            statistic += estimator.correction * corrections(scales)
        hurst = estimator.fit(self._table, np.zeros(len(n), np.int64), statistic, power).hurst
        usable = (status == OK) | (status == NONSTATIONARY)
        status[usable & np.isnan(hurst)] = CONSTANT
        return np.where(usable, hurst, np.nan), status


@kernel
def _to_noise(
    values: Floats,
    kind: int,
    power: int,
    seen: Ints,
    moments: Floats,
    totals: Floats,
    filled: Bools,
) -> None:
    """Move each row's noise to its front, and bring the moments up to date."""
    for i in range(len(values)):
        x, row, count, reach = values[i], moments[i], 0, 0.0
        latest, known = row[_LATEST], seen[i] > (kind != NOISE)
        for t in range(len(x)):
            value = x[t]
            if not abs(value) < np.inf:
                continue
            if value <= -99 or value >= 9999:
                filled[i] |= is_fill_code(value) or 1e19 <= abs(value) < 1e39
            level = noise = np.log(value) if kind == PRICE else value
            if seen[i] == 0:
                row[_FIRST], row[_LATEST] = level, np.nan
            if kind != NOISE:
                noise = next_step(row[_LAST], level, row[_LATEST], 1.0 if kind == PRICE else 0.0)
            row[_LAST], seen[i] = level, seen[i] + 1
            if kind == NOISE or seen[i] > 1:
                if not known:
                    row[_ORIGIN], latest, known = noise, noise, True
                x[count] = row[_LATEST] = noise
                count, reach = count + 1, max(reach, abs(noise / 2 - row[_ORIGIN] / 2))
        _rescale(row, totals[i], power, reach)
        unit, origin = row[_UNIT], row[_ORIGIN]
        for t in range(count):
            deviation, step = x[t] * unit - origin * unit, x[t] * unit - latest * unit
            row[_SUM] += deviation
            row[_SQUARES] += deviation * deviation
            row[_STEPS] += step * step
            latest = x[t]


@helper
def _rescale(moments: Floats, totals: Floats, power: int, reach: float) -> None:
    """Choose a smaller unit if the noise has outgrown it. Powers of two round nothing."""
    old = moments[_UNIT]
    if 1e-307 < reach < np.inf and (old == 0 or reach * old > 1):
        moments[_UNIT] = math.ldexp(1.0, -math.frexp(reach)[1])
        share = moments[_UNIT] / old if old else 0.0
        moments[_SUM] *= share
        moments[_SQUARES] *= share * share
        moments[_STEPS] *= share * share
        for k in range(len(totals)):
            totals[k] *= share**power


@kernel
def _add_blocks(
    noise: Floats,
    old: Ints,
    new: Ints,
    scales: Ints,
    order: int,
    starts_per_block: int,
    power: int,
    state: _State,
) -> None:
    """Add the blocks that end among values `old` to `new` of each series, and keep the last."""
    _, moments, recent, totals, varied = state
    width = recent.shape[1]
    x, y = np.empty(width), np.empty(width)
    for k, m in enumerate(scales):
        stride, basis, known, first = max(1, m // starts_per_block), np.empty((0, 0)), -1, 0
        block, residual = x[:m], y[:m]
        for i in range(len(noise)):
            if old[i] != known:
                known, first = old[i], max(0, (old[i] - m) // stride + 1) * stride
            start = first
            while start + m <= new[i]:
                _fetch(recent[i], noise[i], start, old[i], block)
                start += stride
                if order == _RATIOS:
                    ratio = block_ratio(block, moments[i, _UNIT])
                    totals[i, k], varied[i, k] = totals[i, k] + ratio, varied[i, k] + (ratio > 0)
                    continue
                if len(basis) == 0:
                    basis = orthonormal_basis(m, order)
                block_residual(block, 0.0, moments[i, _UNIT], basis, order, residual)
                squares = dot(residual, residual)
                totals[i, k] += squares / m if power == 2 else np.sqrt(squares / (m - 1))
    for i in range(len(noise)):
        first = max(old[i], new[i] - width)
        position = first % width
        for t in range(first - old[i], new[i] - old[i]):
            recent[i, position], position = noise[i, t], position + 1 if position + 1 < width else 0


@helper
def _fetch(recent: Array, noise: Floats, start: int, old: int, block: Floats) -> None:
    kept, position = max(old - start, 0), start % len(recent) if start < old else 0
    for t in range(kept):
        block[t], position = recent[position], position + 1 if position + 1 < len(recent) else 0
    fresh = noise[start + kept - old :]
    for t in range(len(block) - kept):
        block[kept + t] = fresh[t]


@kernel
def _screen(seen: Ints, moments: Floats, kind: int, needed: int, status: Codes) -> Floats:
    """Fill in the statuses, and return the noise floors, each in its series' own unit."""
    noise_floor = np.zeros(len(seen))
    for i in range(len(seen)):
        row, n = moments[i], max(seen[i] - (kind != NOISE), 2)
        unit, shift = row[_UNIT], row[_SUM] / n
        drift = (row[_LATEST] * unit - row[_ORIGIN] * unit) / (n - 1)
        variances = row[_SQUARES] / n - shift * shift, row[_STEPS] / (n - 1) - drift * drift
        scaled, ends = (row[_ORIGIN] * unit + shift, *variances), (row[_FIRST], row[_LAST])
        if not abs(shift) + abs(row[_FIRST]) < np.inf:
            status[i] = INVALID
        elif seen[i] < needed:
            status[i] = MISSING
        else:
            status[i], std, floor, _ = screen_moments(kind, row[_PRECISION], n, scaled, ends, unit)
            noise_floor[i] = floor * (std * unit)
    return noise_floor
