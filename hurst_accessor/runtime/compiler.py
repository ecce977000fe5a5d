"""Compile kernels with numba. This is imported only when the first one is needed."""

import contextlib
import gc
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import callconv, event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from . import disk_cache
from .linking import EXTENSIONS, LINKED, Flags, Linked, NotInCache, cannot_compile, compiler_errors
from .progress import CompilingNotice
from .threads import in_dask_task

_dispatchers: dict[Linked, Any] = {}
_sources: set[object] = set()
_registered: set[Linked] = set()


class _Local(threading.local):
    cached_only = False
    #: Whether garbage was being collected before a kernel began to compile.
    collected = False
    notice: CompilingNotice | None = None


_local = _Local()


def run(linked: Linked, args: tuple[Any, ...], failed: Exception | None) -> tuple[Any, Any]:
    """A kernel's dispatcher and its result, though that may have `failed` already.

    No fault in the cache stops it: it drops the kernel's files, and at last goes without.
    """
    dispatcher = _dispatcher_of(linked)
    for remedy in (None, _without_its_files, _without_cache)[failed is not None :]:
        if failed is not None and not _failed_before_running(dispatcher, args, failed):
            raise failed
        with global_compiler_lock, compiler_errors():
            _dispatchers[linked] = dispatcher = remedy(linked) if remedy else dispatcher
        try:
            return dispatcher, dispatcher(*args)
        except Exception as error:
            failed = error
    if not _failed_before_running(dispatcher, args, cast(Exception, failed)):
        raise cast(Exception, failed)
    raise cannot_compile(cast(Exception, failed)) from failed


def is_disabled() -> bool:
    return bool(cast(Any, numba.config).DISABLE_JIT)


def _failed_before_running(dispatcher: Any, args: tuple[Any, ...], error: Exception) -> bool:
    if isinstance(error, NotInCache | MemoryError):
        return False
    # A kernel reads no file, so an OSError comes from saving it.
    return isinstance(error, OSError) or tuple(map(numba.typeof, args)) not in dispatcher.signatures


def _dispatcher_of(linked: Linked) -> Any:
    with global_compiler_lock, compiler_errors():
        while EXTENSIONS:
            EXTENSIONS[0]()  # if it fails it stays in the list, so every call says the same
            EXTENSIONS.pop(0)
        for callee in set(LINKED.values()) - _registered:
            _register(callee)
        if linked not in _dispatchers:
            _dispatchers[linked] = _with_cache(linked)
    return _dispatchers[linked]


def _error_model(flags: Flags) -> str:
    """Numpy's, under a class of our own for each set of flags.

    Numba compiles such routines as `x ** 2` once for each class, with the flags of their first
    caller. Under its own class, our fast-math would reach the user's code, and theirs ours.
    """
    name = "-".join(["hurst", *sorted(flags)])
    if name not in callconv.error_models:
        cast(Any, callconv.error_models)[name] = type(name, (callconv.error_models["numpy"],), {})
    return name


def _options(linked: Linked) -> dict[str, object]:
    return {
        "error_model": _error_model(linked.flags),
        "fastmath": set(linked.flags) or False,
        "no_cfunc_wrapper": True,
    }


def _register(linked: Linked) -> None:
    def implementation(*args: object, **kwargs: object) -> Callable[..., Any]:
        return linked.source

    cast(Any, overload)(linked.name, jit_options=_options(linked), strict=False)(implementation)
    _registered.add(linked)


def _build(linked: Linked, cache: bool) -> Any:
    # Numba names a function's files by its qualified name.
    source = linked.source
    named = types.FunctionType(
        source.__code__, source.__globals__, None, source.__defaults__, source.__closure__
    )
    named.__qualname__ = disk_cache.name_of(linked.source)
    _sources.add(named)
    return cast(Any, numba.njit)(nogil=True, cache=cache, **_options(linked))(named)


def _with_cache(linked: Linked) -> Any:
    config = cast(Any, numba.config)
    try:
        dispatcher = _build(linked, cache=True)
    except RuntimeError:  # none of its folders is writable
        usual = config.CACHE_DIR
        try:
            config.CACHE_DIR = disk_cache.scratch_folder()
            dispatcher = _build(linked, cache=True)
        except (OSError, RuntimeError):
            return _without_cache(linked)
        finally:
            config.CACHE_DIR = usual
    source, folder = Path(linked.source.__code__.co_filename), Path(dispatcher.stats.cache_path)
    disk_cache.copy_read_only(disk_cache.name_of(linked.source), source, folder)
    return dispatcher


def _without_its_files(linked: Linked) -> Any:
    if (folder := _dispatchers[linked].stats.cache_path) is not None:
        disk_cache.forget(disk_cache.name_of(linked.source), Path(folder))
    return _dispatchers[linked]


def _without_cache(linked: Linked) -> Any:
    return _build(linked, cache=False)


@contextlib.contextmanager
def only_from_cache(wanted: bool) -> Iterator[None]:
    """Inside, a kernel that numba's cache lacks raises NotInCache, and has not run."""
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
            raise NotInCache
        _local.notice = None if in_dask_task() else CompilingNotice()
        # The compiler makes many objects, and a tenth of its time would go to searching them.
        _local.collected = gc.isenabled()
        gc.disable()

    def on_end(self, ended: Any) -> None:
        if not self._is_ours(ended):
            return
        if _local.collected:
            _local.collected = False
            gc.enable()
        if _local.notice is not None:
            _local.notice.close()
            _local.notice = None

    @staticmethod
    def _is_ours(one: Any) -> bool:
        dispatcher = one.data["dispatcher"]
        return dispatcher.py_func in _sources and bool(dispatcher.targetoptions.get("nogil"))


event.register("numba:compile", _Listener())
