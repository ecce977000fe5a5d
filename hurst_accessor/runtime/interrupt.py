"""Let long work on a helper thread end soon after the call that it belongs to."""

import contextvars
import threading
from concurrent.futures import CancelledError

stop_signal: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar(
    "stop_signal", default=None
)


def checkpoint() -> None:
    stop = stop_signal.get()
    if stop is not None and stop.is_set():
        raise CancelledError
