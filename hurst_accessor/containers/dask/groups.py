"""A long dask table: send each group to one partition, and go on as in pandas.

Results by row return to their first partition, so that they line up with the user's frame.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Hashable
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from dask.typing import Key

from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.pandas.grouping import Grouping, Panel
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.keys import Level, is_name, lookup
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.engine.analysis import Analysis, IndexUnit
from hurst_accessor.engine.results import Fields
from hurst_accessor.messages import Message
from hurst_accessor.numerics.batch import sort_by_code
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.operations.pooling.base import Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.future import ordered_labels
from hurst_accessor.timeline.panels import panel_axis
from hurst_accessor.timeline.parse_dates import may_hold_dates
from hurst_accessor.timeline.periods import check_apart
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window

from .expressions import Graph, Lazy, LazyFrame, gathered, meta_of, planned
from .keys import EncodedColumn, as_series, destinations, numbered, restored, shared_type
from .partitions import completed, each, exchange, joined, received, task
from .pools import pool_lazily
from .probe import check_dask
from .unread import objects_as_text, unit_messages


class _Range(NamedTuple):
    """A partition's whole index, where that is a range."""

    values: range
    name: Hashable


class _Shard(NamedTuple):
    """Some rows of one partition."""

    #: The keys and then the time.
    labels: list[EncodedColumn]
    #: The values, or on the way back the results.
    values: Frame
    #: For the way back: the rows' positions in their first partition, and their index.
    origin: tuple[Array, pd.Index | _Range] | None = None
    #: The keys' types, in one shard from each partition, since categories may differ.
    types: list[object] | None = None


class _Part(NamedTuple):
    """The results of the groups in one partition."""

    groups: pd.Index
    fields: Fields
    types: list[list[object]]
    #: What the times count, and what a slope is per, if there are any rows.
    units: tuple[IndexUnit, IndexUnit] | None


@dataclasses.dataclass(frozen=True, eq=False)
class _Layout:
    """Where a partition has its keys, time and values, and what the user calls the keys."""

    grouping: Grouping
    names: list[Hashable]
    #: Which keys were given as Series, and not by name.
    computed: list[bool]
    sample: pd.DataFrame

    def labels(self, part: pd.DataFrame) -> list[pd.Series]:
        keys = [lookup(part, key) for key in self.grouping.keys]
        return [*keys, pd.Series(self.grouping.times(part) if self.grouping.time else part.index)]

    def send(self, count: int, returns: bool, origin: int, part: pd.DataFrame) -> dict[int, _Shard]:
        columns, index = self.labels(part), part.index
        labels = [EncodedColumn.of(column) for column in columns]
        values = part[self.grouping.selection].reset_index(drop=True)
        order, offsets = sort_by_code(destinations(labels[:-1], count), count)
        shards, whole_range = {}, None
        if isinstance(index, pd.RangeIndex):
            whole_range = _Range(range(index.start, index.stop, index.step), index.name)
        for i, (first, last) in enumerate(itertools.pairwise(offsets.tolist())):
            if last == first and i != origin % count:
                continue
            rows = order[first:last]
            shard = _Shard([c.take(rows) for c in labels], values.take(rows).reset_index(drop=True))
            if returns:
                ids = whole_range or index.take(rows)
                shard = shard._replace(origin=(rows.astype(np.min_scalar_type(len(part))), ids))
            if i == origin % count:
                shard = shard._replace(types=[column.dtype for column in columns])
            shards[i] = shard
        return shards

    def grouped(self, shards: list[_Shard], by_row: bool = False) -> Groups:
        """For results `by_row`, the groups need neither an order nor labels."""
        shards = shards or list(self.send(1, False, 0, self.sample).values())
        *keys, times = _labels_of(shards)
        if by_row:
            numbers, count = numbered(keys, self.grouping.dropna)
            labels: pd.Index = pd.RangeIndex(count)
            order: Ints | None
            order, offsets = sort_by_code(numbers, count)
        else:
            seen = dataclasses.replace(self.grouping, observed=True)
            labels, order, offsets = seen.groups([key.values() for key in keys])

        def name(group: int) -> str:
            row = offsets[group : group + 1] if order is None else order[offsets[group : group + 1]]
            result = tuple(key.values(row).tolist()[0] for key in keys)
            return repr(result if len(result) > 1 else result[0])

        # No worker can warn of repeated times, so they are refused.
        index = pd.Index(times.values(), name=self.grouping.time)
        panel = Panel(labels, panel_axis(index, order, offsets, name, refuse_repeats=True))
        return Groups(joined([shard.values for shard in shards]).reset_index(drop=True), panel)

    def labelled(self, labels: list[pd.Series], results: Frame) -> pd.DataFrame:
        """The keys, the time and then the results."""
        table, types = pd.DataFrame(results), [column.dtype for column in self.labels(self.sample)]
        time = self.grouping.time or self.sample.index.name or "index"
        taken = {time, *table.columns.get_level_values(0), *self._given_by_name()}
        names = []
        for i, (name, computed) in enumerate(zip(self.names, self.computed, strict=True)):
            names.append(f"key_{i}" if computed and (name is None or name in taken) else name)
            taken.add(names[-1])
        columns = pd.Index([*names, time], tupleize_cols=False)
        if table.columns.nlevels > 1:
            columns = pd.MultiIndex.from_product([columns, *[[""]] * (table.columns.nlevels - 1)])
        typed = {k: restored(labels[k], dtype).array for k, dtype in enumerate(types)}
        left = pd.DataFrame(typed, table.index)
        return pd.concat([left.set_axis(columns, axis=1), table], axis=1)

    def _given_by_name(self) -> list[Hashable]:
        return [name for name, made in zip(self.names, self.computed, strict=True) if not made]


