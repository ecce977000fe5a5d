"""Survive a fork. The child has only the thread that forked, so no other may hold a lock."""

import importlib
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

# These are imported on first use, in any thread, and an import holds a lock too.
_IMPORTED_LATE = ("scipy.fft", "scipy.signal", "scipy.special", "pywt", f"{__package__}.compiler")


def around_fork(
    before: Callable[[], object], in_parent: Callable[[], object], in_child: Callable[[], object]
) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before, after_in_parent=in_parent, after_in_child=in_child)


class ProcessLock:
    """A lock for the life of a process. A child gets a new one."""

    def __init__(self) -> None:
        self._renew()
        around_fork(bool, bool, self._renew)

    def _renew(self) -> None:
        self.lock = threading.RLock()


_held: list[Any] = []


def _before_fork() -> None:
    """Wait for imports and for the compiler."""
    for name in _IMPORTED_LATE:
        if name in sys.modules:
            importlib.import_module(name)
    if (compiler := sys.modules.get(_IMPORTED_LATE[-1])) is not None:
        compiler.global_compiler_lock.acquire()
        _held.append(compiler.global_compiler_lock)


def _after_fork() -> None:
    if _held:
        _held.pop().release()


around_fork(_before_fork, _after_fork, _after_fork)
