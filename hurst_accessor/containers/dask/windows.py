"""Windows on dask frames: each partition borrows the rows that it needs from the others.

Partitions have unknown lengths, so who lends what is found inside the graph. Where the order of
the partitions is certain, trailing count windows pass a tail from each to the next. Otherwise the
partitions report their spans of time, and lend their edges through one small pool.
"""

import functools
import itertools
from typing import NamedTuple, TypeAlias

import numpy as np
from dask.typing import Key

from hurst_accessor.containers.base import Where
from hurst_accessor.containers.dask.expressions import (
    Graph,
    LazyFrame,
    known_length,
    meta_of,
    wired,
)
from hurst_accessor.containers.dask.partitions import joined, task
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.parse_dates import as_dates, may_hold_dates
from hurst_accessor.timeline.windows import Window

#: Each non-empty partition's length, earliest first; None if their times interleave.
_Sequence: TypeAlias = dict[int, int] | None


class _Context(NamedTuple):
    """Rows to put around a partition, and the number in time order of the earliest of all."""

    before: list[Frame]
    after: list[Frame]
    first_row: int
    #: The length of the whole axis, once it is known.
    total: int | None = None


class _Span(NamedTuple):
    rows: int
    first: int = 0
    last: int = 0
    repeats: bool = False
    moves: bool = False


class _Edges(NamedTuple):
    """The rows at each end that other partitions may need, and the fullest window inside."""

    head: Frame
    tail: Frame
    fullest: int


def rolling_partitions(frame: LazyFrame, window: Window, analysis: Analysis) -> LazyFrame:
    table, needed = Table.of(meta_of(frame), Where()), window.needed(analysis)
    dated = may_hold_dates(table.index)
    window.check_dated(dated)
    if (size := known_length(frame)) is not None:
        window.check_fills(size, needed, size)
    result = table.axis.bind(analysis)[0].result
    meta = table.label_windows(result, result.blanks(table.values.shape), table.index, slice(None))
    # Divisions of text follow its letters, which need not be the order of its dates.
    in_order = not dated or (frame.known_divisions and table.index.dtype.kind in "mM")
    passing = in_order and window.count is not None and not window.center
    return wired(frame, functools.partial(_wiring, window, analysis, passing), meta)


def _wiring(
    window: Window, analysis: Analysis, passing: bool, name: str, parts: list[Key]
) -> Graph:
    def keys(role: str) -> list[Key]:
        return [(f"{name}-{role}", place) for place in range(len(parts))]

    graph: Graph = {}
    contexts, tails, spans, edges = map(keys, ("context", "tail", "span", "edges"))
    sequence, pool = (f"{name}-sequence", 0), (f"{name}-pool", 0)
    for place, part in enumerate(parts):
        graph[name, place] = (task(_roll, window, analysis), part, contexts[place])
        if passing:
            earlier = tails[place - 1] if place else None
            graph[tails[place]] = (task(_pass_on, window), earlier, part)
            ending = tails[place] if place == len(parts) - 1 else None
            graph[contexts[place]] = (_received, earlier, ending)
        else:
            graph[spans[place]] = (_span, part)
            graph[edges[place]] = (task(_edges, window), part, sequence)
            graph[contexts[place]] = (task(_lend, window, place), pool, sequence)
    if not passing:
        graph[sequence] = (_sequence, spans)
        graph[pool] = (task(_pooled, window, window.needed(analysis)), edges)
    return graph


def _axis(rows: Frame) -> TimeAxis:
    return TimeAxis.of(rows.index, len(rows))


def _in_time_order(part: Frame) -> Frame:
    order = _axis(part).order
    return part if order is None else part.iloc[order]


def _pass_on(window: Window, earlier: _Context | None, part: Frame) -> _Context:
    before, seen = (earlier.before, earlier.total or 0) if earlier else ([], 0)
    own = _within_reach(window, _in_time_order(part), from_end=True)
    rows = _within_reach(window, joined([*before, own]), from_end=True).copy()
    return _Context([rows], [], seen + len(part) - len(rows), seen + len(part))


