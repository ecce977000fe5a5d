"""`.hurst.groupby` on long tables: every group goes through the batched engine at once."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.accessors import tables
from hurst_accessor.accessors.base import WindowedMethods
from hurst_accessor.accessors.columns import numeric_columns, read_column
from hurst_accessor.accessors.grouping import Grouping, Panel, is_name
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.seasons import SeasonAndTrend
from hurst_accessor.accessors.time_axis import TimeAxis
from hurst_accessor.accessors.window_spec import window_notes
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.anomalies import remove
from hurst_accessor.engine.progress import OneCall
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block, Ragged
from hurst_accessor.engine.status import findings, warn
from hurst_accessor.engine.whole import analyse
from hurst_accessor.engine.windows import Window
from hurst_accessor.inference.memory import MemoryTest, q_values
from hurst_accessor.numerics.types import Array


class GroupBy(WindowedMethods):
    """One series for each key of a long table. Select value columns with `[...]`."""

    def __init__(self, data: Any, grouping: Grouping) -> None:
        self._data, self._grouping = data, grouping
        self._selection: Any = None

    def __getitem__(self, selection: Any) -> Self:
        selection = selection if is_name(selection) else list(selection)
        known = list(getattr(self._data, "columns", ()))
        for name in selection if isinstance(selection, list) else [selection]:
            if name not in known:
                raise KeyError(f"There is no column {name!r}.{checks.suggestion(name, known)}")
        selected = copy.copy(self)
        selected._selection = selection
        return selected

    def __repr__(self) -> str:
        keys = [key if is_name(key) else getattr(key, "name", ...) for key in self._grouping.keys]
        time = "" if self._grouping.time is None else f", time={self._grouping.time!r}"
        selection = "" if self._selection is None else f"[{self._selection!r}]"
        by = keys[0] if len(keys) == 1 else keys
        return f"<.hurst.groupby({by!r}{time}){selection} of a {type(self._data).__name__}>"

    def _values(self, data: Any, where: Where) -> Any:
        """The numeric value column or columns of a pandas object."""
        if where.along not in (None, 0, "index"):
            raise ValueError(f"Groups run down the rows, not along {where.along!r}.")
        if self._selection is not None:
            data = data[self._selection]
        elif data.ndim == 2:
            data = data.loc[:, self._grouping.value_columns(data)]
        if data.ndim == 1:
            read_column(data.iloc[:0])
            return data
        if data.shape[1] == 0:
            raise ValueError("There are no value columns besides the keys and the time.")
        return numeric_columns(data, where.numeric_only)


class GroupedValues(NamedTuple):
    """The value columns of a pandas table, with its groups."""

    values: Any
    panel: Panel

    def whole(self, analysis: Analysis) -> tuple[Any, list[str]]:
        panel = self.panel
        analysis.check_limit(int(np.diff(panel.offsets).max(initial=0)))
        analysis.fewest_values()
        with OneCall():
            outcomes = [analyse(analysis, Ragged(v, panel.offsets, p)) for v, p in self._columns()]
        fields = {key: np.array([o.fields[key] for o in outcomes]) for key in analysis.fields}
        if isinstance(analysis, MemoryTest):
            fields["q_value"] = q_values(fields["p_value"])
        status = np.array([outcome.status for outcome in outcomes]).reshape(-1)
        notes = [] if analysis.reports_status else findings(status, self._describe)
        return self._labelled(analysis, fields, panel.labels), [*panel.notes, *notes]

    def windows(self, window: Window, analysis: Analysis) -> tuple[Any, list[str]]:
        panel = self.panel
        clock = TimeAxis(0, panel.dates).clock_for(window) if len(panel.labels) else None
        bounds = window.bounds(analysis, panel.offsets, clock)
        places = bounds.rows if panel.order is None else panel.order[bounds.rows]
        fields, statuses = tables.no_fields(analysis, self._shape), []
        with OneCall():
            for column, (values, precision) in enumerate(self._columns()):
                outcome = analyse_windows(analysis, Block(values, None, precision), bounds)
                statuses.append(outcome.status[0])
                for key, field in outcome.fields.items():
                    fields[key][column, places] = field[0]
        firsts = bounds.rows.searchsorted(panel.offsets[:-1])
        starts = (np.arange(len(statuses))[:, None] * len(places) + firsts).reshape(-1)
        notes = window_notes(analysis, np.concatenate(statuses), starts, self._describe)
        return self._labelled(analysis, fields, self.values.index), [*panel.notes, *notes]

    def anomalies(self, model: SeasonAndTrend) -> tuple[Any, list[str]]:
        panel, out = self.panel, np.full(self._shape, np.nan)
        positions = np.arange(panel.offsets[-1])
        positions -= np.repeat(panel.offsets[:-1], np.diff(panel.offsets))
        if len(positions):
            design = model.design(panel.dates, positions)
            places = slice(None) if panel.order is None else panel.order
            for column, (values, precision) in enumerate(self._columns()):
                out[column, places] = remove(design, Ragged(values, panel.offsets, precision))
        if self.values.ndim == 1:
            return pd.Series(out[0], self.values.index, name=self.values.name), panel.notes
        return pd.DataFrame(out.T, self.values.index, self.values.columns), panel.notes

    @property
    def _shape(self) -> tuple[int, int]:
        return 1 if self.values.ndim == 1 else self.values.shape[1], len(self.values)

    def _columns(self) -> Iterator[tuple[Array, float]]:
        one = self.values.ndim == 1
        for column in [self.values] if one else (column for _, column in self.values.items()):
            values, precision = read_column(column)
            yield self.panel.arranged(values), precision

    def _describe(self, place: int) -> str:
        column, group = divmod(place, len(self.panel.labels))
        suffix = "" if self.values.ndim == 1 else f" in {self.values.columns[column]!r}"
        return self.panel.describe(group) + suffix

    def _labelled(self, analysis: Analysis, fields: dict[str, Array], index: Any) -> Any:
        if self.values.ndim == 1:
            return tables.row_results(analysis, {k: field[0] for k, field in fields.items()}, index)
        return tables.table_results(analysis, fields, index, self.values.columns)


class PandasGroupBy(GroupBy):
    __doc__ = GroupBy.__doc__

    def _grouped(self, where: Where) -> GroupedValues:
        values = self._values(self._data, where)
        panel = self._grouping.panel(self._data)
        if panel.offsets[-1] == 0:
            raise ValueError("There are no groups: the table is empty, or every key is missing.")
        return GroupedValues(values, panel)

    def _apply(self, analysis: Analysis, where: Where) -> Any:
        return _warned(*self._grouped(where).whole(analysis))

    def _apply_windows(self, window: Window, analysis: Analysis, where: Where) -> Any:
        return _warned(*self._grouped(where).windows(window, analysis))

    def _anomalies(self, model: SeasonAndTrend, where: Where) -> Any:
        return _warned(*self._grouped(where).anomalies(model))


def _warned(result: Any, notes: list[str]) -> Any:
    warn(notes)
    return result
