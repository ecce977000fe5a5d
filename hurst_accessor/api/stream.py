"""An estimate that is kept up to date as values arrive."""

import copy
import math
import threading
from typing import Any, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.bibliography import cited
from hurst_accessor.containers.stream_input import Layout, PerSeries, Steps, many_steps, one_step
from hurst_accessor.containers.xarray.labels import attributes_of, provenance_of
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.prepare import Kind, Preparation
from hurst_accessor.engine.results import COUNT, HURST, Field
from hurst_accessor.estimators import Method, make_estimator
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array
from hurst_accessor.options import is_silenced
from hurst_accessor.streams.base import StreamState
from hurst_accessor.streams.totals import BlockTotals, bytes_needed, check_totals_suit
from hurst_accessor.streams.window import CountedEstimate, SlidingWindow
from hurst_accessor.timeline.windows import Window

_FORMAT = 2
# Format 1 stored the first words of each warning that had been given, in place of its cause.
_CAUSES_IN_FORMAT_1 = {
    "fill value": "fill_value",
    "differenced twice": "differenced_twice",
    "by position": "by_position",
    "out of order": "out_of_order",
    "Dates repeat ": "repeated_times",
}


@cited
class Stream:
    """The Hurst exponent of one series or many, kept up to date as values arrive.

    Parameters
    ----------
    method : str or callable, default 'dfa'
        The name of an estimator, or a function. Without a window: 'dfa' or 'rs', with `scales`.
    window : int, optional
        How many of the latest steps count, as in `rolling`. By default all do.
    min_periods : int, optional
        The fewest values that give an estimate. By default all those of the window, so one gap
        gives NaN until it has left. Without a window, as many as the method needs.
    kind : {'noise', 'walk', 'price'}, default 'noise'
        What the values are, as in `dfa`.
    **options : dict
        The method's own options.

    Attributes
    ----------
    H : float, ndarray, Series or DataArray
        The latest estimate of each series, without a unit, in the shape of a step.
    n : int, ndarray, Series or DataArray
        How many values each estimate rests on.

    Notes
    -----
    `H` is always what the method gives for the window, or for all the values so far, and NaN until
    there are enough. Missing values are dropped. Memory and the cost of a step do not grow. A
    pickled stream resumes exactly, in this release and in later ones. Threads may share a stream,
    and it gives each kind of warning once.

    Steps are taken as evenly spaced. Without a window, `order=0` and `segments="both"` are not
    offered, and a price of zero or less leaves its series NaN for good. Do not use a stream for
    data that you already hold: `rolling` is faster.

    References
    ----------
    Peng 1994; Hurst 1951

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> x, stream = ha.fgn(300, 0.7, rng=0), ha.Stream("dfa", window=252)
    >>> _ = stream.extend(x[:-1])
    >>> round(stream.update(x[-1]), 6), round(ha.dfa(x[-252:]), 6)
    (0.728619, 0.728619)
    """

    # Pickles hold this name, so it must be one that never moves.
    __module__ = "hurst_accessor"

    def __init__(
        self,
        method: Method = "dfa",
        window: int | None = None,
        *,
        min_periods: int | None = None,
        kind: Kind = "noise",
        **options: object,
    ) -> None:
        missing = None if callable(method) else options.pop("missing", "drop")
        checks.one_of("A stream's missing", "drop" if missing is None else missing, ["drop"])
        if not callable(method) and not options.keys().isdisjoint(("breaks", "covariates")):
            raise ValueError(
                "A stream takes no breaks or covariates. Use auto on the whole series."
            )
        estimator = make_estimator(method, options)
        self._analysis = CountedEstimate((estimator,), Preparation(kind))
        if window is None:
            size = bytes_needed(check_totals_suit(estimator), 1, 8)
            checks.fits("These scales", size, "Use smaller ones")
        else:
            window = checks.whole_number("window", window, 1, checks.MAX_LENGTH)
        self._window = Window.of(window, 1, False, min_periods)
        self._needed = self._window.needed(self._analysis)
        self._layout: Layout | None = None
        self._state: StreamState | None = None
        self._hurst, self._n = np.full(1, np.nan), np.zeros(1, np.int64)
        #: The latest date that a block has had, in nanoseconds, and the warnings already given.
        self._until: int | None = None
        self._reported: set[str] = set()
        self._lock = threading.RLock()

    def __repr__(self) -> str:
        count = "no" if self._layout is None else f"{len(self._n):,}"
        return f"<Stream of {count} series: {self._analysis.method}, {self._window}>"

    @property
    def H(self) -> PerSeries:
        """The latest estimate of each series, in the shape and with the labels of a tick."""
        with self._lock:
            return self._labelled(self._layout, HURST, self._hurst)

    @property
    def n(self) -> PerSeries:
        """How many values each estimate rests on, as in `fit`; shaped like `H`."""
        with self._lock:
            return self._labelled(self._layout, COUNT, self._n)

    def update(self, tick: object) -> PerSeries:
        """Add one step.

        Parameters
        ----------
        tick : float, array_like, Series or DataArray
            A value for each series, in the shape and with the labels of the first step.

        Returns
        -------
        float, ndarray, Series or DataArray
            The new estimate of each series, without a unit, in the shape of a step.

        Notes
        -----
        A step that is refused changes nothing. Do not loop over many steps: `extend` is faster.

        Examples
        --------
        >>> import hurst_accessor as ha
        >>> stream = ha.Stream("dfa", window=100)
        >>> round([stream.update(value) for value in ha.fgn(100, 0.7, rng=0)][-1], 2)
        0.65
        """
        with self._lock:
            is_number = isinstance(tick, float) and self._layout and not self._layout.shape
            if is_number and self._state and (latest := self._state.take_one(cast(float, tick))):
                self._hurst, self._n = latest.hurst, latest.n
                return latest.hurst.item()
            return self._take(one_step(tick, self._layout))

    def extend(self, block: object) -> PerSeries:
        """Add many steps.

        Parameters
        ----------
        block : array_like, Series, DataFrame or DataArray
            The steps, with time first. Dates are read in time order.

        Returns
        -------
        float, ndarray, Series or DataArray
            The new estimate of each series, without a unit, in the shape of a step.

        Notes
        -----
        A lazy array is read one chunk at a time. If a chunk cannot be read, the stream is left as
        it was. It gives only the last estimate: for every one, use `rolling`.

        Examples
        --------
        >>> import hurst_accessor as ha
        >>> round(ha.Stream("dfa", scales=[8, 16, 32, 64]).extend(ha.fgn(5000, 0.7, rng=0)), 2)
        0.69
        """
        with self._lock:
            return self._take(many_steps(block, self._layout))

    def _take(self, steps: Steps) -> PerSeries:
        layout, messages = self._layout or steps.layout, list(steps.axis.messages)
        layout.check(steps.layout)
        count = math.prod(layout.shape)
        if count == 0:
            raise ValueError(f"A step of the shape {layout.shape} holds no series.")
        state = self._state or self._new_state(count, steps.stack.values.dtype.itemsize)
        if steps.in_chunks and self._state is not None:
            state = copy.deepcopy(state)  # any chunk may fail to be read
        latest = None
        for block in steps.blocks():
            latest = state.take(block, steps.name)
            messages += latest.messages
        if latest is not None:
            self._hurst, self._n, self._state = latest.hurst, latest.n, state
            self._layout = steps.layout if layout.labels is None else layout
        self._warn_once(messages + self._follow_dates(steps))
        if self._layout is None:
            return self._labelled(layout, HURST, np.full(count, np.nan))
        return self._labelled(steps.layout, HURST, self._hurst)

    def _new_state(self, count: int, itemsize: int) -> StreamState:
        analysis, window = self._analysis, self._window.count
        if window is not None:
            checks.fits(f"This window on {count:,} series", 24 * window * count, "Shorten it")
            return SlidingWindow(analysis, window, self._needed, count)
        estimator = check_totals_suit(analysis.estimators[0])
        size = bytes_needed(estimator, count, max(itemsize, 4))
        checks.fits(f"These scales on {count:,} series", size, "Use smaller ones")
        return BlockTotals(estimator, analysis.preparation, self._needed, count)

    def _follow_dates(self, steps: Steps) -> list[Message]:
        if steps.axis.dates is None or steps.axis.size == 0:
            return []
        until, (first, self._until) = self._until, steps.axis.dates.extent()
        if until is None or first > until:
            return []
        return [Cause.OUT_OF_ORDER.message(date=steps.axis.dates.show(0))]

    def _warn_once(self, messages: list[Message]) -> None:
        fresh = (m for m in messages if m.cause not in self._reported)
        new = {m.cause: m for m in fresh if not is_silenced(m.cause)}
        self._reported.update(new)
        warn(list(new.values()))

    def _labelled(self, layout: Layout | None, field: Field, values: Array) -> PerSeries:
        layout, attrs = layout or Layout(()), {}
        if hasattr(layout.labels, "dims"):
            size = (
                self._window.count or int(self._n.max()) + self._analysis.preparation.n_differences
            )
            made = provenance_of(self._analysis, size, window=str(self._window))
            attrs = attributes_of(field, None) | made
        return layout.label(values, field.name, attrs)

    def __getstate__(self) -> dict[str, Any]:
        # A copy, since the pickler reads the arrays after the lock has been released.
        with self._lock:
            state = self._stored()
            return state | {"memory": copy.deepcopy(state["memory"])}

    def _stored(self) -> dict[str, Any]:
        estimator = self._analysis.estimators[0]
        custom = isinstance(estimator, Custom)
        return {
            "format": _FORMAT,
            "method": cast(Custom, estimator).function if custom else estimator.name,
            "options": dict(cast(Custom, estimator).keywords) if custom else estimator.options(),
            "window": self._window.count,
            "min_periods": self._window.min_periods,
            "kind": self._analysis.preparation.kind,
            "layout": self._layout and self._layout.stored(),
            "memory": self._state and self._state.arrays(),
            "H": self._hurst,
            "n": self._n,
            "until": self._until,
            "told": sorted(self._reported),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.get("format") if isinstance(state, dict) else None
        if version not in (1, 2):
            raise ValueError(
                f"This Stream was saved in format version {checks.shown(version)}, and this "
                f"release reads up to version {_FORMAT}. Upgrade hurst-accessor to open it."
            )
        settings = {name: state[name] for name in ("method", "window", "min_periods", "kind")}
        Stream.__init__(self, **settings, **state["options"])
        self._hurst, self._n = state["H"], state["n"]
        self._until = state["until"]
        self._reported = {_CAUSES_IN_FORMAT_1.get(cause, cause) for cause in state["told"]}
        if state["layout"] is not None:
            self._layout = Layout.restored(state["layout"])
            self._state = self._new_state(len(self._n), 4)
            self._state.restore(state["memory"])
