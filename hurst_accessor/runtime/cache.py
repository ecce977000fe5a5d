"""Memoisation of arrays, bounded by their size."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import cachetools

from .forks import around_fork

F = TypeVar("F", bound=Callable[..., object])

_ENTRY_OVERHEAD = 512


def _size(value: object) -> int:
    return _ENTRY_OVERHEAD + _bytes_in(value)


def _bytes_in(value: object) -> int:
    return sum(map(_bytes_in, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)


def cached_arrays(megabytes: int) -> Callable[[F], F]:
    """Keep the latest results, up to a total size. Threads that want one key compute it once."""

    def decorate(function: F) -> F:
        cache = _Cache(function, megabytes)

        @functools.wraps(function)
        def cached(*args: object) -> object:
            return cache.call(*args)

        cast(Any, cached).cache_clear = lambda: cache.call.cache_clear()
        return cast(F, cached)

    return decorate


class _Cache:
    def __init__(self, function: Callable[..., object], megabytes: int) -> None:
        self._function = function
        self._store: cachetools.LRUCache[object, object] = cachetools.LRUCache(
            megabytes << 20, _size
        )
        self._renew()
        around_fork(lambda: self._ready.acquire(), lambda: self._ready.release(), self._renew)

    def _renew(self) -> None:
        """Keep the results, and forget those under way: in a child, nobody will finish them."""
        self._ready = threading.Condition()
        self.call = cachetools.cached(self._store, condition=self._ready)(self._function)
