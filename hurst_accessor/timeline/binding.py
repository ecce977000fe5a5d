"""Bind a call to the axis that it runs on: its checks, its regressors and its labels to come."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.operation import Layout, Operation, Transform
from hurst_accessor.engine.placement import Grid, Periods, Placement
from hurst_accessor.engine.results import Schema
from hurst_accessor.engine.sources import Bounds, Timing
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.mean.regressors import Covariates, Regressors
from hurst_accessor.models.records import COPIES
from hurst_accessor.numerics.types import Ints
from hurst_accessor.operations.anomalies import Anomalies

from . import seasons
from .axis import TimeAxis
from .future import MAX_STEPS, Steps, next_labels
from .periods import inside_each, lengths_of
from .regressors import check_regressors, covariate_messages, regressors_on
from .windows import Window


class Call(NamedTuple):
    """An operation, and how the series are cut for it."""

    operation: Operation
    window: Window | None = None
    #: The names of the keys, if the series are the groups of a long table.
    groups: tuple[Hashable, ...] | None = None
    #: The `breaks` and `covariates` of one series, where each has its own. The model only names
    #: them, and for all the series together they are None.
    own: Mapping[str, Any] = {}
    #: Whether it is for one set of series that share their times and inputs, among others.
    is_part: bool = False

    @property
    def layout(self) -> Layout:
        return self.operation.layout if self.window is None else Layout.WINDOWS

    @property
    def steps(self) -> object:
        return self.operation.steps if isinstance(self.operation, Transform) else None

    @property
    def step_count(self) -> int:
        return checks.as_whole(self.steps) or len(cast(list[object], self.steps))

    @property
    def needs_grid(self) -> bool:
        operation = self.operation
        return isinstance(operation, Transform) and (operation.needs_grid or self.steps is not None)

    @property
    def model(self) -> Auto | None:
        """With the breaks and covariates that are to be placed."""
        auto = next((one for one in self.operation.estimators if isinstance(one, Auto)), None)
        return dataclasses.replace(auto, **self.own) if auto and self.own else auto

    @property
    def reads_labels(self) -> bool:
        """Whether only the labels of time can say that the call will work."""
        return self.needs_grid or bool(self.own) or bool(self.model and self.model.regressor_count)

    def with_own(self, covariates: tuple[str, ...], breaks: int) -> "Call":
        """For series that each have these covariates, and up to so many breaks."""
        named: dict[str, Any] = {}
        if covariates:
            named["covariates"] = Covariates(covariates, np.empty((0, 0)), None)
        if breaks:
            named["breaks"] = tuple(f"break_{k + 1}" for k in range(breaks))
        operation = with_model(self.operation, lambda auto: dataclasses.replace(auto, **named))
        return self._replace(operation=operation, own=dict.fromkeys(named))

    def settings(self) -> dict[str, object]:
        groups = {} if self.groups is None else {"groups": list(map(str, self.groups))}
        window = {} if self.window is None else {"window": str(self.window)}
        return self.operation.settings() | groups | window


class Plan(NamedTuple):
    """A call on one axis."""

    #: As it came, and its operation as that runs here.
    call: Call
    operation: Operation
    axis: TimeAxis
    timing: Timing
    bounds: Bounds | None
    #: The labels that come next, in time order.
    future: pd.Index | None
    #: The rows that are read, by their number in time order, unless all are.
    kept: Ints | None
    #: Whether each set of series with the same times and inputs must be bound and run apart.
    in_parts: bool
    messages: list[Message]

    @property
    def layout(self) -> Layout:
        return self.call.layout

    @property
    def schema(self) -> Schema:
        return self.operation.schema

    @property
    def time_shape(self) -> tuple[int, ...]:
        """That of a result's axis of time, if it has one."""
        if self.bounds is not None:
            return (len(self.bounds.rows),)
        if self.layout is Layout.FUTURE:
            return (self.call.step_count,)
        return (self.axis.size,) * (self.layout is Layout.ROWS)

    def settings(self) -> dict[str, object]:
        return self.call._replace(operation=self.operation).settings()

    def as_given(self) -> tuple[Ints | slice, Ints | slice]:
        """For results along time: their rows in the input, and how to put them in that order."""
        if self.bounds is not None:
            return self.axis.as_given(self.bounds.rows)
        ordered = self.axis.order is None or self.layout is Layout.FUTURE
        return slice(None), slice(None) if ordered else np.argsort(cast(Ints, self.axis.order))


