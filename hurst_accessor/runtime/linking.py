"""The functions that kernels may call. Both the interpreter and the compiler read this list."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
#: LLVM's fast-math flags.
Flags: TypeAlias = frozenset[str]


class NotInCache(Exception):
    """A kernel would have to be compiled, and the caller asked only for one that is ready."""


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
