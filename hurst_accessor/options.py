"""Process-wide settings."""

import os
from typing import Any, Self, TypedDict

from hurst_accessor import checks


class _Settings(TypedDict, total=False):
    workers: int | None
    progress: bool


_SETTINGS: _Settings = {"workers": None, "progress": True}
_UNCHANGED: Any = object()


class set_options:
    """Set options for good, or for the length of a `with` block.

    Parameters
    ----------
    workers : int or None
        Threads for in-memory work. None, the default, uses every available core. A dask task
        always uses one. Results do not depend on it.
    progress : bool
        Show a bar when in-memory work lasts more than two seconds (the default). It appears in
        terminals and notebooks, never in pipes or logs.

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> with ha.set_options(workers=1, progress=False):
    ...     estimate = ha.dfa(ha.fgn(1000, 0.7, rng=0))
    """

    def __init__(self, *, workers: int | None = _UNCHANGED, progress: bool = _UNCHANGED) -> None:
        changes: _Settings = {}
        self._previous: _Settings = {}
        if workers is not _UNCHANGED:
            self._previous["workers"] = _SETTINGS["workers"]
            changes["workers"] = (
                None if workers is None else checks.whole_number("workers", workers, 1)
            )
        if progress is not _UNCHANGED:
            self._previous["progress"] = _SETTINGS["progress"]
            changes["progress"] = checks.flag("progress", progress)
        _SETTINGS.update(changes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        _SETTINGS.update(self._previous)


def worker_count() -> int:
    if _SETTINGS["workers"] is not None:
        return int(_SETTINGS["workers"])
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def progress_wanted() -> bool:
    return bool(_SETTINGS["progress"])
