"""Memoisation of arrays, bounded by their size."""

import threading
from collections.abc import Callable
from typing import TypeVar, cast

import cachetools

F = TypeVar("F", bound=Callable[..., object])

_ENTRY_OVERHEAD = 512


def _size(value: object) -> int:
    parts = value if isinstance(value, tuple) else (value,)
    return _ENTRY_OVERHEAD + sum(getattr(part, "nbytes", 0) for part in parts)


def cached_arrays(megabytes: int) -> Callable[[F], F]:
    """Keep the latest results, up to a total size. Threads that want one key compute it once."""

    def decorate(function: F) -> F:
        store: cachetools.LRUCache[object, object] = cachetools.LRUCache(megabytes << 20, _size)
        return cast(F, cachetools.cached(store, condition=threading.Condition())(function))

    return decorate
