"""Name the series that a check concerns, and give one warning for all the checks."""

import inspect
import os
import warnings

import numpy as np

from hurst_accessor import checks
from hurst_accessor.messages import HurstWarning, Message
from hurst_accessor.numerics.types import Bools, Ints, Namer
from hurst_accessor.options import is_silenced

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def some_names(index: Ints, name: Namer) -> str:
    return checks.list_first([name(int(i)) for i in index[:3]], len(index))


def counted(affected: Bools, name: Namer) -> str:
    rows = np.flatnonzero(affected)
    return f"{len(rows):,} of {len(affected):,} series ({some_names(rows, name)})"


def warn(messages: list[Message]) -> None:
    """Give one warning, at the user's own line, for the causes that are not silenced."""
    messages = messages and [m for m in dict.fromkeys(messages) if not is_silenced(m.cause)]
    if not messages:
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warning = HurstWarning("\n".join(f"{text} [{cause}]" for cause, text in messages))
    warning.causes = tuple(dict.fromkeys(cause for cause, _ in messages))
    warnings.warn(warning, stacklevel=level)