def read_steps(steps: object) -> object:
    """A count, or labels that can be read more than once."""
    if checks.as_whole(steps) is None and np.iterable(steps) and not isinstance(steps, str | bytes):
        sized = hasattr(steps, "shape")
        return steps if sized else checks.listed("steps", steps, MAX_STEPS, "labels")
    return checks.whole_number("steps", steps, 1, MAX_STEPS)


def bind(axis: TimeAxis, call: Call, checked: bool = True, first_row: int = 0) -> Plan:
    """Raise what no values could mend. An axis is not `checked` if it is only a part of the data's,
    from `first_row` on, or if it is empty since the rows are not yet known.
    """
    operation, window, model = call.operation, call.window, call.model
    # Each group has its own labels to come, and its covariates are matched with those.
    apart = call.groups is not None and operation.needs_one_axis and not call.is_part
    if checked:
        _check(axis, call)
    operation.check_limit(int(np.diff(axis.edges).max(initial=0)) * (window is None))
    bounds = None if window is None else window.bounds(axis, operation, first_row)
    if window is not None and bounds is not None and checked and call.groups is None:
        window.check_fills(bounds.longest, bounds.min_periods, axis.size)
    messages = option_messages(operation) + axis.messages_for(operation) if checked else []

    grid, future, kept, times = None, None, None, None
    regressors = Regressors()
    if call.needs_grid and axis.size and not apart:
        grid, future, regressors, kept, found = _on_grid(axis, call, checked)
        messages += found
    elif model is not None:
        model = dataclasses.replace(model, covariates=None) if call.needs_grid else model
        regressors, kept = regressors_on(model, axis, operation.preparation.n_differences > 0)
        messages += covariate_messages(model, axis, operation.preparation.kind)
    if kept is not None and window is not None:
        raise ValueError(
            f"covariates has no value at {axis.show(np.setdiff1d(range(axis.size), kept)[0])}. In "
            "windows it must cover every time: fill its gaps, or cut the data to its span."
        )
    if kept is not None and axis.offsets is not None:  # each group will drop its own rows
        apart, kept, regressors = True, None, Regressors()

    order = axis.order
    if operation.timed or axis.may_drift():
        times = axis.times()
    if kept is not None:
        order = kept if order is None else order[kept]
        times = kept.astype(np.float64) if times is None else times[kept]

    size = axis.size if call.groups is None and window is None else 0
    placement, found = _placement(axis, operation, kept)
    operation = with_model(operation, lambda auto: auto.with_regressors(regressors))
    operation = operation.bound(placement._replace(size=size, grid=grid))
    in_parts = apart or (bool(call.own) and not call.is_part)
    timing = Timing(order, times)
    return Plan(call, operation, axis, timing, bounds, future, kept, in_parts, messages + found)


def with_model(operation: Operation, change: Callable[[Auto], Auto]) -> Operation:
    if not any(isinstance(one, Auto) for one in operation.estimators):
        return operation
    each = (change(one) if isinstance(one, Auto) else one for one in operation.estimators)
    return dataclasses.replace(operation, estimators=tuple(each))


def _check(axis: TimeAxis, call: Call) -> None:
    operation, model = call.operation, call.model
    if call.groups is not None:  # a group that is too short gets a status
        operation.min_input_length()
    elif call.window is None:
        operation.check_size(axis.size, "The axis")
    if len(operation.estimators) > 1 and ("covariates" in call.own or (model and model.covariates)):
        raise ValueError("compare takes no covariates. Call auto with them on its own.")
    if model is not None and model.regressor_count:
        model = dataclasses.replace(model, covariates=None) if call.needs_grid else model
        check_regressors(model, axis, operation.preparation.n_differences > 0, call.groups is None)


def check_own(axis: TimeAxis, call: Call) -> None:
    """Raise unless the breaks and covariates of one series suit its own axis."""
    own = {k: v for k, v in call.own.items() if k == "breaks" or not call.needs_grid}
    if (model := call.model) is not None and own:
        model = dataclasses.replace(
            model, breaks=own.get("breaks"), covariates=own.get("covariates")
        )
        check_regressors(model, axis, call.operation.preparation.n_differences > 0, whole=True)


def check_dated(call: Call, is_dated: Callable[[], bool]) -> None:
    """For an axis of which little is known: raise if the call needs dates that it lacks."""
    if call.window is not None and call.window.needs_dates:
        call.window.check_dated(is_dated())
    if isinstance(call.operation, Anomalies) and seasons.needs_dates(call.operation):
        seasons.check_dated(call.operation, is_dated())


def option_messages(operation: Operation) -> list[Message]:
    """What to warn of whatever the data. A level under a half is likely meant as a test's alpha."""
    if (level := operation.level) >= 0.5:
        return []
    return [Cause.LOW_LEVEL.message(level=level, complement=1 - level)]


