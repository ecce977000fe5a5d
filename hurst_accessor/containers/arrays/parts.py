"""Series that cannot share one binding: those with inputs of their own, and groups' futures.

Each set of series with the same times and inputs is bound and run as a table would be.
"""

import contextlib
import hashlib
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine import driver
from hurst_accessor.engine.operation import Analysis, Layout, Output
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import INVALID, MISSING, STATUS, TOO_SHORT
from hurst_accessor.engine.sources import SeriesArray, broadcast
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.mean.regressors import Covariates
from hurst_accessor.numerics.types import Array, Ints, Namer
from hurst_accessor.runtime.progress import OneCall, Progress
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, Plan, bind, check_own
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.panels import axis_of_group, time_keys
from hurst_accessor.timeline.regressors import check_breaks, read_breaks


class OwnInputs(NamedTuple):
    """Each series' own covariates and breaks. The arrays have the axes of the series first."""

    names: tuple[str, ...] = ()
    #: With time last, at these labels; without labels they go with the data's rows.
    covariates: tuple[Values, ...] = ()
    stamps: Stamps | None = None
    #: The labels of the breaks along the last axis, filled up with NaN, NaT or None.
    breaks: Values | None = None

    @property
    def arrays(self) -> list[Values]:
        return [*self.covariates, *([] if self.breaks is None else [self.breaks])]

    def with_arrays(self, arrays: Sequence[Any]) -> "OwnInputs":
        covariates, (breaks, *_) = arrays[: len(self.names)], [*arrays[len(self.names) :], None]
        return self._replace(covariates=tuple(covariates), breaks=breaks)

    def bind(self, axis: TimeAxis, call: Call, checked: bool = True) -> Plan:
        """As `bind`, with the checks of these inputs that hold for all the series."""
        if not self.arrays:
            return bind(axis, call, checked)
        call = call.with_own(self.names, 0 if self.breaks is None else self.breaks.shape[-1])
        plan = bind(axis, call, checked)
        if checked:
            self.check_breaks(axis)
        if checked and self.names and call.groups is None:
            size = len(self.names), self.covariates[0].shape[-1]
            flat = Covariates(self.names, np.zeros(size), self.stamps)
            labels = bind(axis, call._replace(own={**call.own, "covariates": flat}), False)
            plan.messages.extend(labels.messages)
        return plan

    def check_breaks(self, axis: TimeAxis) -> None:
        if self.breaks is not None and not is_lazy(self.breaks):
            for label in pd.unique(_present(self.breaks)):
                check_breaks(read_breaks([label]) or (), axis)


class Run(NamedTuple):
    output: Output
    quality: QualityFlags


class _Part(NamedTuple):
    series: Ints
    axis: TimeAxis
    own: dict[str, Any]
    #: On an axis of groups: the rows of each series.
    rows: Ints | None


def _present(breaks: Array) -> Array:
    return breaks[~pd.isna(breaks)]


def parts_of(axis: TimeAxis, values: Array, own: OwnInputs) -> Iterator[_Part]:
    edges, ragged = axis.edges.tolist(), axis.offsets is not None
    shape = (len(edges) - 1,) if ragged else values.shape[:-1]
    times, alike = time_keys(axis) if ragged else None, dict[object, list[int]]()
    inputs = [
        one if ragged else broadcast(cast(Array, one), (*shape, one.shape[-1]))
        for one in own.covariates
    ]
    breaks = (
        None if own.breaks is None else np.broadcast_to(own.breaks, (*shape, own.breaks.shape[-1]))
    )

    def of_series(i: int) -> tuple[Array, tuple[Hashable, ...] | None]:
        at = np.unravel_index(i, shape)
        rows = slice(edges[i], edges[i + 1]) if ragged else at
        labels = None if breaks is None else read_breaks(_present(breaks[at]))
        return np.array([one[rows] for one in inputs], np.float64), labels

    for i in range(math.prod(shape)):
        covariates, labels = of_series(i) if own.arrays else (np.empty(0), None)
        when = b"" if times is None else times[edges[i] : edges[i + 1]].tobytes()
        key = hashlib.sha256(when + covariates.tobytes()).digest(), labels
        alike.setdefault(key, []).append(i)
    for members in alike.values():
        series, (covariates, labels) = np.array(members), of_series(members[0])
        named: dict[str, Any] = {} if breaks is None or not breaks.size else {"breaks": labels}
        if own.names:
            named["covariates"] = Covariates(own.names, covariates, own.stamps)
        if ragged:
            one = axis_of_group(axis, members[0])
            yield _Part(series, one, named, axis.edges[series, None] + np.arange(one.size))
        else:
            yield _Part(series, axis, named, None)


