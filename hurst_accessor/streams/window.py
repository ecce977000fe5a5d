"""A stream with a window keeps its last values, and estimates them as any other series."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hurst_accessor.diagnostics.data import collect_messages
from hurst_accessor.engine.analysis import FromEstimates, Outcome, Review
from hurst_accessor.engine.quality_flags import Signs
from hurst_accessor.engine.results import COUNT, HURST, Result
from hurst_accessor.engine.screen import Measured
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import MISSING
from hurst_accessor.engine.whole import analyse
from hurst_accessor.numerics.types import Array, Floats, Namer
from hurst_accessor.streams.base import Memory, Reading


@dataclasses.dataclass(frozen=True)
class CountedEstimate(FromEstimates):
    @property
    def result(self) -> Result:
        return Result((HURST, COUNT))

    def collect(self, measured: Sequence[Measured]) -> Outcome:
        return Outcome({"H": measured[0].hurst, "n": measured[0].n}, measured[0].status)


class LastValues(Memory):
    def __init__(self, analysis: CountedEstimate, window: int, needed: int, count: int) -> None:
        self._analysis, self._window, self._needed = analysis, window, needed
        self.restore({"values": np.empty((0, count)), "precision": np.zeros(count)})

    def arrays(self) -> dict[str, Array]:
        return {"values": self._values, "precision": self._precision}

    def restore(self, arrays: dict[str, Array]) -> None:
        self._values, self._precision = arrays["values"], arrays["precision"]
        self._logs = self._logged(self._values)

    def _logged(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(values) if self._analysis.preparation.kind == "price" else values[:, :0]

    def take(self, block: Block, name: Namer) -> Reading:
        steps = min(block.length, self._window)
        new = block.load(0, block.count, slice(block.length - steps, None)).reshape(-1, steps).T
        kept = slice(max(0, len(self._values) + steps - self._window), None)
        values = _joined(self._values[kept], new)
        logs = _joined(self._logs[kept], self._logged(new))
        precision = np.maximum(self._precision, block.precision(0, block.count))
        reading = self._read(Block(values.T, None, precision), logs, name)
        # Last, so that an error in a user's function leaves the stream as it was.
        self._values, self._logs, self._precision = values, logs, precision
        return reading

    def _read(self, window: Block, logs: Floats, name: Namer) -> Reading:
        analysis, signs = self._analysis, Signs.blank(window.count)
        if window.length < self._needed:
            present = np.isfinite(window.load(0, window.count)).reshape(window.count, -1).sum(1)
            n = np.maximum(present - analysis.preparation.lost, 0)
            return Reading(np.full(window.count, np.nan), n, [])
        outcome = analyse(analysis, window, signs, Block(logs.T) if logs.size else None)
        unfilled = signs.sizes < self._needed
        outcome.fields["H"][unfilled], outcome.status[unfilled] = np.nan, MISSING
        notes = collect_messages(analysis, Review(window, outcome, name, signs))
        return Reading(outcome.fields["H"], outcome.fields["n"], notes)


def _joined(old: Floats, new: Floats) -> Floats:
    return np.concatenate([old, new], out=np.empty((len(old) + len(new), old.shape[1])))
