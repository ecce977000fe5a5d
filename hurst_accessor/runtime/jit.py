"""The one way in which this package compiles a function.

Kernels are serial and release the GIL; threads come from our pool or from dask. Numba's own
`parallel=True` aborts the process under dask's threads, and `fastmath=True` deletes NaN checks.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "nsz"}


def _compile(function: F, fastmath: set[str] | bool) -> F:
    def build(cache: bool) -> F:
        decorate = cast(Any, numba.njit)(
            nogil=True, error_model="numpy", fastmath=fastmath, cache=cache, no_cfunc_wrapper=True
        )
        return cast(F, decorate(function))

    try:
        return build(cache=True)
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return build(cache=False)


def _link(function: F, fastmath: set[str] | bool) -> F:
    return cast(F, cast(Any, register_jitable)(error_model="numpy", fastmath=fastmath)(function))


def kernel(function: F) -> F:
    """Compile on first call, with arithmetic in the order written."""
    return _compile(function, fastmath=False)


def reduction(function: F) -> F:
    """Compile a loop whose sums may be reordered, so that it can use vector instructions."""
    return _compile(function, _REORDER)


def finite_reduction(function: F) -> F:
    """As `reduction`, for loops over finite values only: minima and maxima vectorise too."""
    return _compile(function, _REORDER | {"nnan", "ninf"})


def helper(function: F) -> F:
    """As `kernel`, for a function that only kernels call. That compiles in about half the time."""
    return _link(function, fastmath=False)


def reducing_helper(function: F) -> F:
    """As `reduction`, for a function that only kernels call."""
    return _link(function, _REORDER)


def fusing_helper(function: F) -> F:
    """As `helper`, but a product and a sum may become one instruction."""
    return _link(function, {"contract"})