@dataclasses.dataclass(frozen=True)
class LazyGroups(Container[Lazy]):
    frame: LazyFrame
    layout: _Layout

    @classmethod
    def of(cls, frame: LazyFrame, grouping: Grouping, spec: AxisSpec) -> "LazyGroups":
        check_dask()
        if not grouping.sort:
            raise ValueError("On dask, groups have no order of appearance. Leave sort=False out.")
        sample = objects_as_text(meta_of(frame)) if spec.numeric_only else meta_of(frame)
        index, values = sample.index, grouping.values(sample, spec)
        if grouping.time is None and (
            not may_hold_dates(index)
            or index.name in filter(is_name, grouping.keys)
            or any(isinstance(key, Level) for key in grouping.keys)
        ):
            raise ValueError(
                "On dask, groupby needs time= unless the index is date-like, since the order of "
                "rows across files is seldom that of time."
            )
        selection: Hashable | list[Hashable] = (
            list(values.columns) if isinstance(values, pd.DataFrame) else values.name
        )
        if frame.ndim == 1:
            selection = "value" if selection is None else selection
            frame = frame.to_frame(name=selection)
        keys: list[Hashable] = []
        for i, key in enumerate(grouping.keys):
            if not is_name(key):
                key = as_series(frame, key)
                # Under a name of our own, since the key's may be that of another key or column.
                frame, key = frame.assign(**{f"hurst key {i}": key}), f"hurst key {i}"
            keys.append(key)
        columns = selection if isinstance(selection, list) else [selection]
        needed = {*keys, grouping.time, *columns}
        frame = frame[[name for name in frame.columns if name in needed]]
        computed = [not is_name(key) for key in grouping.keys]
        by_name = dataclasses.replace(grouping, keys=tuple(keys), selection=selection)
        return cls(
            frame, _Layout(by_name, grouping.key_names, computed, pd.DataFrame(meta_of(frame)))
        )

    def whole(self, analysis: Analysis) -> WithWarnings[LazyFrame]:
        meta = _sorted(analysis, self.layout, [_analysed(analysis, self.layout, [])]).iloc[:0]
        build = functools.partial(_whole_tasks, analysis, self.layout)
        count = self.frame.npartitions
        there = exchange(self.frame, functools.partial(self.layout.send, count, False), count)
        return WithWarnings(gathered(there, build, meta), self._unit_messages(analysis))

    def pooled(self, analysis: Pooled, over: tuple[Hashable, ...] | None) -> WithWarnings[Lazy]:
        return pool_lazily(analysis, over, True, self.whole(analysis))

    def windows(self, window: Window, analysis: Analysis) -> WithWarnings[LazyFrame]:
        window.check_dated(not window.needs_dates or self._dated)
        work = functools.partial(Groups.windows, window=window, analysis=analysis)
        return WithWarnings(
            completed(self._by_row(work), analysis.schema), self._unit_messages(analysis)
        )

    def anomalies(self, model: SeasonAndTrend) -> WithWarnings[LazyFrame]:
        model.check_dated(not model.needs_dates or self._dated)
        return WithWarnings(self._by_row(functools.partial(Groups.anomalies, model=model)), [])

    def transform(self, transform: Transform) -> WithWarnings[LazyFrame]:
        if transform.method != "fracdiff":  # the labels say whether the call can work
            axis = self.time_axes()[0]
            times = ordered_labels(axis) if axis.labels is None else axis.labels
            transform.along(TimeAxis.of(times, axis.size), strict=False)
        if not transform.continues:
            return WithWarnings(
                self._by_row(functools.partial(Groups.transform, transform=transform)), []
            )
        count, work = self.frame.npartitions, functools.partial(_continued, transform, self.layout)
        there = exchange(self.frame, functools.partial(self.layout.send, count, False), count)
        build = functools.partial(_sorted_tasks, work)
        return WithWarnings(gathered(there, build, work(None)), [])

    def time_axes(self) -> list[TimeAxis]:
        """One axis of all the times that occur. It stands for that of each group."""
        work = functools.partial(_distinct_times, self.layout)
        every = each(self.frame, work, work(self.layout.sample))
        times = pd.Index(every.compute().unique(), name=self.layout.grouping.time)  # type: ignore[no-untyped-call]
        return [panel_axis(times, None, np.array([0, len(times)]), str)]

    def measure(self, of_axis: Callable[[TimeAxis], Floats]) -> Floats:
        count = self.frame.npartitions
        there = exchange(self.frame, functools.partial(self.layout.send, count, False), count)
        result = each(
            there, functools.partial(_measure, of_axis, self.layout), pd.Series([], dtype=float)
        )
        return np.asarray(result.compute())  # type: ignore[no-untyped-call]

    @property
    def _dated(self) -> bool:
        times = self._no_times
        numbers = times.dtype.kind in "iuf"
        return self.time_axes()[0].dated().dates is not None if numbers else may_hold_dates(times)

    @property
    def _no_times(self) -> pd.Index:
        times: pd.Index = pd.Index(self.layout.labels(self.layout.sample)[-1])
        return times

    def _unit_messages(self, analysis: Analysis) -> list[Message]:
        check_apart(analysis.periods, self._no_times)
        return unit_messages(analysis, self._no_times, lambda: self.time_axes()[0])

    def _by_row(self, work: Callable[[Groups], WithWarnings[Frame]]) -> LazyFrame:
        sample = self.layout.sample
        results = work(self.layout.grouped([])).value.set_axis(sample.index)
        meta = self.layout.labelled(self.layout.labels(sample), results)
        plan = functools.partial(_round_trip, work, self.layout, meta, self.frame.npartitions)
        return planned(self.frame, plan, meta)


