"""Run short tasks on threads, stopping promptly on an error or Ctrl-C."""

# Dask is imported late and needs these two, which fail to import once the main thread has ended.
import concurrent.futures.process
import concurrent.futures.thread  # noqa: F401
import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextvars import ContextVar, copy_context
from typing import TypeVar

import numpy as np

from hurst_accessor.options import worker_count

from .progress import Progress

T = TypeVar("T")

_in_dask = ContextVar("in_dask", default=False)
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)
_POLL_SECONDS = 0.1


@contextlib.contextmanager
def inside_dask_task() -> Iterator[None]:
    """One thread and no bar: dask owns the parallelism and the progress."""
    token = _in_dask.set(True)
    try:
        yield
    finally:
        _in_dask.reset(token)


def in_dask_task() -> bool:
    return _in_dask.get()


def run_tasks(
    work: Callable[[T], None],
    tasks: Sequence[T],
    description: str,
    threaded: bool = True,
    slow: bool = False,
) -> None:
    """Call `work` on every task, with numpy's floating-point warnings off.

    If a task may be `slow`, the calling thread only watches, and so can always see Ctrl-C.
    """
    watching = slow and threaded
    if len(tasks) <= 1 - watching or _in_dask.get():
        with np.errstate(all="ignore"):
            for task in tasks:
                work(task)
        return

    pending: queue.SimpleQueue[T] = queue.SimpleQueue()
    for task in tasks:
        pending.put(task)
    stop, progress = threading.Event(), Progress(len(tasks), description)
    done: list[T] = []

    def drain(report: bool) -> None:
        token = stop_signal.set(stop)
        try:
            with np.errstate(all="ignore"):
                while not stop.is_set():
                    try:
                        task = pending.get_nowait()
                    except queue.Empty:
                        return
                    work(task)
                    done.append(task)
                    if report:
                        progress.update(len(done))
        except CancelledError:
            return  # the thread that stopped the call raises its own error
        except BaseException:
            stop.set()
            raise
        finally:
            stop_signal.reset(token)

    helper_count = min(worker_count(), len(tasks)) - (not watching) if threaded else 0
    helpers: list[threading.Thread] = []
    errors: list[BaseException] = []

    def assist() -> None:
        try:
            drain(False)
        except BaseException as error:
            errors.append(error)

    try:
        # Not a ThreadPoolExecutor, which takes no work once the main thread has ended.
        with contextlib.suppress(RuntimeError):  # nor may any thread start then, in some Pythons
            for _ in range(helper_count):
                helper = threading.Thread(target=copy_context().run, args=[assist], name="hurst")
                helper.start()
                helpers.append(helper)
        if not (watching and helpers):
            drain(True)
        for helper in helpers:
            while helper.is_alive():
                helper.join(_POLL_SECONDS)
                progress.update(len(done))
        if errors:
            raise errors[0]
    finally:
        stop.set()
        progress.close()


def checkpoint() -> None:
    """Let long work on a helper thread end soon after the call that it belongs to."""
    stop = stop_signal.get()
    if stop is not None and stop.is_set():
        raise CancelledError
