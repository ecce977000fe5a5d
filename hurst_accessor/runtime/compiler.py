"""Compile kernels with numba. This is imported only when the first one is needed."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from .linking import EXTENSIONS, LINKED, Linked
from .progress import CompilingNotice
from .threads import in_dask_task

_dispatchers: dict[Linked, Any] = {}
_sources: set[object] = set()
_registered: set[Linked] = set()


class _Local(threading.local):
    cached_only = False
    notice: CompilingNotice | None = None


_local = _Local()


def dispatcher_of(linked: Linked) -> Callable[..., Any] | None:
    """None if numba has been told to compile nothing."""
    if cast(Any, numba.config).DISABLE_JIT:
        return None
    with global_compiler_lock:
        while EXTENSIONS:
            EXTENSIONS.pop(0)()
        for callee in set(LINKED.values()) - _registered:
            _register(callee)
        if linked not in _dispatchers:
            _dispatchers[linked] = _dispatcher(linked)
            _sources.add(linked.source)
    return cast(Callable[..., Any], _dispatchers[linked])


def _options(linked: Linked) -> dict[str, object]:
    return {
        "error_model": "numpy",
        "fastmath": set(linked.flags) or False,
        "no_cfunc_wrapper": True,
    }


def _register(linked: Linked) -> None:
    def implementation(*args: object, **kwargs: object) -> Callable[..., Any]:
        return linked.source

    cast(Any, overload)(linked.name, jit_options=_options(linked), strict=False)(implementation)
    _registered.add(linked)


def _dispatcher(linked: Linked) -> Any:
    def build(cache: bool) -> Any:
        return cast(Any, numba.njit)(nogil=True, cache=cache, **_options(linked))(linked.source)

    try:
        return build(cache=True)
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return build(cache=False)


@contextlib.contextmanager
def only_from_cache(wanted: bool) -> Iterator[None]:
    """Inside, a kernel that numba's cache lacks raises LookupError, and has not run."""
    _local.cached_only = wanted
    try:
        yield
    finally:
        _local.cached_only = False


class _Listener(event.Listener):
    """Numba tells this when it has not found a function in its cache, and will compile it."""

    def on_start(self, started: Any) -> None:
        if not self._is_ours(started):
            return
        if _local.cached_only:
            raise LookupError("not in the cache")
        _local.notice = None if in_dask_task() else CompilingNotice()

    def on_end(self, ended: Any) -> None:
        if self._is_ours(ended) and _local.notice is not None:
            _local.notice.close()
            _local.notice = None

    @staticmethod
    def _is_ours(one: Any) -> bool:
        dispatcher = one.data["dispatcher"]
        return dispatcher.py_func in _sources and bool(dispatcher.targetoptions.get("nogil"))


event.register("numba:compile", _Listener())
