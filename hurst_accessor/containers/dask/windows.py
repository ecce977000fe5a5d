"""Windows on dask frames: each partition gets the overlap that it needs from the others.

Partitions have unknown lengths, so the overlaps are found inside the graph. Where the partitions
are certainly in order, trailing count windows pass a tail from each to the next. Otherwise each
partition reports its first and last time, and one small task shares out their first and last rows.
"""

import dataclasses
import functools
import itertools
from typing import NamedTuple, cast

import numpy as np
from dask.typing import Key

from hurst_accessor.containers.base import AxisSpec
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.results import Fields
from hurst_accessor.engine.sources import Bounds
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, bind
from hurst_accessor.timeline.numbered import counts_rows, read_numbers
from hurst_accessor.timeline.parse_dates import as_dates, may_hold_dates
from hurst_accessor.timeline.windows import Window

from .expressions import Graph, LazyFrame, known_length, meta_of, with_tasks
from .partitions import as_frame, joined, task


class _Sequence(NamedTuple):
    #: Each non-empty partition's length, earliest first; None if their times interleave.
    lengths: dict[int, int] | None
    by_position: bool = False


class _Context(NamedTuple):
    """Rows to put around a partition, and the number in time order of the earliest of all."""

    before: list[Frame]
    after: list[Frame]
    first_row: int
    #: The length of the whole axis, once it is known.
    total: int | None = None
    #: Whether the axis goes by position, though a part of it might look like years.
    by_position: bool = False


class _Extent(NamedTuple):
    rows: int
    first: float = 0
    last: float = 0
    repeats: bool = False
    moves: bool = False
    is_time: bool = False


class _Edges(NamedTuple):
    """The rows at each end that other partitions may need, and the fullest window inside."""

    head: Frame
    tail: Frame
    fullest: int


def rolling_partitions(frame: LazyFrame, call: Call, meta: Frame) -> LazyFrame:
    window, index = cast(Window, call.window), meta_of(frame).index
    if (size := known_length(frame)) is not None:
        window.check_fills(size, window.needed(call.operation), size)
    numbers = index.dtype.kind in "iuf"
    # Divisions of text follow its letters, which need not be the order of its dates.
    in_order = frame.known_divisions and (numbers or index.dtype.kind in "mM")
    in_order |= counts_rows(index) if numbers else not may_hold_dates(index)
    in_order &= index.nlevels == 1
    passing = in_order and window.count is not None and not (window.center or window.ends)
    build = functools.partial(_build_tasks, window, call, passing)
    return with_tasks(frame, build, meta, window.thins)


def _build_tasks(window: Window, call: Call, passing: bool, name: str, parts: list[Key]) -> Graph:
    def keys(role: str) -> list[Key]:
        return [(f"{name}-{role}", i) for i in range(len(parts))]

    graph: Graph = {}
    contexts, tails, extents, edges = map(keys, ("context", "tail", "span", "edges"))
    sequence, pool = (f"{name}-sequence", 0), (f"{name}-pool", 0)
    for i, part in enumerate(parts):
        graph[name, i] = (task(_roll, call), part, contexts[i])
        if passing:
            earlier = tails[i - 1] if i else None
            graph[tails[i]] = (task(_tail_after, window), earlier, part)
            ending = tails[i] if i == len(parts) - 1 else None
            graph[contexts[i]] = (_received, earlier, ending)
        else:
            graph[extents[i]] = (_extent, part)
            graph[edges[i]] = (task(_edges, window), part, sequence)
            graph[contexts[i]] = (task(_overlap_for, window, i), pool, sequence)
    if not passing:
        graph[sequence] = (_sequence, extents)
        graph[pool] = (task(_pooled, window, window.needed(call.operation)), edges)
    return graph


def _axis(rows: Frame) -> TimeAxis:
    return TimeAxis.of(rows.index, len(rows))


def _in_time_order(part: Frame) -> Frame:
    order = _axis(part).order
    return part if order is None else part.iloc[order]


def _tail_after(window: Window, earlier: _Context | None, part: Frame) -> _Context:
    before, seen = (earlier.before, earlier.total or 0) if earlier else ([], 0)
    tail = _within_reach(window, part, from_end=True)
    rows = _within_reach(window, joined([*before, tail]), from_end=True).copy()
    return _Context([rows], [], seen + len(part) - len(rows), seen + len(part))


def _received(earlier: _Context | None, ending: _Context | None) -> _Context:
    total = ending.total if ending else None
    return (earlier or _Context([], [], 0))._replace(total=total, by_position=True)


