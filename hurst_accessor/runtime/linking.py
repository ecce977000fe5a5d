"""The functions that kernels may call. Both the interpreter and the compiler read this list."""

import contextlib
import dataclasses
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
#: LLVM's fast-math flags.
Flags: TypeAlias = frozenset[str]
_NEWEST_TESTED = "0.68"


class NotInCache(Exception):
    """A kernel would have to be compiled, and the caller asked only for one that is ready."""


def cannot_compile(error: Exception) -> RuntimeError:
    numba, llvmlite = (
        getattr(sys.modules.get(name), "__version__", "(not loaded)")
        for name in ("numba", "llvmlite")
    )
    return RuntimeError(
        f"hurst-accessor's loops do not compile with numba {numba} and llvmlite {llvmlite} "
        f"({type(error).__name__}). Install numba {_NEWEST_TESTED} or an earlier one, or upgrade "
        "hurst-accessor. With NUMBA_DISABLE_JIT=1 they run slowly without."
    )


@contextlib.contextmanager
def compiler_errors() -> Iterator[None]:
    """Around code that uses names of numba's, which a later version may lack."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise cannot_compile(error) from error


@dataclasses.dataclass(eq=False)
class Linked:
    #: What the rest of the code calls, and the source behind it.
    name: Callable[..., Any]
    source: Callable[..., Any]
    flags: Flags
    #: What Python runs in place of the source, if numpy has the same in one call.
    twin: Callable[..., Any] | None = None


LINKED: dict[object, Linked] = {}
#: Called before the compiler runs, each once. They teach it this package's own instructions.
EXTENSIONS: list[Callable[[], object]] = []


def link(name: Callable[..., Any], source: Callable[..., Any], flags: Flags) -> Linked:
    LINKED[name] = Linked(name, source, flags)
    return LINKED[name]


def in_python(twin: Callable[..., Any]) -> Callable[[F], F]:
    """Give a helper that is one call in numpy, as a dot product is, that call."""

    def decorate(function: F) -> F:
        LINKED[function].twin = twin
        return function

    return decorate