def run_in_parts(
    plan: Plan,
    values: Values,
    own: OwnInputs,
    name: Namer,
    run: Callable[[Plan, Ints, Ints | None], Run],
) -> tuple[Run, list[Message], list[pd.Index | None]]:
    """A part that cannot be bound gets a status, unless none can: that is an error."""
    # A grid has no step without two times.
    shortest, fewest = max(plan.operation.min_input_length(), 2), 1 + plan.call.needs_grid
    parts = list(parts_of(plan.axis, cast(Array, values), own))
    merged = _Merged(plan, sum(len(part.series) for part in parts))
    futures: list[pd.Index | None] = [None] * merged.count
    messages, errors, bound = dict[str, Message](), list[ValueError](), 0
    progress = Progress(len(parts), "Running series apart")
    with OneCall(), contextlib.closing(progress):
        for done, part in enumerate(parts):
            progress.update(done * (not in_dask_task()))
            call = plan.call._replace(own=part.own, is_part=True)
            one = None
            try:
                if part.axis.size >= fewest:
                    check_own(part.axis, call)
                    one = bind(part.axis, call, checked=False)
            except ValueError as error:
                errors += [error] * (part.axis.size >= shortest)
            if one is None:
                merged.fail(part, INVALID if part.axis.size >= shortest else TOO_SHORT, values)
                continue
            bound += 1
            merged.put(part, run(one, part.series, part.rows))
            for i in part.series.tolist():
                futures[i] = one.future
            for message in (m for m in one.messages if m not in plan.messages):
                where = f"(For {name(int(part.series[0]))}.)"
                messages.setdefault(
                    message.cause, message.followed_by(where) if own.names else message
                )
    if errors and not bound and not in_dask_task():
        raise errors[0]
    found = list(messages.values())
    if merged.unbound.any():
        found.append(Cause.UNBOUND.message(series=counted(merged.unbound, name), error=errors[0]))
    return merged.run, found, futures


class _Merged:
    """The results of all the parts, as one run of all the series would give them."""

    def __init__(self, plan: Plan, count: int) -> None:
        self._plan, self.count, self.unbound = plan, count, np.zeros(count, bool)
        shape, self._starts = (count, *plan.time_shape), None
        if plan.axis.offsets is not None and plan.layout in (Layout.ROWS, Layout.WINDOWS):
            edges = plan.axis.offsets  # the results of the series lie end to end
            self._starts = edges if plan.bounds is None else plan.bounds.rows.searchsorted(edges)
            shape = plan.time_shape
        status = np.full(shape if plan.bounds else count, MISSING, np.int8)
        quality = QualityFlags(np.zeros(count, np.int8), np.zeros(count, np.int64), np.zeros(count))
        self.run = Run(Output(plan.schema.blanks(shape), status), quality)

    def _entries(self, series: Ints) -> Ints:
        if self._starts is None:
            return series
        first = self._starts[series, None]
        return first + np.arange(self._starts[series[0] + 1] - first[0, 0])

    def put(self, part: _Part, run: Run) -> None:
        (fields, status), entries = self.run.output, self._entries(part.series)
        of_status = entries if self._plan.bounds else part.series
        status[of_status] = run.output.status
        for field in self._plan.schema.fields:
            if field.is_label and part.rows is not None and part.axis.size:
                run.output.fields[field.name] += part.rows[:, 0]
        for name, values in run.output.fields.items():
            if name not in fields:
                trailing = values.shape[run.output.status.ndim :]
                fields[name] = np.zeros(status.shape + trailing, values.dtype)
            fields[name][entries if name in self._plan.schema.names else of_status] = values
        for whole, some in zip(self.run.quality, run.quality, strict=True):
            whole[part.series] = some  # type: ignore[index]

    def fail(self, part: _Part, code: int, values: Values) -> None:
        plan, (fields, status), series = self._plan, self.run.output, part.series
        if isinstance(plan.operation, Analysis) and plan.bounds is None:
            nothing = SeriesArray(np.full((len(series), 1), np.nan))
            quality = QualityFlags.blank(len(series))
            self.put(part, Run(driver.run(plan.operation, nothing, quality=quality), quality))
        index = np.unravel_index(series, values.shape[:-1] or (1,)) if part.rows is None else None
        rows = values[part.rows] if index is None else np.atleast_2d(values)[index]
        series = series[np.isfinite(broadcast(rows, rows.shape)).any(axis=1)]
        self.unbound[series] = code == INVALID
        for some, own in ((part.series, MISSING), (series, code)):
            entries = self._entries(some) if len(some) else some
            status[entries if plan.bounds else some] = own
            if STATUS.name in plan.schema.names:
                fields[STATUS.name][entries] = own