def _extent(part: Frame) -> _Extent:
    axis, values = _axis(part), None
    disorder = bool(axis.messages), axis.order is not None
    if len(part) and axis.dates is not None:
        return _Extent(len(part), *axis.dates.extent(), *disorder, is_time=True)
    if len(part) and axis.reading.is_time and (values := axis.reading.values) is not None:
        return _Extent(len(part), values[0].item(), values[-1].item(), *disorder, is_time=True)
    # Labels that are out of order in one partition decide how the whole axis is read.
    return _Extent(len(part), repeats=disorder[0], moves=disorder[0])


def _sequence(extents: list[_Extent]) -> _Sequence:
    filled = [i for i, extent in enumerate(extents) if extent.rows]
    if len({extents[i].is_time for i in filled}) > 1:
        return _Sequence(None)
    order = sorted(filled, key=lambda i: extents[i][1:3])
    gaps = [extents[b].first - extents[a].last for a, b in itertools.pairwise(order)]
    repeats = 0 in gaps or any(extent.repeats for extent in extents)
    moves = order != filled or any(extent.moves for extent in extents)
    # Repeated times among unsorted rows are an error, whose message needs the whole axis.
    if min(gaps, default=0) < 0 or (repeats and moves):
        return _Sequence(None)
    return _Sequence({i: extents[i].rows for i in order}, not any(e.is_time for e in extents))


def _within_reach(window: Window, rows: Frame, from_end: bool) -> Frame:
    axis = TimeAxis(len(rows)) if window.nanoseconds is None else _axis(rows)
    return rows.iloc[np.flatnonzero(window.within_reach(axis, from_end))]


def _edges(window: Window, part: Frame, sequence: _Sequence) -> _Edges:
    if sequence.lengths is None:
        return _Edges(part, part, 0)
    rows = part if sequence.by_position else _in_time_order(part)
    head, tail = (_within_reach(window, rows, from_end).copy() for from_end in (False, True))
    return _Edges(head, tail, 0 if window.nanoseconds is None else window.fullest(_axis(rows)))


def _pooled(window: Window, needed: int, edges: list[_Edges]) -> list[_Edges]:
    inside = max(edge.fullest for edge in edges)
    if window.nanoseconds is not None and inside < needed:
        # Any window that crosses between partitions lies within the edges.
        across = joined([rows for edge in edges for rows in _once(edge)]).index
        if (dates := as_dates(across) or read_numbers(across).dates) is not None:
            axis = TimeAxis(len(dates), dates.take(np.argsort(dates.ticks)))
            window.check_fills(max(inside, window.fullest(axis)), needed)
    return edges


def _once(edge: _Edges) -> list[Frame]:
    """The head and the tail, without the rows that are in both."""
    return [edge.head, edge.tail[~edge.tail.index.isin(edge.head.index)]]


def _overlap_for(window: Window, i: int, pool: list[_Edges], sequence: _Sequence) -> _Context:
    heads, tails = [edge.head for edge in pool], [edge.tail for edge in pool]
    if (lengths := sequence.lengths) is None:
        return _Context(tails[:i], heads[i + 1 :], 0, sum(map(len, tails)))
    order = list(lengths)
    if i not in lengths:
        return _Context([], [], 0)
    earlier, later = order[: order.index(i)], order[order.index(i) + 1 :]
    before = _gather(window, [tails[p] for p in earlier], True)
    ahead = window.center or window.ends
    after = _gather(window, [heads[p] for p in later], False) if ahead else []
    first_row = sum(lengths[p] for p in earlier) - sum(map(len, before))
    return _Context(before, after, first_row, sum(lengths.values()), sequence.by_position)


def _gather(window: Window, edges: list[Frame], from_end: bool) -> list[Frame]:
    """Join the nearest edges, twice as many each time, until they reach far enough."""
    count = 2
    while edges:
        rows = joined(edges[-count:] if from_end else edges[:count])
        near = _within_reach(window, rows, from_end)
        if len(near) < len(rows) or count >= len(edges):
            return [near]
        count *= 2
    return []


def _roll(call: Call, part: Frame, context: _Context) -> Frame:
    table = Table.of(joined([*context.before, part, *context.after]), AxisSpec())
    if context.by_position and table.axis.order is not None:
        table = dataclasses.replace(table, axis=TimeAxis(table.axis.size))
    order, ahead = table.axis.order, sum(map(len, context.before))
    plan = bind(table.axis, call, checked=False, first_row=context.first_row)
    bounds = cast(Bounds, plan.bounds)
    positions = (bounds.rows if order is None else order[bounds.rows]) - ahead
    inside = np.flatnonzero((positions >= 0) & (positions < len(part)))
    if context.total is not None:
        cast(Window, call.window).check_fills(context.total, bounds.min_periods, context.total)
    plan = plan._replace(bounds=bounds.take(inside))
    result = as_frame(table.label(plan, cast(Fields, table.stack.run(plan).fields)).value)
    return result.set_axis(part.index) if len(inside) == len(part) else result
