"""A long table: every group goes through the batched engine at once."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hurst_accessor.containers.base import Container, Reply
from hurst_accessor.containers.numeric import read_column
from hurst_accessor.containers.pandas import labels
from hurst_accessor.containers.pandas.grouping import Panel, describe_group
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.diagnostics.data import collect_messages, fill_notes
from hurst_accessor.engine.analysis import Analysis, Review
from hurst_accessor.engine.anomalies import remove
from hurst_accessor.engine.quality_flags import Signs
from hurst_accessor.engine.results import Fields
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block, Ragged, Timing
from hurst_accessor.engine.whole import analyse, signs_of
from hurst_accessor.numerics.types import Array, Floats, Namer
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.spacing import usual_spacings
from hurst_accessor.timeline.windows import Window


@dataclasses.dataclass(frozen=True)
class Groups(Container[Frame]):
    """The value columns of a pandas table, with its groups."""

    values: Frame
    panel: Panel

    def whole(self, analysis: Analysis) -> Reply[Frame]:
        fields, notes = self.analyse(analysis)
        return Reply(self.label_whole(analysis, fields, self.panel.labels), notes)

    def analyse(self, analysis: Analysis) -> Reply[Fields]:
        """Fields with a row for each value column, and a column for each group."""
        axis, notes, outcomes = self.panel.axis, list(self.panel.axis.notes), []
        analysis.check_limit(int(np.diff(axis.edges).max(initial=0)))
        analysis.fewest_values()
        analysis, timing = axis.bind(analysis)
        with OneCall():
            for column, (values, precision) in enumerate(self._columns()):
                source = Ragged(values, axis.edges, precision, timing.times)
                signs = Signs.blank(source.count)
                outcomes.append(analyse(analysis, source, signs))
                if not in_dask_task():
                    notes += collect_messages(
                        analysis, Review(source, outcomes[-1], self._namer(column), signs)
                    )
        names = analysis.result.names
        return Reply({name: np.array([o.fields[name] for o in outcomes]) for name in names}, notes)

    def label_whole(self, analysis: Analysis, fields: Fields, groups: pd.Index) -> Frame:
        fields = self._as_selected(analysis.result.completed(fields))
        return labels.by_group(analysis.result, fields, groups, self._names)

    def windows(self, window: Window, analysis: Analysis) -> Reply[Frame]:
        axis, notes = self.panel.axis, list(self.panel.axis.notes)
        bounds = window.bounds(axis, analysis)
        analysis, (order, times) = axis.bind(analysis)
        places = bounds.rows if order is None else order[bounds.rows]
        fields, firsts = analysis.result.blanks(self._shape), bounds.rows.searchsorted(axis.edges)
        with OneCall():
            for column, (values, precision) in enumerate(self._columns()):
                block = Block(values, Timing(times=times), precision)
                outcome = analyse_windows(analysis, block, bounds)
                for name, field in outcome.fields.items():
                    fields[name][column, places] = field[0]
                if not in_dask_task():
                    source = Ragged(values, axis.edges, precision, times)
                    about = (
                        self._namer(column),
                        signs_of(analysis, source, bounds),
                        firsts[:-1],
                        bounds,
                    )
                    notes += collect_messages(analysis, Review(source, outcome, *about))
        fields = self._as_selected(analysis.result.completed(fields))
        return Reply(labels.by_row(analysis.result, fields, self.values.index, self._names), notes)

    def anomalies(self, model: SeasonAndTrend) -> Reply[Frame]:
        data, axis, out = self.values, self.panel.axis, np.full(self._shape, np.nan)
        notes = list(axis.notes)
        if axis.size:
            design, places = model.design(axis), slice(None) if axis.order is None else axis.order
            notes += model.notes(axis, design)
            for column, (values, precision) in enumerate(self._columns()):
                source = Ragged(values, axis.edges, precision)
                out[column, places], filled = remove(design, source)
                notes += fill_notes(source, filled, self._namer(column))
        if isinstance(data, pd.Series):
            return Reply(pd.Series(out[0], data.index, name=data.name), notes)
        return Reply(pd.DataFrame(out.T, data.index, data.columns), notes)

    def spacings(self) -> Floats:
        return usual_spacings(self.panel.axis)

    @property
    def _names(self) -> pd.Index | None:
        return self.values.columns if isinstance(self.values, pd.DataFrame) else None

    @property
    def _shape(self) -> tuple[int, int]:
        return 1 if self._names is None else len(self._names), len(self.values)

    def _as_selected(self, fields: Fields) -> Fields:
        return fields if self._names is not None else {k: field[0] for k, field in fields.items()}

    def _columns(self) -> Iterator[tuple[Array, float]]:
        data, order = self.values, self.panel.axis.order
        for column in [data] if isinstance(data, pd.Series) else (c for _, c in data.items()):
            values, precision = read_column(column)
            yield values if order is None else values[order], precision

    def _namer(self, column: int) -> Namer:
        return functools.partial(self._describe, column)

    def _describe(self, column: int, group: int) -> str:
        suffix = "" if self._names is None else f" in {self._names[column]!r}"
        return describe_group(self.panel.labels, group) + suffix
