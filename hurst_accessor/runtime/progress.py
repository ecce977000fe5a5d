"""A progress bar that appears only when a call turns out to be long and someone is watching."""

import contextlib
import contextvars
import importlib.util
import sys
import threading
import time
from typing import Any, cast

from hurst_accessor.options import progress_wanted

_DELAY_SECONDS = 2.0
_call: contextvars.ContextVar["OneCall | None"] = contextvars.ContextVar("call", default=None)
_COMPILING = "Compiling for first use. Later calls and sessions reuse this; see ha.precompile()."


class OneCall:
    """Time the stages inside as one, so that many short stages show a bar too."""

    __slots__ = ("_token", "line", "started")

    def __enter__(self) -> None:
        self.started, self.line = time.monotonic(), cast(Any, None)
        self._token = None if _call.get() else _call.set(self)

    def __exit__(self, *exception: object) -> None:
        if self._token is not None:
            _call.reset(self._token)
        if self.line is not None:
            self.line.close()


class CompilingNotice:
    """A line that says why a call is slow. Once shown, it stays until the call ends."""

    def __init__(self) -> None:
        self._call, self._line, self._timer = _call.get(), cast(Any, None), None
        if (
            progress_wanted()
            and (self._call is None or self._call.line is None)
            and (bar := _bar_type())
        ):
            self._timer = threading.Timer(max(_due() - time.monotonic(), 0), self._show, [bar])
            with contextlib.suppress(RuntimeError):  # no thread may start while Python exits
                self._timer.start()

    def _show(self, bar: Any) -> None:
        self._line = bar(desc=_COMPILING, bar_format="{desc}", leave=False)

    def close(self) -> None:
        if self._timer is not None and self._timer.ident is not None:
            self._timer.cancel()
            self._timer.join()
        if self._call is not None:
            self._call.line = self._line if self._call.line is None else self._call.line
        elif self._line is not None:
            self._line.close()


def _due() -> float:
    return (call.started if (call := _call.get()) else time.monotonic()) + _DELAY_SECONDS


class Progress:
    def __init__(self, total: int, description: str) -> None:
        self._total, self._description = total, description
        self._due = _due()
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
