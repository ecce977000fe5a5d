"""Windows on dask frames: each partition borrows the rows that it needs from the others.

Partitions have unknown lengths, so who lends what is found inside the graph. Where the order of
the partitions is certain, trailing count windows pass a tail from each to the next. Otherwise the
partitions report their spans of time, and lend their edges through one small pool.
"""

import dataclasses
import functools
import itertools
from typing import Any, NamedTuple

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import delayed

from hurst_accessor.accessors import tables
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.pandas import Table
from hurst_accessor.accessors.time_axis import TimeAxis, as_dates, clock_of
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.pool import inside_dask_task
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.windows import Window


@dataclasses.dataclass(frozen=True)
class _Context:
    """Rows to put around a partition, and the number in time order of the earliest of all."""

    before: list[Any]
    after: list[Any]
    first_row: int
    #: The length of the whole axis, once it is known.
    total: int | None = None


class _Span(NamedTuple):
    rows: int
    first: int
    last: int


def rolling_partitions(frame: Any, window: Window, analysis: Analysis, size: int | None) -> Any:
    table, needed = Table.of(frame._meta, Where()), window.needed(analysis)
    table.axis.clock_for(window)
    if size is not None:
        window.check_fills(size, needed, size)
    meta = table.label_windows(
        analysis, tables.no_fields(analysis, table.values.shape), table.index
    )

    parts = frame.to_delayed()
    in_order = frame.known_divisions or table.axis.dates is None
    if in_order and window.count is not None and not window.center:
        contexts = [delayed(_Context, pure=True)([], [], 0)]
        for part in parts[:-1]:
            contexts.append(delayed(_pass_on, pure=True)(window.count - 1, contexts[-1], part))
        contexts[-1] = delayed(_at_the_end, pure=True)(contexts[-1], parts[-1])
    else:
        spans = delayed(_sequence, pure=True)(*map(delayed(_span, pure=True), parts))
        edge = delayed(functools.partial(_edges, window), pure=True)
        pool = delayed(functools.partial(_pooled, window, needed), pure=True)(
            *(edge(part, spans) for part in parts)
        )
        lend = delayed(functools.partial(_lend, window), pure=True)
        contexts = [lend(pool, spans, place) for place in range(len(parts))]

    roll = delayed(functools.partial(_roll, window, analysis), pure=True)
    results = list(map(roll, parts, contexts))
    divisions = frame.divisions if frame.known_divisions else None
    return dd.from_delayed(results, meta, divisions, verify_meta=False)


def _in_time_order(part: Any) -> Any:
    order = TimeAxis.of(part.index, len(part)).order
    return part if order is None else part.iloc[order]


def _joined(pieces: list[Any]) -> Any:
    return pd.concat([piece for piece in pieces if len(piece)] or pieces[:1])


def _pass_on(reach: int, context: _Context, part: Any) -> _Context:
    rows = _joined([*context.before, _in_time_order(part).iloc[-reach:]]).iloc[-reach:].copy()
    seen = context.first_row + sum(map(len, context.before)) + len(part)
    return _Context([rows], [], seen - len(rows))


def _at_the_end(context: _Context, part: Any) -> _Context:
    total = context.first_row + sum(map(len, context.before)) + len(part)
    return dataclasses.replace(context, total=total)


def _span(part: Any) -> _Span:
    dates = as_dates(part.index)
    if dates is None or len(part) == 0:
        return _Span(len(part), 0, 0)
    ticks, unit = clock_of(dates)
    return _Span(len(part), int(ticks.min()) * unit, int(ticks.max()) * unit)


def _sequence(*spans: _Span) -> dict[int, int] | None:
    """Each non-empty partition's length, earliest first; None if their times interleave."""
    order = sorted((p for p, span in enumerate(spans) if span.rows), key=lambda p: spans[p][1:])
    if any(spans[a].last > spans[b].first for a, b in itertools.pairwise(order)):
        return None
    return {place: spans[place].rows for place in order}


