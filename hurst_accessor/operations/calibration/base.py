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


def estimated_by_length(output: Output) -> Iterator[tuple[int, Ints]]:
    """Yield lengths and the flat positions of the estimates that have them."""
    hurst, lengths = output.fields["H"].reshape(-1), output.fields["n"].reshape(-1)
    for first in range(0, len(hurst), _SERIES_PER_BATCH):
        index = first + np.flatnonzero(np.isfinite(hurst[first : first + _SERIES_PER_BATCH]))
        for n, rows in rows_by_length(lengths[index]):
            yield n, index[rows]
