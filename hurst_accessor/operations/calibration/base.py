"""What `fit` and `memory_test` share."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from hurst_accessor.engine.operation import FromEstimates, Output
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.numerics.batch import rows_by_length
from hurst_accessor.numerics.types import Ints

_SERIES_PER_BATCH = 1 << 16


@dataclasses.dataclass(frozen=True)
class Calibrated(FromEstimates):
    """An analysis that compares each estimate with simulated ones of the same length."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.estimators[0], Custom):
            raise TypeError(
                "fit and memory_test calibrate built-in methods only. Name one, such as 'dfa', "
                "or use estimate() for your own function."
            )


def estimated(output: Output, most: int = _SERIES_PER_BATCH) -> Iterator[Ints]:
    """Yield the flat positions of some of the estimates at a time."""
    hurst = output.fields["H"].reshape(-1)
    for first in range(0, len(hurst), most):
        if len(rows := np.flatnonzero(np.isfinite(hurst[first : first + most]))):
            yield first + rows


def estimated_by_length(output: Output) -> Iterator[tuple[int, Ints]]:
    """The same for one length at a time, with that length."""
    lengths = output.fields["n"].reshape(-1)
    for index in estimated(output):
        for n, rows in rows_by_length(lengths[index]):
            yield n, index[rows]
