"""A progress bar that appears only when a call turns out to be long and someone is watching."""

import contextvars
import importlib.util
import sys
import time
from typing import Any

from hurst_accessor.options import progress_wanted

_DELAY_SECONDS = 2.0
_call_started: contextvars.ContextVar[float | None] = contextvars.ContextVar("start", default=None)


class OneCall:
    """Time the stages inside as one, so that many short stages show a bar too."""

    def __enter__(self) -> None:
        self._token = _call_started.set(_call_started.get() or time.monotonic())

    def __exit__(self, *exception: object) -> None:
        _call_started.reset(self._token)


class Progress:
    def __init__(self, total: int, description: str) -> None:
        self._total, self._description = total, description
        self._due = (_call_started.get() or time.monotonic()) + _DELAY_SECONDS
        self._bar: Any = None

    def update(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)  # with miniters=0 this also moves the clock
        elif time.monotonic() >= self._due:
            self._due = float("inf")
            if progress_wanted() and (bar := _bar_type()):
                style = {"unit": "batch", "leave": False, "miniters": 0}
                self._bar = bar(total=self._total, initial=done, desc=self._description, **style)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _bar_type() -> Any:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    in_notebook = hasattr(shell, "kernel")
    if in_notebook and importlib.util.find_spec("ipywidgets"):
        return importlib.import_module("tqdm.notebook").tqdm
    if in_notebook or (sys.stderr is not None and sys.stderr.isatty()):
        return importlib.import_module("tqdm").tqdm
    return None
