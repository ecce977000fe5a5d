"""Checks of users' arguments, with messages that say what would work."""

import difflib
import itertools
import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from hurst_accessor.machine import available_memory

#: No series is longer than this, so no count need be.
MAX_LENGTH = 1 << 40
# A product such as 0.29 * 100 misses a whole number by a rounding error.
_NEARLY = 1e-15
SURELY_FITS = 1 << 26


class _Brief(reprlib.Repr):
    def repr_int(self, x: int, level: int) -> str:
        # Python refuses to write out thousands of digits.
        return repr(x) if abs(x) < 10**20 else f"{'-' * (x < 0)}1e{math.log10(abs(x)):.0f}"


_BRIEF = _Brief()
_BRIEF.maxstring = _BRIEF.maxother = 80


def shown(value: object) -> str:
    """As `repr`, but short whatever the value."""
    return _BRIEF.repr(value)


def suggestion(given: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" when a known name is close to the given one."""
    word = given[:80] if isinstance(given, str) else shown(given)
    close = difflib.get_close_matches(word, [str(name) for name in known], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(
            f"{name} must be one of {listed}, not {shown(value)}.{suggestion(value, choices)}"
        )


def as_whole(value: object) -> int | None:
    """The integer that a number is, be it written as a float; None for anything else."""
    if isinstance(value, bool | np.timedelta64):
        return None
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating) and math.isfinite(number := float(value)):
        return round(number) if abs(number - round(number)) <= _NEARLY * abs(number) else None
    return None


def whole_number(name: str, value: object, minimum: int, maximum: int | None = None) -> int:
    if (whole := as_whole(value)) is None:
        raise TypeError(f"{name} must be a whole number of at least {minimum}, not {shown(value)}.")
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {shown(whole)}.")
    if maximum is not None and whole > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {shown(whole)}.")
    return whole


def real_number(
    name: str, value: object, low: float, high: float = math.inf, *, ends: str = "()"
) -> float:
    """Check a number against an interval whose `ends` are written as in mathematics."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
    value = value.item() if isinstance(value, np.floating) else value
    if is_real and -1e308 < cast(float, value) < 1e308:
        number = float(cast(float, value))
        closed = (number, ends[0]) == (low, "[") or (number, ends[1]) == (high, "]")
        if closed or low < number < high:
            return number
    raise (ValueError if is_real else TypeError)(
        f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, not {shown(value)}."
    )


def confidence_level(level: object) -> float:
    if isinstance(level, str):
        raise TypeError(f"level must be a number. For a dimension, write dim={level!r}.")
    return real_number("level", level, 0, 0.999, ends="(]")


def period(name: str, given: object) -> slice:
    if not isinstance(given, slice) or given.step is not None:
        raise TypeError(
            f"{name} must be a slice with no step, such as slice('1961', '1990'), not "
            f"{shown(given)}."
        )
    for end in (given.start, given.stop):
        label(f"Each end of {name}", end)
    return given


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}.")
    return bool(value)


def label(name: str, value: object) -> None:
    """Check that a value could name a dimension, a column or a level."""
    try:
        hash(value), bool(value == 0)  # pd.NA is neither equal nor unequal
    except TypeError:
        raise TypeError(f"{name} must be one name or number, not {shown(value)}.") from None


def listed(name: str, values: object, limit: int, what: str) -> list[object]:
    """The members of a collection, which may be endless."""
    try:
        # Bytes would pass for a list of small numbers.
        members = iter(cast(Iterable[object], None if isinstance(values, bytes) else values))
    except TypeError:
        raise TypeError(f"{name} must be a list of {what}, not {shown(values)}.") from None
    if len(result := list(itertools.islice(members, limit + 1))) > limit:
        raise ValueError(f"{name} may hold at most {limit:,} {what}. Give fewer.")
    return result


def fits(subject: str, size: int, remedy: str) -> None:
    """Refuse work that needs `size` bytes, if memory cannot hold that."""
    if size > SURELY_FITS and size > (available := available_memory()):
        raise ValueError(
            f"{subject} would take {shown(-(-size // 10**9))} GB, and there are "
            f"{available / 1e9:,.1f} GB of memory. {remedy}."
        )


def list_first(names: Sequence[object], total: int | None = None, limit: int = 3) -> str:
    """List the first few names, and count the rest."""
    first = ", ".join(map(str, names[:limit]))
    rest = (len(names) if total is None else total) - min(limit, len(names))
    return f"{first} and {rest:,} more" if rest > 0 else first


def ends_of(period: slice) -> list[object]:
    """A slice's two ends, as plain values."""
    ends = (
        end.item() if isinstance(end, np.number) else end for end in (period.start, period.stop)
    )
    return [end if end is None or isinstance(end, int | float) else str(end) for end in ends]
