"""The one way in which this package runs a loop: as plain Python at first, and compiled if it pays.

A kernel has one source. It is compiled once it has done as much work in Python as compiling would
cost, or at once for large work. So small work never waits, and a loop of small calls soon runs
at full speed. One that is in the cache is loaded far sooner. Work is counted in turns of loops and
not in seconds, so a script with the same cache takes the same path. Numba itself is imported only
when the first kernel is compiled or loaded.

Kernels are serial and release the GIL; threads come from our pool or from dask. Numba's own
`parallel=True` aborts the process under dask's threads, and `fastmath=True` deletes NaN checks.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, Literal, TypeAlias, TypeVar, cast

from . import disk_cache, interpreter
from .interpreter import OverBudget
from .linking import Flags, Linked, NotInCache, compiler_errors, link

F = TypeVar("F", bound=Callable[..., Any])

_REORDER = frozenset({"reassoc", "contract", "nsz"})
# In turns of a loop, which take about half a microsecond each: what compiling costs at the least,
# for each byte of code, and to start numba; and after how much work in all to use its cache.
_TO_COMPILE, _TO_COMPILE_A_BYTE, _TO_START, _TO_LOAD = 300_000, 400, 1_500_000, 300_000
#: After this many calls a kernel is compiled, however little each did.
_MAX_CALLS = 200
# Work on more values than this is compiled at once.
_LARGE = 50_000

When: TypeAlias = Literal["always", "never", "if it pays", "unless seldom used"]
_when: ContextVar[When] = ContextVar("when", default="if it pays")
_AS_IT_IS = contextlib.nullcontext()
_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0")


@contextlib.contextmanager
def compiling(when: When) -> Iterator[None]:
    """Inside, "never" runs even a compiled kernel as Python."""
    token = _when.set(when)
    try:
        yield
    finally:
        _when.reset(token)


def work_on(values: int) -> contextlib.AbstractContextManager[None]:
    """Say how much work follows, so that no time is lost in trying large work as Python."""
    large = values > _LARGE and _when.get() == "if it pays"
    return compiling("unless seldom used") if large else _AS_IT_IS


def seldom_work_on(values: int) -> contextlib.AbstractContextManager[None]:
    """As `work_on`, for the kernels that are seldom used."""
    return compiling("always") if values > _LARGE and _when.get() != "never" else _AS_IT_IS


class _Kernel:
    #: The work that all kernels have done in Python, and whether any has been compiled.
    total_work = 0
    started = False

    def __init__(self, linked: Linked, seldom: bool) -> None:
        self.linked, self.native = linked, cast(Callable[..., Any] | None, None)
        self._seldom, self._work, self._calls = seldom, 0, 0
        self._looked_in_cache = False

    def choose(self, args: tuple[Any, ...]) -> Any:
        when = _when.get()
        if _DISABLED or when == "never":
            return interpreter.run(self.linked, args, None)[0]
        waits = when == "if it pays" or (when != "always" and self._seldom)
        if waits and self._calls < _MAX_CALLS:
            # A short run in Python is quicker than starting numba, even with a full cache.
            if not self._looked_in_cache and not _Kernel.started and _Kernel.total_work < _TO_LOAD:
                with contextlib.suppress(OverBudget):
                    return self._interpreted(args, _TO_LOAD - _Kernel.total_work)
                _Kernel.total_work = _TO_LOAD
            if not self._looked_in_cache:
                with contextlib.suppress(NotInCache):
                    if _Kernel.started or disk_cache.holds(self.linked.source):
                        return self.run_native(args, cached_only=True)
                self._looked_in_cache = True  # only now, or other threads would not wait for it
            cost = _TO_COMPILE + _TO_COMPILE_A_BYTE * interpreter.code_size(self.linked)
            cost += 0 if _Kernel.started else _TO_START
            with contextlib.suppress(OverBudget):
                return self._interpreted(args, cost - self._work)
        return self.run_native(args)

    def _interpreted(self, args: tuple[Any, ...], budget: int) -> Any:
        result, work = interpreter.run(self.linked, args, budget)
        self._work, self._calls = self._work + work, self._calls + 1
        _Kernel.total_work += work
        return result

    def run_native(
        self, args: tuple[Any, ...], cached_only: bool = False, failed: Exception | None = None
    ) -> Any:
        with compiler_errors():
            from . import compiler

        _Kernel.started = True
        if compiler.is_disabled():
            return interpreter.run(self.linked, args, None)[0]
        with compiler.only_from_cache(cached_only):
            self.native, result = compiler.run(self.linked, args, failed)
        return result


def _kernel(function: F, flags: Flags, seldom: bool = False) -> F:
    @functools.wraps(function)
    def call(*args: Any) -> Any:
        if state.native is None or _when.get() == "never":
            return state.choose(args)
        try:
            return state.native(*args)
        except Exception as error:  # new types of arguments go back to the cache, which may fail
            return state.run_native(args, failed=error)

    state = _Kernel(link(call, function, flags), seldom)
    return cast(F, call)


def kernel(function: F) -> F:
    """A loop that Python calls, with arithmetic in the order written."""
    return _kernel(function, frozenset())


def seldom_kernel(function: F) -> F:
    """A kernel that even large work may hardly use, and so compiles only if that pays."""
    return _kernel(function, frozenset(), seldom=True)


def reduction(function: F) -> F:
    """A kernel whose sums may be reordered, so that it can use vector instructions."""
    return _kernel(function, _REORDER)


def finite_reduction(function: F) -> F:
    """As `reduction`, for loops over finite values only: minima and maxima vectorise too."""
    return _kernel(function, _REORDER | {"nnan", "ninf"})


def helper(function: F) -> F:
    """As `kernel`, for a function that only kernels call. That compiles in about half the time."""
    link(function, function, frozenset())
    return function


def reducing_helper(function: F) -> F:
    """As `reduction`, for a function that only kernels call."""
    link(function, function, _REORDER)
    return function


def fusing_helper(function: F) -> F:
    """As `helper`, but a product and a sum may become one instruction."""
    link(function, function, frozenset({"contract"}))
    return function
