"""Name the series that a check concerns, and give one warning for all the checks."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from hurst_accessor import checks
from hurst_accessor.messages import HurstWarning, Message
from hurst_accessor.numerics.types import Bools, Ints, Namer
from hurst_accessor.options import is_silenced

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_unwarned = ContextVar("unwarned", default=False)


def some_names(index: Ints, name: Namer) -> str:
    return checks.list_first([name(int(i)) for i in index[:3]], len(index))


def counted(affected: Bools, name: Namer) -> str:
    rows = np.flatnonzero(affected)
    return f"{len(rows):,} of {len(affected):,} series ({some_names(rows, name)})"


def of_examined(series: Ints, examined: int, name: Namer, unit: str = "series") -> str:
    """For a check of a sample. Several windows may be of one of the `series`."""
    names = some_names(np.array(list(dict.fromkeys(series.tolist()))), name)
    return f"{len(series):,} of {examined:,} {unit} examined ({names})"


@contextlib.contextmanager
def unwarned() -> Iterator[None]:
    """For our own calls on our own data. Python's own filters are not safe under threads."""
    token = _unwarned.set(True)
    try:
        yield
    finally:
        _unwarned.reset(token)


def warn(messages: list[Message]) -> None:
    """Give one warning, at the user's own line, for the causes that are not silenced."""
    messages = messages and [m for m in dict.fromkeys(messages) if not is_silenced(m.cause)]
    if not messages or _unwarned.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warning = HurstWarning("\n".join(f"{text} [{cause}]" for cause, text in messages))
    warning.causes = tuple(dict.fromkeys(cause for cause, _ in messages))
    warnings.warn(warning, stacklevel=level)
