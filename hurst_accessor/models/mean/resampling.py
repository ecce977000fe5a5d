"""Average a series whose spacing drifts onto even steps, since a spectrum assumes them."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch, TimeIndex
from hurst_accessor.numerics.time_index import RUN, coarse_step, may_drift, times_of
from hurst_accessor.numerics.types import Floats, Ints

_MIN_STEPS = 32


class EvenSteps(NamedTuple):
    #: The first value of each step that has any.
    firsts: Ints
    times: Floats
    width: float

    @property
    def median_step(self) -> float:
        """That of the series as it was given, in its unit of time."""
        return float(np.median(np.diff(self.times)))

    def means(self, rows: Floats) -> Floats:
        sizes = np.diff(self.firsts, append=len(self.times))
        return np.asarray(np.add.reduceat(rows, self.firsts, axis=-1) / sizes)

    def resampled(self, one: Batch, sign: float) -> Batch:
        noise = self.means(one.standardised(len(self.times)))[0]
        index = TimeIndex(np.arange(len(noise), dtype=float), sign * self.means(self.times))
        batch = Batch.of_rows(noise[None], np.array([len(noise)]), one.noise_floor)
        return batch._replace(time_index=index)


def drifting(batch: Batch) -> dict[int, tuple[EvenSteps, Batch]]:
    """The series whose spacing drifts, each on its even steps."""
    found: dict[int, tuple[EvenSteps, Batch]] = {}
    if len(batch.time_index.times) == 0:
        return found
    places, lengths = np.arange(0, batch.lengths.max(), RUN), batch.lengths[:, None]
    probes = batch.time_index.times.take(batch.starts[:, None] + places, mode="clip")
    probes[places >= lengths] = np.nan
    for i in np.flatnonzero(may_drift(np.abs(np.diff(probes)))).tolist():
        one = batch.take(slice(i, i + 1))
        (signed,) = times_of(one, int(one.lengths[0]))
        if width := coarse_step(times := np.abs(signed)):
            firsts = np.flatnonzero(np.diff(np.rint(times / width), prepend=-1))
            if len(firsts) >= _MIN_STEPS:
                steps = EvenSteps(firsts, times, width)
                found[i] = steps, steps.resampled(one, np.sign(signed[-1]))
    return found
