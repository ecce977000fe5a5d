"""A stream with a window keeps its last values, and estimates them as any other series."""

import copy
import dataclasses
from collections.abc import Sequence

import numpy as np

from hurst_accessor.diagnostics.data import messages_for
from hurst_accessor.engine.driver import run
from hurst_accessor.engine.fast_paths.single import estimate_single, takes_single
from hurst_accessor.engine.operation import FromEstimates, Output, WarningContext
from hurst_accessor.engine.quality_flags import DIFFERENCED_TWICE, MIN_KURTOSIS, QualityFlags
from hurst_accessor.engine.results import COUNT, HURST, MISSING, Schema
from hurst_accessor.engine.screen import Estimates
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.numerics.types import Array, Floats, Namer

from .base import StreamEstimate, StreamState

# The shortcut takes only windows that need no search for wild values.
_NOT_SEARCHED = np.zeros(1)


@dataclasses.dataclass(frozen=True)
class CountedEstimate(FromEstimates):
    warns_of_drift = False  # it would be looked for at every tick
    schema = Schema((HURST, COUNT))

    def collect(self, measured: Sequence[Estimates]) -> Output:
        return Output({"H": measured[0].hurst, "n": measured[0].n}, measured[0].status)


class SlidingWindow(StreamState):
    def __init__(self, analysis: CountedEstimate, window: int, needed: int, count: int) -> None:
        self._analysis, self._window, self._needed = analysis, window, needed
        n = window - analysis.preparation.n_differences
        self._full, self._takes_single = np.array([n]), takes_single(analysis.estimators[0], n)
        self.restore({"values": np.empty((0, count)), "precision": np.zeros(count)})

    def __deepcopy__(self, memo: object) -> "SlidingWindow":
        return copy.copy(self)  # its arrays are replaced, and never written to

    def arrays(self) -> dict[str, Array]:
        return {"values": self._values, "precision": self._precision}

    def restore(self, arrays: dict[str, Array]) -> None:
        self._values, self._precision = arrays["values"], arrays["precision"]
        self._logs = self._logged(self._values)
        #: The kurtosis of each series when it was last searched for wild values.
        self._searched = np.zeros(len(self._precision))

    def _logged(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(values) if self._analysis.preparation.kind == "price" else values[:, :0]

    def take(self, array: SeriesArray, name: Namer) -> StreamEstimate:
        steps = min(array.length, self._window)
        new = array.load(0, array.count, slice(array.length - steps, None)).reshape(-1, steps).T
        kept = slice(max(0, len(self._values) + steps - self._window), None)
        values = _joined(self._values[kept], new)
        logs = _joined(self._logs[kept], self._logged(new))
        precision = np.maximum(self._precision, array.precision(0, array.count))
        reading = self._read(SeriesArray(values.T, None, precision), logs, name)
        # Last, so that an error in a user's function leaves the stream as it was.
        self._values, self._logs, self._precision = values, logs, precision
        return reading

    def take_one(self, value: float) -> StreamEstimate | None:
        if not self._takes_single or len(self._values) < self._window:
            return None
        (estimator,), preparation = self._analysis.estimators, self._analysis.preparation
        values = np.empty((self._window, 1))
        values[:-1], values[-1, 0] = self._values[1:], value
        hurst = estimate_single(estimator, preparation, values[:, 0], self._precision.item())
        if hurst is None:
            return None
        self._values, self._searched = values, _NOT_SEARCHED
        self._logs = self._logged(values) if self._logs.size else self._logs
        return StreamEstimate(np.array([hurst]), self._full, [])

    def _read(self, window: SeriesArray, logs: Floats, name: Namer) -> StreamEstimate:
        analysis, quality = self._analysis, QualityFlags.blank(window.count)
        if window.length < self._needed:
            present = np.isfinite(window.load(0, window.count)).reshape(window.count, -1).sum(1)
            n = np.maximum(present - analysis.preparation.n_differences, 0)
            return StreamEstimate(np.full(window.count, np.nan), n, [])
        window.logs = SeriesArray(logs.T) if logs.size else None
        output = run(analysis, window, quality=quality)
        unfilled = quality.sizes < self._needed
        output.fields["H"][unfilled], output.status[unfilled] = np.nan, MISSING
        self._skip_searched(quality)
        messages = messages_for(analysis, WarningContext(window, output, name, quality))
        return StreamEstimate(output.fields["H"], output.fields["n"], messages)

    def _skip_searched(self, quality: QualityFlags) -> None:
        """A large value stays in the window for many steps, and need not be judged at each."""
        # Not by their difference, since both may be infinite.
        same = (0.9 * self._searched < quality.kurtosis) & (quality.kurtosis < 1.1 * self._searched)
        self._searched = np.where(same, self._searched, quality.kurtosis)
        quality.flags[same & (quality.kurtosis > MIN_KURTOSIS)] &= ~DIFFERENCED_TWICE
        quality.kurtosis[same] = 0


def _joined(old: Floats, new: Floats) -> Floats:
    return np.concatenate([old, new], out=np.empty((len(old) + len(new), old.shape[1])))
