"""A user's own function as an estimator."""

import dataclasses
import functools
import numbers
from collections.abc import Callable

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.runtime.forks import ProcessLock

from .base import Estimator, RawEstimates

# Users' functions need not be safe for threads, and dask's threads would run them together.
_ONE_PER_PASS = ProcessLock()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Custom(Estimator):
    # Left out of the hash, since the function and its options need not be hashable.
    function: Callable[..., float] = dataclasses.field(compare=False)
    keywords: dict[str, object] = dataclasses.field(compare=False)

    name = "custom"
    task_values = 1 << 12
    thread_safe = False

    @property
    def label(self) -> str:
        function = self.function
        while isinstance(function, functools.partial):
            function = function.func
        return str(getattr(function, "__name__", type(function).__name__))

    def options(self) -> dict[str, object]:
        return dict(self.keywords)

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst = np.empty(len(batch.starts))
        for i, (start, length) in enumerate(zip(batch.starts, batch.lengths, strict=True)):
            # A copy, since windows share their values and the function may write to them.
            with _ONE_PER_PASS.lock:
                value: object = self.function(batch.noise[start:][:length].copy(), **self.keywords)
            if isinstance(value, np.ndarray) and value.ndim == 0:
                value = value.item()
            if not isinstance(value, numbers.Real):
                raise TypeError(
                    f"{self.label} must return one number, not {type(value).__name__}. "
                    "Wrap it in a function that picks H from its result."
                )
            hurst[i] = float(value)
        return RawEstimates.without_r2(hurst)
