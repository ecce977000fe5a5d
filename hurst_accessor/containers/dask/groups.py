"""A long dask table: send each group to one partition, and go on as in pandas.

Results by row return to their first partition, so that they line up with the user's frame.
"""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Hashable
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from dask.typing import Key

from hurst_accessor.containers.arrays.parts import OwnInputs
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.pandas.grouping import Grouping, Panel
from hurst_accessor.containers.pandas.groups import Computed, Groups
from hurst_accessor.containers.pandas.inputs import breaks_by_label
from hurst_accessor.containers.pandas.keys import Level, is_name, lookup
from hurst_accessor.containers.pandas.labels import Frame, Labelled
from hurst_accessor.engine.operation import Layout
from hurst_accessor.engine.sources import Timing
from hurst_accessor.messages import Message
from hurst_accessor.numerics.batch import sort_by_code
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.threads import inside_dask_task
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, bind
from hurst_accessor.timeline.panels import axis_of_group, panel_axis
from hurst_accessor.timeline.parse_dates import may_hold_dates

from .expressions import Graph, Lazy, LazyFrame, gathered, meta_of, planned
from .keys import EncodedColumn, as_series, destinations, numbered, restored, shared_type
from .partitions import as_frame, completed, each, exchange, joined, received, task
from .probe import check_dask
from .unread import objects_as_text, unread_messages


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
    done: Computed
    types: list[list[object]]


@dataclasses.dataclass(frozen=True, eq=False)
class _Layout:
    """Where a partition has its keys, time and values, and what the user calls the keys."""

    grouping: Grouping
    names: list[Hashable]
    #: Which keys were given as Series, and not by name.
    computed: list[bool]
    sample: pd.DataFrame
    spec: AxisSpec

    @property
    def columns(self) -> list[Hashable]:
        """Those of the values and of the covariates."""
        selection, covariates = self.grouping.selection, self.spec.covariates or ()
        selected = selection if isinstance(selection, list) else [selection]
        return list(dict.fromkeys([*selected, *covariates]))

    def labels(self, part: pd.DataFrame) -> list[pd.Series]:
        keys = [lookup(part, key) for key in self.grouping.keys]
        return [*keys, pd.Series(self.grouping.times(part) if self.grouping.time else part.index)]

    def send(self, count: int, returns: bool, origin: int, part: pd.DataFrame) -> dict[int, _Shard]:
        columns, index = self.labels(part), part.index
        labels = [EncodedColumn.of(column) for column in columns]
        values = part[self.columns].reset_index(drop=True)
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
        if by_row and self.spec.breaks is None:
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
        return self.opened(joined([shard.values for shard in shards]).reset_index(drop=True), panel)

    def opened(self, table: Frame, panel: Panel) -> Groups:
        with inside_dask_task():
            return Groups.of(table[cast(str, self.grouping.selection)], panel, table, self.spec)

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
        needed = {*keys, grouping.time, *columns, *(spec.covariates or ())}
        frame = frame[[name for name in frame.columns if name in needed]]
        computed = [not is_name(key) for key in grouping.keys]
        by_name = dataclasses.replace(grouping, keys=tuple(keys), selection=selection)
        return cls(
            frame,
            _Layout(by_name, grouping.key_names, computed, pd.DataFrame(meta_of(frame)), spec),
        )

    def run(self, call: Call) -> WithWarnings[Lazy]:
        layout, (times, messages) = self.layout, self._check(call)
        nothing = _computed(call, layout, [])
        if call.layout in (Layout.ROWS, Layout.WINDOWS):
            results = _by_row(call, layout.grouped([])).set_axis(layout.sample.index)
            meta = layout.labelled(layout.labels(layout.sample), results)
            plan = functools.partial(_round_trip, call, layout, meta, self.frame.npartitions)
            lazy = planned(self.frame, plan, meta)
            return WithWarnings(completed(lazy, nothing.done.plan.schema), messages)
        result = _sorted(call, layout, times, [nothing])
        build = functools.partial(_whole_tasks, call, layout, times)
        lazy = gathered(self._shuffled(), build, as_frame(result).iloc[:0])
        return WithWarnings(lazy.max() if isinstance(result, float) else lazy, messages)

    def _check(self, call: Call) -> tuple[TimeAxis | None, list[Message]]:
        """What can be checked before the values are read; and all the times, if those were read."""
        layout, spec = self.layout, self.layout.spec
        if not (call.reads_labels or spec.breaks is not None):
            call.operation.min_input_length()
            empty: pd.Index = pd.Index(layout.labels(layout.sample)[-1])
            return None, unread_messages(call, empty, lambda: self.time_axes()[0])
        times, breaks = axis_of_group(self.time_axes()[0], 0), None
        if spec.breaks is not None:
            keys = self.frame[list(layout.grouping.keys)].drop_duplicates().compute()
            groups = layout.grouping.groups([lookup(keys, key) for key in layout.grouping.keys])[0]
            breaks = breaks_by_label(spec.breaks, groups)
        names = cast(tuple[str, ...], spec.covariates or ())
        plan = OwnInputs(names, (np.empty(0),) * len(names), None, breaks).bind(times, call)
        if call.needs_grid and not names:
            part = plan.call._replace(is_part=True)
            try:
                plan.messages.extend(bind(times, part, checked=False).messages)
            except ValueError:  # which is an error only if it holds for every group
                if not self.measure(functools.partial(_can_bind, part)).any():
                    raise
        return times, plan.messages

    def _shuffled(self) -> LazyFrame:
        count = self.frame.npartitions
        return exchange(self.frame, functools.partial(self.layout.send, count, False), count)

    def time_axes(self) -> list[TimeAxis]:
        """One axis of all the times that occur. It stands for that of each group."""
        work = functools.partial(_distinct_times, self.layout)
        every = each(self.frame, work, work(self.layout.sample))
        times = pd.Index(every.compute().unique(), name=self.layout.grouping.time)  # type: ignore[no-untyped-call]
        return [panel_axis(times, None, np.array([0, len(times)]), str)]

    def measure(self, of_axis: Callable[[TimeAxis], Floats]) -> Floats:
        work = functools.partial(_measure, of_axis, self.layout)
        result = each(self._shuffled(), work, pd.Series([], dtype=float))
        return np.asarray(result.compute())  # type: ignore[no-untyped-call]


