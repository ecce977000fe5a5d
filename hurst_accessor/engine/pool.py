"""Run short tasks on threads, stopping promptly on an error or Ctrl-C."""

import contextlib
import contextvars
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from hurst_accessor.engine.progress import Progress
from hurst_accessor.options import worker_count

T = TypeVar("T")

_in_dask = contextvars.ContextVar("in_dask", default=False)
_stop: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar("stop", default=None)


@contextlib.contextmanager
def inside_dask_task() -> Iterator[None]:
    """One thread and no bar: dask owns the parallelism and the progress."""
    token = _in_dask.set(True)
    try:
        yield
    finally:
        _in_dask.reset(token)


def checkpoint() -> None:
    """Leave a long task early if the call that it belongs to has ended."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise CancelledError


def run_tasks(
    work: Callable[[T], None], tasks: Sequence[T], description: str, threaded: bool = True
) -> None:
    """Call `work` on every task, with numpy's floating-point warnings off."""
    if len(tasks) <= 1 or _in_dask.get():
        with np.errstate(all="ignore"):
            for task in tasks:
                work(task)
        return

    waiting: queue.SimpleQueue[T] = queue.SimpleQueue()
    for task in tasks:
        waiting.put(task)
    stop, progress = threading.Event(), Progress(len(tasks), description)

    def drain(report: bool) -> None:
        token = _stop.set(stop)
        try:
            with np.errstate(all="ignore"):
                while not stop.is_set():
                    try:
                        task = waiting.get_nowait()
                    except queue.Empty:
                        return
                    work(task)
                    if report:
                        progress.update(len(tasks) - waiting.qsize())
        except CancelledError:
            return  # the thread that stopped the call raises its own error
        except BaseException:
            stop.set()
            raise
        finally:
            _stop.reset(token)

    # The calling thread works too, so it is always in Python soon enough to see Ctrl-C.
    helper_count = min(worker_count(), len(tasks)) - 1 if threaded else 0
    executor = ThreadPoolExecutor(max(helper_count, 1), thread_name_prefix="hurst")
    try:
        helpers = [executor.submit(drain, False) for _ in range(helper_count)]
        drain(True)
        for helper in helpers:
            helper.result()
    finally:
        stop.set()
        executor.shutdown(wait=False)
        progress.close()
