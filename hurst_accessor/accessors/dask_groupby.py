"""`.hurst.groupby` on dask frames: shuffle each group into one partition, then as in pandas."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hurst_accessor.accessors.groupby import GroupBy, GroupedValues
from hurst_accessor.accessors.grouping import Grouping, is_name
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.partitions import map_partitions, with_q_values
from hurst_accessor.accessors.seasons import SeasonAndTrend
from hurst_accessor.accessors.time_axis import TimeAxis, as_dates
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.status import STATUS_NAMES, Status
from hurst_accessor.engine.windows import Window


@dataclasses.dataclass(frozen=True)
class _Layout:
    """Which columns of a shuffled partition are what."""

    grouping: Grouping
    values: Any

    def grouped(self, part: pd.DataFrame) -> GroupedValues:
        # A shuffle loses the order of rows, which alone could settle repeated times.
        seen = dataclasses.replace(self.grouping, observed=True)
        return GroupedValues(part[self.values], seen.panel(part, refuse_repeats=True))


class DaskGroupBy(GroupBy):
    __doc__ = GroupBy.__doc__

    def _apply(self, analysis: Analysis, where: Where) -> Any:
        frame, layout = self._shuffled(where)
        work = functools.partial(_whole, analysis, layout)
        meta = work(frame._meta)
        parts = map_partitions(work, meta, frame, new_index=True).repartition(npartitions=1)
        return map_partitions(functools.partial(_in_order, analysis, layout.grouping), meta, parts)

    def _apply_windows(self, window: Window, analysis: Analysis, where: Where) -> Any:
        frame, layout = self._shuffled(where)
        times = pd.Index(frame._meta[layout.grouping.time])
        if not isinstance(times.dtype, pd.StringDtype) and times.dtype != object:
            TimeAxis.of(times, 0).clock_for(window)
        work = functools.partial(GroupedValues.windows, window=window, analysis=analysis)
        return _by_row(work, frame, layout)

    def _anomalies(self, model: SeasonAndTrend, where: Where) -> Any:
        work = functools.partial(GroupedValues.anomalies, model=model)
        return _by_row(work, *self._shuffled(where))

    def _shuffled(self, where: Where) -> tuple[Any, _Layout]:
        frame, grouping = self._data, self._grouping
        if not grouping.sort:
            raise ValueError("On dask, groups have no order of appearance. Leave sort=False out.")
        values = self._values(frame._meta, where)
        names = list(values.columns) if values.ndim == 2 else values.name
        if frame.ndim == 1:
            names = "value" if names is None else names
            frame = frame.to_frame(name=names)

        keys = []
        for place, key in enumerate(grouping.keys):
            if not is_name(key):
                if not hasattr(key, "npartitions"):
                    raise TypeError("On dask, a key must be a name or a dask Series.")
                name = f"key_{place}" if key.name is None else key.name
                frame, key = frame.assign(**{name: key}), name
            keys.append(key)
        time, index = grouping.time, frame._meta.index
        if time is None:
            if as_dates(index) is None or index.name in keys:
                raise ValueError(
                    "On dask, groupby needs time= unless the index is date-like, since a shuffle "
                    "does not keep the order of rows."
                )
            time = "index" if index.name is None else index.name
        if any(name not in frame.columns for name in (*keys, time)):
            frame = frame.reset_index()

        needed = [*keys, time, *(names if isinstance(names, list) else [names])]
        frame = frame[list(dict.fromkeys(needed))]
        if frame.npartitions > 1:
            frame = frame.shuffle(on=keys, ignore_index=True)
        return frame, _Layout(dataclasses.replace(grouping, keys=tuple(keys), time=time), names)


def _whole(analysis: Analysis, layout: _Layout, part: pd.DataFrame) -> Any:
    return layout.grouped(part).whole(analysis)[0]


def _in_order(analysis: Analysis, grouping: Grouping, result: Any) -> Any:
    """Sort the groups of all partitions, and add those of unused categories."""
    keys = [
        pd.Series(result.index.get_level_values(level)) for level in range(result.index.nlevels)
    ]
    labels, order, offsets = grouping.groups(keys)
    unused, rows = np.diff(offsets) == 0, np.full(len(labels), -1)
    rows[~unused] = np.arange(len(result)) if order is None else order
    result = result.reset_index(drop=True).reindex(rows).set_axis(labels)
    if analysis.reports_status and unused.any():
        result.loc[unused, "status"] = STATUS_NAMES[Status.MISSING]
        result["n"] = result["n"].fillna(0).astype("int64")
    return with_q_values(result) if "q_value" in analysis.fields else result


def _by_row(work: Callable[[GroupedValues], Any], frame: Any, layout: _Layout) -> Any:
    labelled = functools.partial(_with_labels, work, layout)
    return map_partitions(labelled, labelled(frame._meta), frame, new_index=True)


def _with_labels(work: Callable[[GroupedValues], Any], layout: _Layout, part: pd.DataFrame) -> Any:
    """The keys, the time and then the results."""
    part = part.reset_index(drop=True)
    result, _ = work(layout.grouped(part))
    labels = part[[*layout.grouping.keys, layout.grouping.time]]
    if result.ndim == 2 and result.columns.nlevels > 1:
        labels = labels.set_axis(pd.MultiIndex.from_product([labels.columns, [""]]), axis=1)
    return pd.concat([labels, result], axis=1)
