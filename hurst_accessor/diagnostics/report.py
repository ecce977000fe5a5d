"""Name the series that a check concerns, and give one warning for all the checks."""

import inspect
import os
import warnings

import numpy as np

from hurst_accessor import checks
from hurst_accessor.messages import HurstWarning, Message
from hurst_accessor.numerics.types import Flags, Ints, Namer
from hurst_accessor.options import is_silenced

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def series_with(flags: Flags, firsts: Ints) -> Flags:
    """Whether each series has a flagged window. Those of series i start at `firsts[i]`."""
    found, filled = np.zeros(len(firsts), bool), np.diff(firsts, append=len(flags)) > 0
    found[filled] = np.logical_or.reduceat(flags, firsts[filled])
    return found


def some_names(places: Ints, name: Namer) -> str:
    return checks.a_few([name(int(i)) for i in places[:3]], len(places))


def counted(affected: Flags, name: Namer) -> str:
    where = np.flatnonzero(affected)
    return f"{len(where):,} of {len(affected):,} series ({some_names(where, name)})"


def warn(notes: list[Message]) -> None:
    """Give one warning, at the user's own line, for the causes that are not silenced."""
    if not notes or not (notes := [m for m in dict.fromkeys(notes) if not is_silenced(m.cause)]):
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warning = HurstWarning("\n".join(f"{text} [{cause}]" for cause, text in notes))
    warning.causes = tuple(dict.fromkeys(cause for cause, _ in notes))
    warnings.warn(warning, stacklevel=level)