def _distinct_times(layout: _Layout, part: Frame) -> pd.Series:
    return layout.labels(cast(pd.DataFrame, part))[-1].drop_duplicates().reset_index(drop=True)


def _measure(of_axis: Callable[[TimeAxis], Floats], layout: _Layout, part: Frame) -> pd.Series:
    groups = layout.grouped(list(received(part, _Shard).values()), by_row=True)
    return pd.Series(groups.measure(of_axis))


def _continued(transform: Transform, layout: _Layout, part: Frame | None) -> Frame:
    shards = [] if part is None else list(received(part, _Shard).values())
    result = layout.grouped(shards).transform(transform).value
    return result.rename_axis([*layout.names, layout.grouping.time or layout.sample.index.name])


def _sorted_tasks(work: Callable[[Frame], Frame], name: str, parts: list[Key]) -> Graph:
    done: list[Key] = [(f"{name}-groups", i) for i in range(len(parts))]
    graph: Graph = {key: (task(work), part) for key, part in zip(done, parts, strict=True)}
    return graph | {(name, 0): (_in_order, done)}


def _in_order(parts: list[Frame]) -> Frame:
    return joined(parts).sort_index()


def _whole_tasks(analysis: Analysis, layout: _Layout, name: str, parts: list[Key]) -> Graph:
    done: list[Key] = [(f"{name}-groups", i) for i in range(len(parts))]
    work = task(_analyse_received, analysis, layout)
    graph: Graph = {key: (work, part) for key, part in zip(done, parts, strict=True)}
    return graph | {(name, 0): (task(_sorted, analysis, layout), done)}