def _received(earlier: _Context | None, ending: _Context | None) -> _Context:
    return (earlier or _Context([], [], 0))._replace(total=ending.total if ending else None)


def _span(part: Frame) -> _Span:
    axis = _axis(part)
    if axis.dates is None or len(part) == 0:
        # Text that is out of order in one partition decides how the whole axis is read.
        return _Span(len(part), repeats=bool(axis.notes), moves=bool(axis.notes))
    return _Span(len(part), *axis.dates.extent(), bool(axis.notes), axis.order is not None)


def _sequence(spans: list[_Span]) -> _Sequence:
    filled = [place for place, span in enumerate(spans) if span.rows]
    order = sorted(filled, key=lambda place: spans[place][1:3])
    gaps = [spans[b].first - spans[a].last for a, b in itertools.pairwise(order)]
    repeats = 0 in gaps or any(span.repeats for span in spans)
    moves = order != filled or any(span.moves for span in spans)
    # Repeats among rows that must move are an error, which only the whole axis can word.
    if min(gaps, default=0) < 0 or (repeats and moves):
        return None
    return {place: spans[place].rows for place in order}


def _within_reach(window: Window, rows: Frame, from_end: bool) -> Frame:
    axis = TimeAxis(len(rows)) if window.nanoseconds is None else _axis(rows)
    return rows.iloc[np.flatnonzero(window.within_reach(axis, from_end))]


def _edges(window: Window, part: Frame, sequence: _Sequence) -> _Edges:
    if sequence is None:
        return _Edges(part, part, 0)
    rows = _in_time_order(part)
    head, tail = (_within_reach(window, rows, from_end).copy() for from_end in (False, True))
    return _Edges(head, tail, 0 if window.nanoseconds is None else window.fullest(_axis(rows)))


def _pooled(window: Window, needed: int, edges: list[_Edges]) -> list[_Edges]:
    inside = max(edge.fullest for edge in edges)
    if window.nanoseconds is not None and inside < needed:
        # Any window that crosses between partitions lies within the edges.
        across = joined([rows for edge in edges for rows in _once(edge)]).index
        if (dates := as_dates(across)) is not None:
            axis = TimeAxis(len(dates), dates.take(np.argsort(dates.ticks)))
            window.check_fills(max(inside, window.fullest(axis)), needed)
    return edges


def _once(edge: _Edges) -> list[Frame]:
    """The head and the tail, without the rows that are in both."""
    return [edge.head, edge.tail[~edge.tail.index.isin(edge.head.index)]]


def _lend(window: Window, place: int, pool: list[_Edges], sequence: _Sequence) -> _Context:
    heads, tails = [edge.head for edge in pool], [edge.tail for edge in pool]
    if sequence is None:
        return _Context(tails[:place], heads[place + 1 :], 0, sum(map(len, tails)))
    order = list(sequence)
    if place not in sequence:
        return _Context([], [], 0)
    earlier, later = order[: order.index(place)], order[order.index(place) + 1 :]
    before = _gather(window, [tails[p] for p in earlier], True)
    after = _gather(window, [heads[p] for p in later], False) if window.center else []
    first_row = sum(sequence[p] for p in earlier) - sum(map(len, before))
    return _Context(before, after, first_row, sum(sequence.values()))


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


def _roll(window: Window, analysis: Analysis, part: Frame, context: _Context) -> Frame:
    table = Table.of(joined([*context.before, part, *context.after]), Where())
    order, ahead = table.axis.order, sum(map(len, context.before))
    bounds = window.bounds(table.axis, analysis, context.first_row)
    places = (bounds.rows if order is None else order[bounds.rows]) - ahead
    own = np.flatnonzero((places >= 0) & (places < len(part)))
    if context.total is not None:
        window.check_fills(context.total, bounds.min_periods, context.total)
    fields = table.analyse_windows(analysis, bounds.take(own)).value
    arrangement = np.argsort(places[own])
    index = part.index if len(own) == len(part) else part.index[places[own][arrangement]]
    return table.label_windows(analysis.result, fields, index, arrangement)
