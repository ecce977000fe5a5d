"""A long table: each group is a series."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.arrays.parts import OwnInputs
from hurst_accessor.containers.arrays.stack import Stack
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import read_column
from hurst_accessor.engine.operation import Layout
from hurst_accessor.engine.results import Fields
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array, Ints
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, Plan, with_model
from hurst_accessor.timeline.future import next_labels, ordered_labels
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.panels import axis_in_order, axis_of_all_times

from . import labels
from .grouping import Panel, describe_group
from .inputs import breaks_by_label
from .labels import Frame, Labelled


class Computed(NamedTuple):
    plan: Plan
    #: With a row for each value column; then by group, or by row or window of all the groups.
    fields: Fields
    #: The labels that come after each group, where it has any.
    futures: list[pd.Index | None]
    messages: list[Message]


@dataclasses.dataclass(frozen=True)
class Groups(Container[Labelled]):
    """The value columns of a pandas table, with its groups."""

    values: Frame
    panel: Panel
    #: Each group's own, with the covariates by row of the table.
    own: OwnInputs = OwnInputs()  # noqa: RUF009

    @classmethod
    def of(cls, values: Frame, panel: Panel, table: Frame, spec: AxisSpec) -> "Groups":
        """The covariates that `spec` names are columns of the `table`."""
        names = cast(tuple[str, ...], spec.covariates or ())
        covariates = tuple(read_column(cast(pd.Series, table[name]))[0] for name in names)
        breaks = None if spec.breaks is None else breaks_by_label(spec.breaks, panel.labels)
        return cls(values, panel, OwnInputs(names, covariates, None, breaks))

    def time_axes(self) -> list[TimeAxis]:
        return [self.panel.axis]

    def run(self, call: Call) -> WithWarnings[Labelled]:
        done = self.compute(call)
        result, messages = self.label(done, lambda: axis_of_all_times(self.panel.axis))
        return WithWarnings(result, done.messages + messages)

    def compute(self, call: Call, checked: bool = True) -> Computed:
        own, data = self._own_for(call), self.values
        if own.names and call.layout is Layout.FUTURE:
            raise ValueError(
                "A column of the table has no values for the steps ahead. Give covariates a row "
                "for each time, past and future. For each group's own, make both xarray objects."
            )
        call = call if own.names else _in_time_order(call, self.panel.axis)
        own = own._replace(covariates=tuple(self._in_order(cast(Array, x)) for x in own.covariates))
        plan, results = own.bind(self._axis, call, checked), []
        columns = [data] if isinstance(data, pd.Series) else [one for _, one in data.items()]
        with OneCall():
            for k, (values, precision) in enumerate(map(read_column, columns)):
                name = functools.partial(self._describe, k)
                results.append(Stack(self._in_order(values), name, precision, own=own).run(plan))
        fields = {}
        for field in plan.schema.names:
            each = [cast(Array, result.fields[field]) for result in results]
            fields[field] = each[0][None] if len(each) == 1 else np.array(each)
        messages = plan.messages + [one for result in results for one in result.messages]
        return Computed(plan, fields, results[0].futures or [], messages)

    @functools.cached_property
    def _axis(self) -> TimeAxis:
        return axis_in_order(self.panel.axis)

    def _in_order(self, column: Array) -> Array:
        """One group after another; or with a row for each, if they share their times."""
        values = column if self.panel.axis.order is None else column[self.panel.axis.order]
        return values if self._axis.offsets is not None else values.reshape(-1, self._axis.size)

    def _own_for(self, call: Call) -> OwnInputs:
        """Covariates with a value for each row of the table are each group's own."""
        given, axis = call.model.covariates if call.model else None, self.panel.axis
        # A worker has only some of the rows.
        if given is None or in_dask_task() or given.values.shape[1] != len(self.values):
            return self.own
        values, index = given.values, self.values.index
        if given.index is not None and not (theirs := cast(Stamps, given.index).labels).equals(
            index
        ):
            if (
                theirs.is_unique
                and index.is_unique
                and (rows := theirs.get_indexer(index)).min() >= 0
            ):
                values = values[:, rows]
            elif axis.dates is not None or axis.labels is not None:
                return self.own
        return self.own._replace(names=given.names, covariates=tuple(values))

    def label(self, done: Computed, all_times: Callable[[], TimeAxis]) -> WithWarnings[Labelled]:
        """A group with no labels to come takes those that follow `all_times`."""
        (plan, fields, futures, _), groups = done, self.panel.labels
        schema, messages, columns = plan.schema, list[Message](), self._names
        if plan.layout is Layout.POOLS:
            result, messages = labels.pools(plan, fields, groups, columns)
            return WithWarnings(labels.with_attributes(result, plan, None), messages)
        index = groups
        if plan.layout is Layout.FUTURE:
            index = _with_futures(groups, futures, plan.call, all_times)
            fields = {k: v.reshape(len(v), len(index), *v.shape[3:]) for k, v in fields.items()}
        elif plan.layout is not Layout.SERIES:
            fields, index = self._by_row(plan, fields), self.values.index
        fields = schema.completed(fields)
        fields = fields if columns is not None else {k: field[0] for k, field in fields.items()}
        arrange = labels.by_group if plan.layout is Layout.SERIES else labels.by_row
        name = self.values.name if isinstance(self.values, pd.Series) else None
        result = labels.with_attributes(arrange(schema, fields, index, columns), plan, name)
        return WithWarnings(result, messages)

    def rows_of(self, plan: Plan) -> Ints:
        """The rows that have a result, by their number in the order of the panel."""
        rows = np.arange(self._axis.size) if plan.bounds is None else plan.bounds.rows
        if self._axis.offsets is None:
            return cast(Ints, (self.panel.axis.edges[:-1, None] + rows).reshape(-1))
        return rows

    def _by_row(self, plan: Plan, fields: Fields) -> Fields:
        order, extra = self.panel.axis.order, plan.schema.extra_shape
        flat = {name: one.reshape(len(one), -1, *extra) for name, one in fields.items()}
        if order is None and plan.bounds is None:
            return flat
        shape = (1 if self._names is None else len(self._names), len(self.values))
        rows = self.rows_of(plan)
        size = 8 * shape[0] * shape[1] * plan.schema.width
        checks.fits(f"The result for {shape[1]:,} rows", size, "Ask for less, or chunk the data")
        out = plan.schema.blanks(shape)
        for name, values in flat.items():
            out[name][:, rows if order is None else order[rows]] = values
        return out

    @property
    def _names(self) -> pd.Index | None:
        return self.values.columns if isinstance(self.values, pd.DataFrame) else None

    def _describe(self, column: int, group: int) -> str:
        suffix = "" if self._names is None else f" in {self._names[column]!r}"
        return describe_group(self.panel.labels, group) + suffix


