"""Run a kernel as plain Python, and give up if that turns out to be much work.

The kernel's own code object runs, so breakpoints and coverage work. Only `range` is replaced, by
one that counts.
"""

import functools
import threading
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .linking import LINKED, Linked

# With more values than this among its arguments, no kernel is worth trying.
_MAX_VALUES = 1 << 21


class OverBudget(Exception):
    """The kernel must be compiled. Its arguments are as they were."""


class _Budget(threading.local):
    left: float = 0


_budget = _Budget()


def spend(turns: int) -> None:
    _budget.left -= turns
    if _budget.left < 0:
        raise OverBudget


def _counted_range(*ends: int) -> range:
    turns = range(*ends)
    spend(len(turns) + 2)
    return turns


def run(linked: Linked, args: tuple[Any, ...], budget: int | None) -> tuple[Any, int]:
    """The result, and the turns of loops that it took."""
    arrays = list({id(array): array for array in _arrays_in(args)}.values())
    if budget is not None and sum(array.size for array in arrays) > _MAX_VALUES:
        raise OverBudget
    saved = [(a, a.copy()) for a in arrays if budget is not None and a.flags.writeable]
    _budget.left = start = 1 << 62 if budget is None else budget
    try:
        with np.errstate(all="ignore"):
            result = _as_python(linked)(*map(_as_numpy, args))
    # Python raises for some of what the processor answers with NaN or infinity.
    except (OverBudget, ArithmeticError, ValueError) as error:
        if budget is None:
            raise
        for array, before in saved:
            if array.tobytes() != before.tobytes():  # other threads may be reading a table
                array[...] = before
        raise OverBudget from error
    return result, int(start - _budget.left)


def _arrays_in(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays_in(value)


def _as_numpy(value: object) -> object:
    """Numpy's floats divide by zero as the processor does."""
    return np.float64(value) if isinstance(value, float) else value


def _callees(source: Callable[..., Any]) -> dict[str, Linked]:
    known = source.__globals__
    named = ((name, known.get(name)) for name in source.__code__.co_names)
    return {k: LINKED[v] for k, v in named if isinstance(v, types.FunctionType) and v in LINKED}


@functools.cache
def _as_python(linked: Linked) -> Callable[..., Any]:
    if linked.twin is not None:
        return linked.twin
    source = linked.source
    callees = {name: _as_python(callee) for name, callee in _callees(source).items()}
    names = source.__globals__ | callees | {"range": _counted_range}
    return types.FunctionType(source.__code__, names, None, source.__defaults__)


@functools.cache
def code_size(linked: Linked) -> int:
    """The bytes of a kernel and of all that it calls, to which compiling is about proportional."""
    callees = _callees(linked.source).values()
    return len(linked.source.__code__.co_code) + sum(map(code_size, callees))
