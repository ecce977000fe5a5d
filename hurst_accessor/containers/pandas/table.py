"""A Series or a DataFrame whose columns, or rows, are series."""

import dataclasses
from collections.abc import Hashable, Iterator
from typing import cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.arrays.parts import OwnInputs
from hurst_accessor.containers.arrays.stack import Stack
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import labels_in, numeric_columns, read_column, read_frame
from hurst_accessor.engine.operation import Layout
from hurst_accessor.engine.results import Fields
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, Plan
from hurst_accessor.timeline.matching import Stamps, shared

from . import labels
from .inputs import STAMPS, as_pandas_other, breaks_by_label
from .labels import Frame, Labelled


def across_rows(spec: AxisSpec, ndim: int) -> bool:
    """Whether time runs along the columns, so that each row is a series."""
    along = spec.along
    if along in (None, 0, "index", "rows") or (along == -1 and ndim == 1):
        return False
    if ndim == 2 and along in (1, -1, "columns"):
        return True
    choices = (
        "0 or 'index'" if ndim == 1 else "0 or 'index' (each column is a series), or 1 or 'columns'"
    )
    raise ValueError(
        f"axis must be {choices}, not {checks.shown(along)}. Other options go by keyword."
    )


@dataclasses.dataclass(slots=True)
class Table(Container[Labelled]):
    #: A row for each series.
    values: Array
    precision: float | Floats
    #: The labels along time, and those of the series (None for a Series).
    index: pd.Index
    labels: pd.Index | None
    name: Hashable
    transposed: bool
    axis: TimeAxis
    #: On the same times, and with the same series unless it has one.
    partner: "Table | None" = None
    own: OwnInputs = OwnInputs()  # noqa: RUF009

    @classmethod
    def of(cls, data: Frame, spec: AxisSpec) -> "Table":
        transposed, index = across_rows(spec, data.ndim), data.index
        if isinstance(data, pd.Series):
            table = cls(
                *read_column(data), index, None, data.name, False, TimeAxis.of(index, len(index))
            )
        else:
            frame = numeric_columns(data, spec.numeric_only)
            (values, precision), names = read_frame(frame), frame.columns
            if transposed:
                values, precision = values.T, float(np.max(precision, initial=0))
                index, names = names, index
            axis = TimeAxis.of(index, len(index))
            if frame is not data and not transposed:
                axis = axis.beside(labels_in(data), Cause.UNUSED_DATE_COLUMN)
            table = cls(values, precision, index, names, None, transposed, axis)
        if spec.other is not None:
            table = table._with_partner(spec.other)
        if spec.covariates is not None:
            raise TypeError(
                "Only groups take the names of columns as covariates, and only xarray objects take "
                "a covariate for each cell. Pass a Series, or a DataFrame such as df[names]."
            )
        if spec.breaks is not None:
            names = pd.Index([table.name]) if table.labels is None else table.labels
            breaks = breaks_by_label(spec.breaks, names)
            table.own = OwnInputs(breaks=breaks.reshape(*table.series_shape, breaks.shape[1]))
        return table

    def _with_partner(self, other: object) -> "Table":
        """Both on the times and the columns that they share."""
        data = as_pandas_other(other, self.index)
        partner = Table.of(data, AxisSpec(axis=int(self.transposed and data.ndim == 2)))
        stamps = Stamps(partner.index, data.attrs.get(STAMPS, {}))
        ours, theirs, messages = shared(Stamps(self.index), stamps)
        table, partner = self._at_times(ours), partner._at_times(theirs)
        if table.labels is None and partner.labels is not None:
            values = np.broadcast_to(table.values, partner.values.shape)
            table = dataclasses.replace(
                table, values=values, labels=partner.labels, name=None, transposed=False
            )
        elif table.labels is not None and partner.labels is not None:
            ours, theirs, _ = shared(Stamps(table.labels), Stamps(partner.labels), "columns")
            table, partner = table._some_series(ours), partner._some_series(theirs)
        axis = table.axis._replace(messages=(*messages, *table.axis.messages))
        return dataclasses.replace(table, axis=axis, partner=partner)

    def _at_times(self, times: Ints | slice) -> "Table":
        if isinstance(times, slice):
            return self
        index = self.index[times]
        axis = TimeAxis.of(index, len(index))
        return dataclasses.replace(self, values=self.values[..., times], index=index, axis=axis)

    def _some_series(self, rows: Ints | slice) -> "Table":
        precision = self.precision if isinstance(self.precision, float) else self.precision[rows]
        names = cast(pd.Index, self.labels)[rows]
        return dataclasses.replace(
            self, values=self.values[rows], precision=precision, labels=names
        )

    def time_axes(self) -> list[TimeAxis]:
        return [self.axis]

    @property
    def series_shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    def each(self) -> Iterator["Table"]:
        """Each series as a table of its own."""
        if self.labels is None:
            yield self
            return
        for i, name in enumerate(self.labels):
            precision = float(np.broadcast_to(self.precision, len(self.labels))[i])
            own = self.own.with_arrays([one[min(i, len(one) - 1)] for one in self.own.arrays])
            yield Table(
                self.values[i], precision, self.index, None, name, False, self.axis, None, own
            )

    def run(self, call: Call) -> WithWarnings[Labelled]:
        axis, whole = self.axis, self.labels is None and call.window is None
        if whole and axis.order is None and not (axis.messages or axis.may_drift()):
            result = call.operation.of_one_series(self.values, cast(float, self.precision))
            if result is not None:
                return WithWarnings(result, [])
        plan, fields, messages = self.compute(call)
        labelled, of_pools = self.label(plan, fields)
        return WithWarnings(labelled, messages + of_pools)

    def compute(self, call: Call) -> tuple[Plan, Fields, list[Message]]:
        plan = self.own.bind(self.axis, call)
        fields, messages, _ = self.stack.run(plan)
        return plan, cast(Fields, fields), plan.messages + messages

    def label(self, plan: Plan, fields: Fields) -> WithWarnings[Labelled]:
        schema, messages = plan.schema, list[Message]()
        if plan.layout is Layout.POOLS:
            series = pd.RangeIndex(1) if self.labels is None else self.labels
            result, messages = labels.pools(plan, fields, series, None)
        elif plan.layout is not Layout.SERIES:
            result = self._along_time(plan, fields)
        elif self.labels is None:
            result = labels.one_series(schema, fields, self.name)
        else:
            result = labels.many_series(schema, fields, self.labels, self.transposed)
        return WithWarnings(labels.with_attributes(result, plan, self.name), messages)

    def _along_time(self, plan: Plan, fields: Fields) -> Frame:
        rows, arrangement = plan.as_given()
        index = plan.future if plan.layout is Layout.FUTURE else self.index[rows]
        assert index is not None
        if self.labels is None:
            return labels.by_row(plan.schema, {k: v[arrangement] for k, v in fields.items()}, index)
        arranged = {name: field[:, arrangement] for name, field in fields.items()}
        if not self.transposed:
            return labels.by_row(plan.schema, arranged, index, self.labels)
        flipped = {name: field.swapaxes(0, 1) for name, field in arranged.items()}
        return labels.by_row(plan.schema, flipped, self.labels, index)

    @property
    def stack(self) -> Stack:
        partner = None
        if (other := self.partner) is not None:
            values = np.atleast_2d(other.values) if self.values.ndim == 2 else other.values
            partner = Stack(values, self._describe_partner, other.precision)
        alone = self.labels is None
        return Stack(self.values, self._describe, self.precision, partner, self.own, alone)

    def _describe(self, position: int) -> str:
        if self.labels is None:
            return "the series" if self.name is None else repr(self.name)
        return repr(self.labels[position : position + 1].tolist()[0])

    def _describe_partner(self, position: int) -> str:
        is_one = cast(Table, self.partner).labels is None
        return "other" if is_one else f"other, beside {self._describe(position)}"
