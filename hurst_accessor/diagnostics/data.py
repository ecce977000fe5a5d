"""Warn of the statuses and the quality flags that a run in memory found."""

import numpy as np

from hurst_accessor import checks
from hurst_accessor.diagnostics.report import counted, series_with, some_names
from hurst_accessor.engine.analysis import Analysis, Review
from hurst_accessor.engine.quality_flags import (
    DIFFERENCED_TWICE,
    FILL,
    RANDOM_WALK,
    TIES,
    fill_values,
)
from hurst_accessor.engine.results import STATUS
from hurst_accessor.engine.sources import Source
from hurst_accessor.engine.status import (
    CONSTANT,
    INVALID,
    MISSING,
    NONSTATIONARY,
    TOO_SHORT,
    UNFILLED,
    Status,
)
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Codes, Flags, Ints, Namer

_SERIES_NAMED = 8


def collect_messages(analysis: Analysis, review: Review) -> list[Message]:
    """All that a finished run should warn of."""
    status, notes = review.outcome.status.reshape(-1), flag_notes(analysis, review)
    if np.count_nonzero(status):
        if analysis.warns_of_statuses or STATUS not in analysis.result.fields:
            notes += status_notes(status, review.name, review.firsts)
        if review.firsts is not None:
            notes += _unfilled_notes(status, review.name, review.firsts)
    return notes + analysis.notes(review)


def status_notes(status: Codes, name: Namer, firsts: Ints | None = None) -> list[Message]:
    """For the statuses of series, or with `firsts` of windows."""
    notes, unit = [], "series" if firsts is None else "windows"
    for code in (INVALID, TOO_SHORT, CONSTANT, NONSTATIONARY):
        if count := np.count_nonzero(affected := status == code):
            rows = np.flatnonzero(affected if firsts is None else series_with(affected, firsts))
            series = f"{count:,} of {len(status):,} {unit} ({some_names(rows, name)})"
            notes.append(Cause[Status(code).name].message(series=series))
    return notes


def _unfilled_notes(status: Codes, name: Namer, firsts: Ints) -> list[Message]:
    """For the series of which no window has enough values."""
    if len(firsts) == 1 and np.count_nonzero(status) < len(status):
        return []
    has_data = series_with(status != MISSING, firsts)
    never = ~series_with((status != MISSING) & (status != UNFILLED), firsts)
    # A series with no data at all is usually masked land, so it is named only if all are.
    rows = np.flatnonzero(never if never.all() else never & has_data)
    series = f"{len(rows):,} series ({some_names(rows, name)})"
    return [Cause.NO_WINDOW_FILLED.message(series=series)] if len(rows) else []


def flag_notes(analysis: Analysis, review: Review) -> list[Message]:
    if not np.count_nonzero(marks := review.signs.marks):
        return []
    name, kind = review.name, analysis.preparation.kind
    notes = fill_notes(review.source, marks & FILL != 0, name) if analysis.warns_of_fills else []
    methods = ", ".join(dict.fromkeys(one.label for one in analysis.estimators if one.minds_ties))
    causes = {
        Cause.DIFFERENCED_TWICE: marks & DIFFERENCED_TWICE != 0,
        Cause.TIES: marks & TIES != 0,
    }
    if review.firsts is not None and not analysis.takes_walks:
        reported = series_with(review.outcome.status.reshape(-1) == NONSTATIONARY, review.firsts)
        causes[Cause.NONSTATIONARY_RECORD] = (marks & RANDOM_WALK != 0) & ~reported
    for cause, affected in causes.items():
        if affected.any():
            notes.append(cause.message(series=counted(affected, name), kind=kind, methods=methods))
    return notes


def fill_notes(source: Source, affected: Flags, name: Namer) -> list[Message]:
    rows = np.flatnonzero(affected)[:_SERIES_NAMED].tolist()
    fills = (fill_values(source.load(i, i + 1), source.offsets(i, i + 1))[0] for i in rows)
    if not (values := list(dict.fromkeys(map(_written, fills)))):
        return []
    return [Cause.FILL_VALUE.message(series=counted(affected, name), values=checks.a_few(values))]


def _written(value: float) -> str:
    """The fewest digits that give the value back, be it a float32."""
    single = np.float32(value if abs(value) < 1e38 else 0)
    return str(single if single == value else value).removesuffix(".0")