def _in_time_order(call: Call, axis: TimeAxis) -> Call:
    """Shared covariates without labels go with each group's rows, and then with the steps ahead."""
    given = call.model.covariates if call.model else None
    if given is None or given.index is not None or axis.order is None:
        return call
    inside = np.setdiff1d(np.arange(1, axis.size), axis.edges)
    if not (back := axis.order[inside] < axis.order[inside - 1]).any():
        return call
    if not back.all():
        raise ValueError(
            f"covariates has no labels and {given.values.shape[1]:,} rows, and the groups are not "
            "in time order. Give it the times as its index, or name its columns."
        )
    past, ahead = np.hsplit(given.values, [np.diff(axis.edges).max()])
    turned = dataclasses.replace(given, values=np.hstack([past[:, ::-1], ahead]))
    operation = with_model(call.operation, lambda one: dataclasses.replace(one, covariates=turned))
    return call._replace(operation=operation)


def _with_futures(
    groups: pd.Index, futures: list[pd.Index | None], call: Call, all_times: Callable[[], TimeAxis]
) -> pd.MultiIndex:
    """Each group's keys, with each of its labels to come."""
    distinct, count = {id(one): one for one in futures if one is not None}, call.step_count
    if len(futures) == 0 or any(one is None for one in futures):
        axis = all_times()
        try:
            distinct[id(None)] = next_labels(axis, call.steps)
        except ValueError:
            given = [] if checks.as_whole(call.steps) else list(distinct.values())
            distinct[id(None)] = given[0] if given else ordered_labels(axis)[:0]
    first, *others = distinct.values()
    codes, times = first.append(others).factorize(sort=True)
    numbers = dict(zip(distinct, range(len(distinct)), strict=True))
    # Where there are no labels, the code is that of a missing one.
    codes = np.r_[codes, np.full(count, -1)][: len(distinct) * count].reshape(-1, count)
    codes = codes[np.array([numbers[id(one)] for one in futures], np.int64)].reshape(-1)
    keys = pd.MultiIndex.from_arrays([groups.get_level_values(k) for k in range(groups.nlevels)])
    levels: Any = [*keys.levels, times]
    every: Any = [*(np.repeat(own, count) for own in keys.codes), codes]
    return pd.MultiIndex(levels, every, names=[*groups.names, first.name])