def _placement(
    axis: TimeAxis, operation: Operation, kept: Ints | None
) -> tuple[Placement, list[Message]]:
    placement, messages = Placement(), list[Message]()
    if axis.size == 0:
        return placement, messages
    if operation.timed:
        placement = Placement(0, axis.index_unit(), axis.slope_unit(operation.per))
    if periods := operation.periods:
        inside = inside_each(periods, axis)
        lengths = lengths_of(periods, inside, axis)
        inside = inside if kept is None else [period[kept] for period in inside]
        placement = placement._replace(periods=Periods(inside, lengths, axis.edges))
    if isinstance(operation, Anomalies):
        (reference,) = placement.periods.inside or [np.empty(0, bool)]
        design, messages = seasons.design_on(operation, axis, reference)
        placement = placement._replace(design=design)
    return placement, messages


def _on_grid(
    axis: TimeAxis, call: Call, checked: bool
) -> tuple[Grid, pd.Index | None, Regressors, Ints | None, list[Message]]:
    """Put the record and its future on even steps, with the regressors over both."""
    n, operation, future = axis.size, call.operation, None
    count = 0 if call.steps is None else call.step_count
    refusal = f"{operation.method} over so many steps", "Ask for fewer steps"
    checks.fits(refusal[0], 8 * COPIES * (n + count), refusal[1])
    try:
        future = next_labels(axis, call.steps) if call.steps is not None else None
    except ValueError:
        if call.window is None:  # the leads of a window count rows, and need no labels
            raise
    even = Steps.of(axis, future, (call.model or Auto()).listed_cycles)
    labels, whole, labelled = even.labels, even.axis, even.places
    places = np.r_[labelled, labelled[-1] + 1 + np.arange(n + count - whole.size)]
    checks.fits(refusal[0], 8 * COPIES * int(places[-1]), refusal[1])

    steps, differenced = np.arange(places[-1] + 1), operation.preparation.n_differences > 0
    model = _with_rows_in_order(call.model or Auto(), axis, whole.size, call.window is not None)
    regressors, kept = regressors_on(model, whole, differenced)
    kept = np.arange(whole.size) if kept is None else kept
    lacking = np.setdiff1d(np.arange(n, len(places)), kept) if model.covariates else kept[:0]
    if len(lacking) and call.window is None:
        raise ValueError(
            f"covariates has no value at {labels[lacking[0]]}. It must reach over the steps "
            "ahead: extend it, or ask for fewer."
        )
    if model.covariates and checked:
        check_regressors(model, whole, differenced, call.groups is None, n)
    covariates = np.array([np.interp(steps, places[kept], row) for row in regressors.covariates])
    covariates = covariates.reshape(-1, len(steps))
    covariates[:, places[lacking]] = np.nan

    used = kept[kept < n]
    inside = regressors.breaks < len(used)
    regressors = regressors._replace(
        breaks=regressors.breaks[inside], break_numbers=regressors.break_numbers[inside]
    )
    calendar, days = even.seasons_and_days(len(steps))
    days, (times, regressors) = days[used] if len(days) else days, even.timed(regressors)
    # Open times are counted by the local clock already.
    regressors = regressors if times is None else regressors._replace(clock=np.empty(0))
    clock = regressors.clock
    grid = Grid(
        places[used],
        places[n:] if count else places,
        calendar,
        days,
        covariates,
        clock[places[kept].searchsorted(steps).clip(max=len(kept) - 1)] if len(clock) else clock,
        even.periods(regressors.calendar, times),
        even.origin(),
        None if times is None else times[used],
    )
    messages = covariate_messages(model, whole, operation.preparation.kind)
    messages += [Cause.CLOSED.message(label=label) for label in even.closed()[:1]]
    return grid, future, regressors, None if len(used) == n else used, messages


def _with_rows_in_order(model: Auto, axis: TimeAxis, size: int, windowed: bool) -> Auto:
    """Covariates without labels go with the data's rows, and then with the steps ahead."""
    given, n = model.covariates, axis.size
    if given is None or given.index is not None or given.values.shape[1] < n:
        return model
    if given.values.shape[1] == n < size and not windowed:
        raise ValueError(
            f"covariates has {n:,} rows, and must reach over the steps ahead: {size:,}."
        )
    past = given.values[:, :n] if axis.order is None else given.values[:, axis.order]
    ahead = given.values[:, n:]
    if windowed:
        ahead = np.hstack([ahead, np.full((len(past), size - n), np.nan)])[:, : size - n]
    covariates = dataclasses.replace(given, values=np.hstack([past, ahead]))
    return dataclasses.replace(model, covariates=covariates)
