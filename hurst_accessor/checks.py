"""Checks of users' arguments, with messages that say what would work."""

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence

import numpy as np


def suggestion(given: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" when a known name is close to the given one."""
    close = difflib.get_close_matches(str(given), [str(name) for name in known], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(
            f"{name} must be one of {listed}, not {value!r}.{suggestion(value, choices)}"
        )


def whole_number(name: str, value: object, minimum: int, maximum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    if maximum is not None and value > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {value}.")
    return int(value)


def real_number(
    name: str, value: object, low: float, high: float = math.inf, *, ends: str = "()"
) -> float:
    """Check a number against an interval whose `ends` are written as in mathematics."""
    wanted = f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(wanted)
    number = float(value)
    on_end = (number == low and ends[0] == "[") or (number == high and ends[1] == "]")
    if not (low < number < high or on_end):
        raise ValueError(wanted)
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def a_few(names: Sequence[object], total: int | None = None, most: int = 3) -> str:
    """List the first few names, and count the rest."""
    shown = ", ".join(map(str, names[:most]))
    rest = (len(names) if total is None else total) - min(most, len(names))
    return f"{shown} and {rest:,} more" if rest > 0 else shown
