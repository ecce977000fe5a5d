"""Warn of the statuses, the quality flags and the drifting spacing that a run in memory found."""

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.operation import (
    Operation,
    Output,
    Transform,
    WarningContext,
    series_with,
)
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.quality_flags import (
    DIFFERENCED_TWICE,
    FILL,
    RANDOM_WALK,
    TIES,
    QualityFlags,
    fill_values,
)
from hurst_accessor.engine.results import MISSING, UNFILLED, Status
from hurst_accessor.engine.sources import SeriesArray, Source
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.time_index import RUN, coarse_step, may_drift, runs_one_way
from hurst_accessor.numerics.types import Bools, Codes, Floats, Ints, Namer

from .model import spread
from .outliers import wild_value_messages
from .report import counted, of_examined, some_names

_SERIES_NAMED = 8
_MIMICKED_BY_OUTLIERS = ("out_of_range", "short_memory")
_MIMIC_A_WALK = ("shifts", "trend")
_WARNED = Status.INVALID, Status.TOO_SHORT, Status.CONSTANT, Status.NONSTATIONARY
# With fewer values missing than this, gaps alone cannot make the spacing drift.
_MIN_MISSING = 0.06
_MAX_SERIES = 64


def messages_for(operation: Operation, context: WarningContext) -> list[Message]:
    """All that a finished run should warn of."""
    status, messages = context.output.status.reshape(-1), flag_messages(operation, context)
    if np.count_nonzero(status):
        if operation.warns_of_statuses or not operation.reports_statuses:
            messages += status_messages(status, context.name, context.offsets)
        if context.offsets is not None:
            messages += _unfilled_messages(status, context.name, context.offsets)
    own = operation.messages(context)
    if own and context.source.count == 1 and any(m.cause == "outliers" for m in messages):
        own = [m for m in own if m.cause not in _MIMICKED_BY_OUTLIERS]
    if context.source.count == 1 and any(m.cause in _MIMIC_A_WALK for m in own):
        messages = [m for m in messages if m.cause != "nonstationary"]
    return messages + spacing_messages(operation, context) + own


def status_messages(status: Codes, name: Namer, offsets: Ints | None = None) -> list[Message]:
    """For the statuses of series, or with `offsets` of windows."""
    messages, unit = [], "series" if offsets is None else "windows"
    for code in _WARNED if np.count_nonzero(status) else ():
        if count := np.count_nonzero(affected := status == code.value):
            rows = np.flatnonzero(affected if offsets is None else series_with(affected, offsets))
            series = f"{count:,} of {len(status):,} {unit} ({some_names(rows, name)})"
            messages.append(Cause[code.name].message(series=series))
    return messages


def _unfilled_messages(status: Codes, name: Namer, offsets: Ints) -> list[Message]:
    """For the series of which no window has enough values."""
    if len(offsets) == 1 and np.count_nonzero(status) < len(status):
        return []
    has_data = series_with(status != MISSING, offsets)
    never = ~series_with((status != MISSING) & (status != UNFILLED), offsets)
    # A series with no data at all is usually masked land, so it is named only if all are.
    rows = np.flatnonzero(never if never.all() else never & has_data)
    series = f"{len(rows):,} series ({some_names(rows, name)})"
    return [Cause.NO_WINDOW_FILLED.message(series=series)] if len(rows) else []


def flag_messages(operation: Operation, context: WarningContext) -> list[Message]:
    name, flags = context.name, context.quality.flags
    messages: list[Message] = []
    if operation.warns_of_values and not operation.withstands_outliers:
        predicts = isinstance(operation, Transform) and operation.needs_grid
        wild, messages = wild_value_messages(operation.preparation.kind, context, predicts)
        if len(wild):  # a spike and its return are anticorrelated too
            flags[wild] &= ~DIFFERENCED_TWICE
    if not np.count_nonzero(flags):
        return messages
    if operation.warns_of_values:
        messages = fill_messages(context.source, flags & FILL != 0, name) + messages
    if context.offsets is not None and not operation.allows_nonstationary:
        reported = context.by_series(context.output.status.reshape(-1) == Status.NONSTATIONARY)
    else:
        reported = np.ones(len(flags), bool)
    misled = dict.fromkeys(one.label for one in operation.estimators if one.tie_sensitive)
    details = {"kind": operation.preparation.kind, "methods": ", ".join(misled)}
    for cause, affected in (
        (Cause.DIFFERENCED_TWICE, flags & DIFFERENCED_TWICE != 0),
        (Cause.TIES, flags & TIES != 0),
        (Cause.NONSTATIONARY_RECORD, (flags & RANDOM_WALK != 0) & ~reported),
    ):
        if affected.any():
            messages.append(cause.message(series=counted(affected, name), **details))
    return messages


def value_messages(rows: Floats, name: Namer, when: Namer) -> list[Message]:
    """For the fill values and wild values of series that are not themselves analysed."""
    source, quality = SeriesArray(rows), QualityFlags.blank(len(rows))
    with np.errstate(all="ignore"):
        Preparation().series(source, 0, len(rows), quality=quality)
    context = WarningContext(source, Output({}, quality.flags), name, quality, when=when)
    # A pulse, such as an eruption, is what many a covariate is for.
    quality.kurtosis[[len(np.unique(row)) < len(row) / 2 for row in rows]] = 0
    wild = wild_value_messages("noise", context)[1]
    return fill_messages(source, quality.flags & FILL != 0, name) + wild


def fill_messages(source: Source, affected: Bools, name: Namer) -> list[Message]:
    rows = np.flatnonzero(affected)[:_SERIES_NAMED].tolist()
    fills = (
        fill_values(source.load(i, i + 1), *source.offsets(i, i + 1)[:, None])[0] for i in rows
    )
    written = (
        _written(fill, *source.precision(i, i + 1)) for fill, i in zip(fills, rows, strict=True)
    )
    if not (values := list(dict.fromkeys(written))):
        return []
    return [
        Cause.FILL_VALUE.message(series=counted(affected, name), values=checks.list_first(values))
    ]


def _written(value: float, precision: float) -> str:
    """The fewest digits that equal the value in the data's own type."""
    return str(np.float32(value) if precision > 1e-9 else value).removesuffix(".0")


def spacing_messages(operation: Operation, context: WarningContext) -> list[Message]:
    source, sizes, dated = context.source, context.quality.sizes, context.source.times is not None
    if not (operation.warns_of_drift and (dated or sizes.min(initial=1 << 62) < source.length)):
        return []
    methods = dict.fromkeys(one.label for one in operation.estimators if not isinstance(one, Auto))
    drops = operation.preparation.missing == "drop"
    gappy = drops & (sizes < (1 - _MIN_MISSING) * np.diff(source.offsets(0, source.count)))
    suspects = np.flatnonzero((gappy | dated) & (sizes > 2 * RUN))
    if not methods or len(suspects) == 0:
        return []
    drifting, examined = [], spread(suspects, _MAX_SERIES).tolist()
    for i in examined:
        times = source.time_index(i, i + 1).times
        times = times[np.isfinite(source.load(i, i + 1))] if drops else times
        if (
            may_drift(np.abs(np.diff(times[::RUN])))
            and runs_one_way(times[::RUN])
            and coarse_step(times)
        ):
            drifting.append(i)
    if not drifting:
        return []
    series = of_examined(np.array(drifting), len(examined), context.name)
    return [Cause.DRIFTING_SPACING.message(series=series, method=", ".join(methods))]
