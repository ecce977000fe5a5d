"""Process-wide settings."""

import os
import threading
import weakref
from collections.abc import Iterable
from typing import Any, Self

from hurst_accessor.checks import flag, listed, one_of, whole_number
from hurst_accessor.machine import core_count
from hurst_accessor.messages import CAUSE_NAMES

_SETTINGS: dict[str, Any] = {"workers": None, "progress": True, "ignore_warnings": ()}
_LOCK = threading.Lock()
_UNCHANGED: Any = object()


class set_options:
    """Set options for good, or for the length of a `with` block.

    Parameters
    ----------
    workers : int or None, optional
        Threads for in-memory work. None, the default, uses every available core. A dask task
        always uses one. Results do not depend on it.
    progress : bool, optional
        Show a bar when in-memory work lasts more than two seconds (the default). It appears in
        terminals and notebooks, never in pipes or logs.
    ignore_warnings : list of str, optional
        The causes to leave out of every `HurstWarning`, such as "nonstationary". The list replaces
        any earlier one. Each line of a warning ends with the name of its cause.

    Notes
    -----
    An option that you leave out keeps its value. None of them changes a result. Do not silence a
    cause until you have seen why it applies.

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> with ha.set_options(workers=1, progress=False):
    ...     estimate = ha.dfa(ha.fgn(1000, 0.7, rng=0))
    """

    def __init__(
        self,
        *,
        workers: int | None = _UNCHANGED,
        progress: bool = _UNCHANGED,
        ignore_warnings: Iterable[str] | str = _UNCHANGED,
    ) -> None:
        changes: dict[str, object] = {}
        if workers is not _UNCHANGED:
            changes["workers"] = None if workers is None else whole_number("workers", workers, 1)
        if progress is not _UNCHANGED:
            changes["progress"] = flag("progress", progress)
        if ignore_warnings is not _UNCHANGED:
            given = [ignore_warnings] if isinstance(ignore_warnings, str) else ignore_warnings
            changes["ignore_warnings"] = names = listed("ignore_warnings", given, 1000, "names")
            for cause in names:
                one_of("Each name in ignore_warnings", cause, CAUSE_NAMES)
        self._thread, self._entered = threading.get_ident(), False
        with _LOCK:
            self._previous = {name: _SETTINGS[name] for name in changes}
            _SETTINGS.update(changes)
            _IN_FORCE[self] = None

    def __enter__(self) -> Self:
        self._entered = True
        return self

    def __exit__(self, *exception: object) -> None:
        with _LOCK:
            every = list(_IN_FORCE)
            later = every[every.index(self) + 1 :] if self in every else []
            _IN_FORCE.pop(self, None)
            # Blocks on other threads may end in any order. One that is still open keeps its
            # setting, and will restore what we would have.
            still_open = [one for one in later if one._entered or one._thread != self._thread]
            for name, value in self._previous.items():
                later_saved = [one._previous for one in still_open if name in one._previous]
                (later_saved[0] if later_saved else _SETTINGS)[name] = value


_IN_FORCE: weakref.WeakKeyDictionary[set_options, None] = weakref.WeakKeyDictionary()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


def worker_count() -> int:
    if (workers := _SETTINGS["workers"]) is not None:
        return int(workers)
    return core_count()


def progress_wanted() -> bool:
    return bool(_SETTINGS["progress"])


def is_silenced(cause: str) -> bool:
    return cause in _SETTINGS["ignore_warnings"]