def _can_bind(call: Call, axis: TimeAxis) -> Floats:
    for group in range(len(axis.edges) - 1):
        with contextlib.suppress(ValueError):
            if (own := axis_of_group(axis, group)).size > 1:
                bind(own, call, checked=False)
                return np.ones(1)
    return np.zeros(1)


def _distinct_times(layout: _Layout, part: Frame) -> pd.Series:
    return layout.labels(cast(pd.DataFrame, part))[-1].drop_duplicates().reset_index(drop=True)


def _measure(of_axis: Callable[[TimeAxis], Floats], layout: _Layout, part: Frame) -> pd.Series:
    groups = layout.grouped(list(received(part, _Shard).values()), by_row=True)
    return pd.Series(groups.measure(of_axis))


def _whole_tasks(
    call: Call, layout: _Layout, times: TimeAxis | None, name: str, parts: list[Key]
) -> Graph:
    done: list[Key] = [(f"{name}-groups", i) for i in range(len(parts))]
    work = task(_compute_received, call, layout)
    graph: Graph = {key: (work, part) for key, part in zip(done, parts, strict=True)}
    return graph | {(name, 0): (task(_last_task, call, layout, times), done)}


def _compute_received(call: Call, layout: _Layout, part: Frame) -> _Part:
    return _computed(call, layout, list(received(part, _Shard).values()))


def _computed(call: Call, layout: _Layout, shards: list[_Shard]) -> _Part:
    groups, types = layout.grouped(shards), [shard.types for shard in shards if shard.types]
    return _Part(groups.panel.labels, _without_rows(groups, call), types)


def _without_rows(groups: Groups, call: Call) -> Computed:
    """What travels on to the last task."""
    with inside_dask_task():
        done = groups.compute(call, checked=False)
    plan = done.plan._replace(axis=TimeAxis(done.plan.axis.size), timing=Timing())
    return done._replace(plan=plan)


def _last_task(call: Call, layout: _Layout, times: TimeAxis | None, parts: list[_Part]) -> Frame:
    return as_frame(_sorted(call, layout, times, parts))


def _sorted(call: Call, layout: _Layout, times: TimeAxis | None, parts: list[_Part]) -> Labelled:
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
    empty = layout.opened(layout.sample, no_rows)
    every = [*(part.done for part in parts), _without_rows(empty, call)]
    fields = {
        name: np.concatenate([done.fields[name] for done in every], axis=1)[:, rows]
        for name in every[0].fields
    }
    futures = [future for done in every for future in done.futures]
    futures = [futures[row] for row in rows] if call.layout is Layout.FUTURE else []
    # Only the plan of a part with rows knows the unit of a slope.
    plan = max((done.plan for done in every), key=lambda plan: plan.axis.size)
    labelled = Groups(empty.values, no_rows._replace(labels=groups.set_names(layout.names)))
    return labelled.label(Computed(plan, fields, futures, []), lambda: cast(TimeAxis, times)).value


def _by_row(call: Call, groups: Groups) -> Frame:
    with inside_dask_task():
        done = groups.compute(call, checked=False)
    return as_frame(groups.label(done, lambda: groups.panel.axis).value)


def _round_trip(
    call: Call, layout: _Layout, meta: pd.DataFrame, count: int, frame: LazyFrame
) -> LazyFrame:
    there = exchange(frame, functools.partial(layout.send, count, True), count)
    back = exchange(there, functools.partial(_return_results, call, layout), frame.npartitions)
    return each(back, functools.partial(_reassemble, layout, meta), meta)


def _return_results(call: Call, layout: _Layout, _: int, part: Frame) -> dict[int, _Shard]:
    shards, returned, first = received(part, _Shard), {}, 0
    results = _by_row(call, layout.grouped(list(shards.values()), by_row=True))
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
