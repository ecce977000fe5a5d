"""What became of each series, and the one warning that reports it."""

import enum
import inspect
import os
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.types import Codes, Flags, Ints


class HurstWarning(UserWarning):
    """Some estimates are NaN or doubtful. A call gives at most one, which says what to do."""


class Status(enum.IntEnum):
    """The codes are stored in users' files, so they never change."""

    OK = 0
    MISSING = 1
    INVALID = 2
    TOO_SHORT = 3
    CONSTANT = 4
    NONSTATIONARY = 5
    OUT_OF_RANGE = 6


STATUS_NAMES = [status.name.lower() for status in Status]
# Plain integers, for kernels.
OK, MISSING, INVALID, TOO_SHORT, CONSTANT, NONSTATIONARY, OUT_OF_RANGE = map(int, Status)
#: A window with fewer than min_periods values. Users see it as too_short, with no warning.
UNFILLED = len(Status)

_ADVICE = {
    INVALID: "H is NaN. A price is zero or less, or a step overflows: mask it, or use kind='walk'",
    TOO_SHORT: "H is NaN. Too few values are left for this method: select those with more data",
    CONSTANT: "H is NaN. There is no variation, overall or at some scale: drop the flat stretches",
    NONSTATIONARY: (
        "H is doubtful. This looks like a price or a cumulative sum: pass kind='price' or "
        "kind='walk', or remove the trend with anomalies()"
    ),
}
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def series_with(flags: Flags, firsts: Ints) -> Flags:
    """Whether each series has a flagged window. Those of series i start at `firsts[i]`."""
    found, filled = np.zeros(len(firsts), bool), np.diff(firsts, append=len(flags)) > 0
    found[filled] = np.logical_or.reduceat(flags, firsts[filled])
    return found


def findings(status: Codes, name: Callable[[int], str], firsts: Ints | None = None) -> list[str]:
    """Describe the statuses that deserve a warning: of series, or with `firsts` of windows."""
    notes: list[str] = []
    if not np.count_nonzero(status):
        return notes
    for code, advice in _ADVICE.items():
        affected = status == code
        if count := np.count_nonzero(affected):
            where = np.flatnonzero(affected if firsts is None else series_with(affected, firsts))
            names = some_names(where, name)
            unit = "series" if firsts is None else "windows"
            notes.append(
                f"{STATUS_NAMES[code]}: {count:,} of {len(status):,} {unit} ({names}). {advice}."
            )
    return notes


def never_filled(status: Codes, name: Callable[[int], str], firsts: Ints) -> list[str]:
    """Describe the series of which no window has enough values."""
    if len(firsts) == 1 and np.count_nonzero(status) < len(status):
        return []
    has_data = series_with(status != MISSING, firsts)
    never = ~series_with((status != MISSING) & (status != UNFILLED), firsts)
    # A series with no data at all is a land mask, and needs no word unless all are.
    where = np.flatnonzero(never if never.all() else never & has_data)
    if len(where) == 0:
        return []
    return [
        f"too_short: no window of {len(where):,} series ({some_names(where, name)}) has enough "
        "values, so H is NaN throughout. Lower min_periods, shorten the window or fill the gaps."
    ]


def some_names(places: Ints, name: Callable[[int], str]) -> str:
    return checks.a_few([name(int(i)) for i in places[:3]], len(places))


def warn(notes: Sequence[str]) -> None:
    """Give one warning for all the notes, at the user's own line."""
    if not notes:
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn("\n".join(dict.fromkeys(notes)), HurstWarning, stacklevel=level)