def _analyse_received(analysis: Analysis, layout: _Layout, part: Frame) -> _Part:
    return _analysed(analysis, layout, list(received(part, _Shard).values()))


def _analysed(analysis: Analysis, layout: _Layout, shards: list[_Shard]) -> _Part:
    groups = layout.grouped(shards)
    types = [shard.types for shard in shards if shard.types]
    axis = groups.panel.axis
    units = (axis.index_unit(), axis.slope_unit(analysis.asked_per)) if axis.size else None
    return _Part(groups.panel.labels, groups.analyse(analysis).value, types, units)


def _sorted(analysis: Analysis, layout: _Layout, parts: list[_Part]) -> Frame:
    """Sort the groups of all partitions, and add those of unused categories."""
    keys = []
    for level, key in enumerate(layout.labels(layout.sample)[:-1]):
        values = joined([pd.Series(part.groups.get_level_values(level)) for part in parts])
        result = [types[level] for part in parts for types in part.types]
        keys.append(restored(pd.Series(values.array), shared_type(key.dtype, result)))
    groups, order, offsets = layout.grouping.groups(keys)
    used, count = np.diff(offsets) > 0, len(keys[0])
    rows = np.full(len(groups), count)
    rows[used] = np.arange(count) if order is None else order
    # One more series, with no values, stands for every unused category.
    no_rows = Panel(
        pd.RangeIndex(1),
        panel_axis(pd.Index(layout.labels(layout.sample)[-1]), None, np.zeros(2, np.int64), str),
    )
    empty = Groups(layout.sample[layout.grouping.selection], no_rows)
    every = [*(part.fields for part in parts), empty.analyse(analysis).value]
    fields = {name: np.concatenate([f[name] for f in every], axis=1)[:, rows] for name in every[0]}
    if units := next((part.units for part in parts if part.units), None):
        analysis = analysis.with_units(*units)
    return empty.label_whole(analysis, fields, groups.set_names(layout.names))


def _round_trip(
    work: Callable[[Groups], WithWarnings[Frame]],
    layout: _Layout,
    meta: pd.DataFrame,
    count: int,
    frame: LazyFrame,
) -> LazyFrame:
    there = exchange(frame, functools.partial(layout.send, count, True), count)
    back = exchange(there, functools.partial(_return_results, work, layout), frame.npartitions)
    return each(back, functools.partial(_reassemble, layout, meta), meta)


def _return_results(
    work: Callable[[Groups], WithWarnings[Frame]], layout: _Layout, _: int, part: Frame
) -> dict[int, _Shard]:
    shards = received(part, _Shard)
    results, returned, first = work(layout.grouped(list(shards.values()), by_row=True)).value, {}, 0
    for origin, shard in shards.items():
        last = first + len(shard.values)
        returned[origin], first = shard._replace(values=results.iloc[first:last], types=None), last
    return returned


def _reassemble(layout: _Layout, meta: pd.DataFrame, part: Frame) -> pd.DataFrame:
    shards = [shard for shard in received(part, _Shard).values() if len(shard.values)]
    if not shards:
        return meta
    rows, (index, *others) = zip(*(shard.origin for shard in shards if shard.origin), strict=True)
    order: Ints = np.empty(sum(map(len, rows)), np.int64)
    order[np.concatenate(rows)] = np.arange(len(order))
    if isinstance(index, _Range):
        index = pd.RangeIndex.from_range(*index)
    else:
        index = index.append(others).take(order)
    results = joined([shard.values for shard in shards]).take(order).set_axis(index)
    return layout.labelled([column.values(order) for column in _labels_of(shards)], results)


def _labels_of(shards: list[_Shard]) -> list[EncodedColumn]:
    return [EncodedColumn.joined(parts) for parts in zip(*(p.labels for p in shards), strict=True)]