def _within_reach(window: Window, rows: Any, from_end: bool) -> Any:
    """The rows at one end of a sorted frame that a window from beyond that end may hold."""
    if window.count is not None:
        return rows.iloc[-window.count :] if from_end else rows.iloc[: window.count]
    if window.nanoseconds is None or len(rows) == 0:
        return rows if from_end else rows.iloc[:0]
    ticks, unit = clock_of(as_dates(rows.index))
    distance = ticks[-1] - ticks if from_end else ticks - ticks[0]
    return rows.iloc[np.flatnonzero(distance <= sum(window.reach(unit)))]


def _edges(window: Window, part: Any, sequence: dict[int, int] | None) -> tuple[Any, Any, int]:
    """The rows at each end that other partitions may need, and the fullest window inside."""
    if sequence is None:
        return part, part, 0
    rows = _in_time_order(part)
    head, tail = (_within_reach(window, rows, from_end).copy() for from_end in (False, True))
    return head, tail, _fullest(window, rows.index)


def _fullest(window: Window, index: Any) -> int:
    if window.nanoseconds is None or len(index) == 0:
        return 0
    ticks, unit = clock_of(as_dates(index))
    ticks = np.sort(ticks)
    span = dataclasses.replace(window, center=False).reach(unit)[0]
    return int((np.arange(len(ticks)) - ticks.searchsorted(ticks - span, "right")).max()) + 1


def _pooled(window: Window, needed: int, *edges: tuple[Any, Any, int]) -> tuple[Any, Any]:
    heads, tails, inside = zip(*edges, strict=True)
    if window.nanoseconds is not None and max(inside) < needed:
        # Any window that crosses between partitions lies within the edges.
        across = _joined([*heads, *tails]).index.unique()
        window.check_fills(max(*inside, _fullest(window, across)), needed)
    return heads, tails


def _lend(
    window: Window, pool: tuple[Any, ...], sequence: dict[int, int] | None, place: int
) -> _Context:
    heads, tails = pool
    if sequence is None:
        return _Context(list(tails[:place]), list(heads[place + 1 :]), 0, sum(map(len, tails)))
    order = list(sequence)
    if place not in sequence:
        return _Context([], [], 0)
    earlier, later = order[: order.index(place)], order[order.index(place) + 1 :]
    before = _gather(window, [tails[p] for p in earlier], True)
    after = _gather(window, [heads[p] for p in later], False) if window.center else []
    first_row = sum(sequence[p] for p in earlier) - sum(map(len, before))
    return _Context(before, after, first_row, sum(sequence.values()))


def _gather(window: Window, edges: list[Any], from_end: bool) -> list[Any]:
    """Join the nearest edges, twice as many each time, until they reach far enough."""
    count = 2
    while edges:
        rows = _joined(edges[-count:] if from_end else edges[:count])
        near = _within_reach(window, rows, from_end)
        if len(near) < len(rows) or count >= len(edges):
            return [near]
        count *= 2
    return []


def _roll(window: Window, analysis: Analysis, part: Any, context: _Context) -> Any:
    table = Table.of(_joined([*context.before, part, *context.after]), Where())
    axis, ahead = table.axis, sum(map(len, context.before))
    offsets = np.array([0, axis.size])
    bounds = window.bounds(analysis, offsets, axis.clock_for(window), context.first_row)
    places = (bounds.rows if axis.order is None else axis.order[bounds.rows]) - ahead
    own = np.flatnonzero((places >= 0) & (places < len(part)))
    if context.total is not None:
        window.check_fills(context.total, bounds.min_periods, context.total)
    with inside_dask_task():
        block = Block(table.values, axis.order, table.precision)
        fields = analyse_windows(analysis, block, bounds.take(own)).fields
    arrangement = np.argsort(places[own])
    arranged = {
        key: field[:, arrangement].reshape(*block.shape, len(own)) for key, field in fields.items()
    }
    return table.label_windows(analysis, arranged, part.index[places[own][arrangement]])
