"""`fit` for the slope in a band of periods. Its interval comes from theory."""

import dataclasses
from statistics import NormalDist

import numpy as np

from hurst_accessor.diagnostics.report import some_names
from hurst_accessor.diagnostics.sampling import sample
from hurst_accessor.engine.analysis import WarningContext
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.detrended import Detrended
from hurst_accessor.estimators.spectral.band import BandEstimator
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Codes, Floats

from .intervals import Fit

# Of the series examined, more than this share must bend.
_MANY = 0.2


def band_of(estimator: Estimator) -> BandEstimator | None:
    inner = estimator.inner if isinstance(estimator, Detrended) else estimator
    return inner if isinstance(inner, BandEstimator) and inner.has_band else None


@dataclasses.dataclass(frozen=True)
class BandFit(Fit):
    @property
    def _band(self) -> BandEstimator:
        band = band_of(self.estimators[0])
        assert band is not None
        return band

    def belt(self, n: int) -> Floats:
        hurst, (bias, error) = np.array([-50.0, 50.0]), self._band.bias_and_error(n)
        margin = error * NormalDist().inv_cdf((1 + self.level) / 2)
        return np.array([hurst, hurst + bias - margin, hurst + bias, hurst + bias + margin])

    def inverted(self, belt: Floats, seen: Floats, status: Codes) -> tuple[Floats, Codes]:
        bottom, top = self._band.bounds or (-np.inf, np.inf)
        answers = np.array([np.interp(seen, edge, belt[0]) for edge in belt[[2, 3, 1]]])
        return np.where((bottom < seen) & (seen < top), answers, np.nan), status

    def messages(self, context: WarningContext) -> list[Message]:
        length, bent, tested = None, [], 0
        if context.bounds is not None:
            length = context.bounds.longest
        with np.errstate(all="ignore"):
            batch, series = sample(context, self.preparation, length)
            for n, rows in batch.by_length(1 << 18):
                if self._band.supports_length(n):
                    bent += series[rows[self._band.bends(batch.take(rows), n)]].tolist()
                    tested += len(rows)
        if len(bent) <= _MANY * tested:
            return []
        return [Cause.BEND.message(series=some_names(np.unique(bent), context.name))]
