"""Is the multifractal spectrum wider than those of the same values in another order?"""

import dataclasses
from typing import Literal, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.operation import Output
from hurst_accessor.engine.results import COUNT, STATUS, Field, Schema
from hurst_accessor.engine.screen import Screened, is_estimable
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.multifractal import MultifractalAnalysis
from hurst_accessor.runtime.threads import checkpoint

from .fdr import FDR_CORRECTION, Q_VALUE

Surrogates: TypeAlias = Literal["iaaft", "shuffle"]
_MAX_SURROGATES = 100_000
_VALUES_PER_BATCH = 1 << 15
_MAX_ROUNDS = 100
# Rounds stop once one moves the values by less than this share of their variance.
_SETTLED = 1e-5


@dataclasses.dataclass(frozen=True)
class MultifractalTest(MultifractalAnalysis):
    null: Surrogates = "iaaft"
    surrogates: int = 99
    seed: int = 0

    def __post_init__(self) -> None:
        checks.one_of("null", self.null, ("iaaft", "shuffle"))
        count = checks.whole_number("surrogates", self.surrogates, 1, _MAX_SURROGATES)
        object.__setattr__(self, "surrogates", count)
        if len(self.estimator.orders) < 3:
            raise ValueError("A spectrum has a width only with three values of q or more.")

    @property
    def schema(self) -> Schema:
        width = Field("width", "width of the singularity spectrum")
        p_value = Field("p_value", "p-value of the multifractal test")
        return Schema((width, p_value, Q_VALUE, COUNT, STATUS), across_series=FDR_CORRECTION)

    def settings(self) -> dict[str, object]:
        own = {"null": self.null, "surrogates": self.surrogates, "rng": self.seed}
        return super().settings() | own

    @property
    def task_values(self) -> int:
        return max(1, super().task_values // (8 * self.surrogates))

    def check_limit(self, size: int) -> None:
        super().check_limit(size)
        subject = f"surrogates={self.surrogates:,} of {size:,} values"
        checks.fits(subject, 8 * self.surrogates * size, "Use fewer surrogates")

    def evaluate(self, screened: Screened) -> Output:
        hurst, flat, status = self.spectra(screened)
        width, p, batch = self._widths(hurst), np.full(len(status), np.nan), screened.batch
        for i in np.flatnonzero(is_estimable(status)).tolist():
            as_wide = self._count_as_wide(batch.take(slice(i, i + 1)), width[i])
            p[i] = (1 + as_wide) / (1 + self.surrogates)
        return Output({"width": width, "p_value": p, "n": batch.lengths, "flat": flat}, status)

    def _widths(self, hurst: Floats) -> Floats:
        return np.asarray(np.ptp(self.estimator.singularities(hurst), axis=1))

    def _count_as_wide(self, one: Batch, width: float) -> int:
        """Every series gets the same permutations, so that none depends on its neighbours."""
        n, wide = int(one.lengths[0]), np.intp(0)
        x, rng = one.standardised(n)[0], np.random.default_rng([self.seed, n])
        step = max(1, _VALUES_PER_BATCH // n)
        for first in range(0, self.surrogates, step):
            checkpoint()
            count = min(step, self.surrogates - first)
            rows = shuffled(x, count, rng)
            rows = iaaft(x, rows) if self.null == "iaaft" else rows
            batch = Batch.of_rows(rows, np.full(count, n), one.noise_floor.repeat(count))
            wide += np.count_nonzero(
                ~(self._widths(self.estimator.spectra(batch).hurst) < width - 1e-9)
            )
        return int(wide)


def shuffled(x: Floats, count: int, rng: np.random.Generator) -> Floats:
    return np.array([rng.permutation(x) for _ in range(count)])


def iaaft(x: Floats, rows: Floats) -> Floats:
    """Reorder shuffles of standardised `x` until their periodograms are nearly its own too.

    Each round restores the Fourier moduli, then the sorted values (Schreiber and Schmitz 1996).
    """
    from scipy.fft import irfft, rfft

    moduli, values, pending = np.abs(rfft(x)), np.sort(x), np.arange(len(rows))
    for _ in range(_MAX_ROUNDS):
        checkpoint()
        before = rows[pending]
        transform = rfft(before)
        transform *= moduli / np.maximum(np.abs(transform), 1e-9)
        after = np.empty_like(before)
        np.put_along_axis(after, irfft(transform, len(x)).argsort(axis=1), values, axis=1)
        rows[pending] = after
        if len(pending := pending[((after - before) ** 2).mean(axis=1) > _SETTLED]) == 0:
            break
    return rows
