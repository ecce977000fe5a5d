"""Bias-corrected estimates and confidence intervals, by inverting a Neyman belt."""

import dataclasses
import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from hurst_accessor import checks
from hurst_accessor.diagnostics.gaps import gap_messages
from hurst_accessor.diagnostics.model import model_messages, sample
from hurst_accessor.diagnostics.report import counted, some_names
from hurst_accessor.engine.operation import Output, WarningContext
from hurst_accessor.engine.results import COUNT, HURST, OK, OUT_OF_RANGE, STATUS, Field, Schema
from hurst_accessor.engine.screen import Estimates
from hurst_accessor.estimators import ESTIMATORS
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.detrended import Detrended
from hurst_accessor.estimators.spectral.band import BandEstimator
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Codes, Floats
from hurst_accessor.runtime.cache import cached_arrays

from .calibration.base import Calibrated, estimated_by_length
from .calibration.lengths import distribution
from .calibration.models import ArfimaNoise, FgnOrFbm, FractionalNoise, NoiseModel
from .calibration.tables import SCORES

_PILED_UP = 0.96
FIT_SCHEMA = Schema(
    (
        HURST,
        Field("H_corrected", "median-unbiased Hurst exponent"),
        Field("ci_low", "lower confidence limit of the Hurst exponent"),
        Field("ci_high", "upper confidence limit of the Hurst exponent"),
        Field("r2", "squared correlation of the log-log curve"),
        COUNT,
        STATUS,
    )
)
# Of the series examined, more than this share must bend.
_MANY = 0.2


@dataclasses.dataclass(frozen=True)
class Fit(Calibrated):
    stationary: bool = True
    has_level = True
    schema = FIT_SCHEMA

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (checks.flag("stationary", self.stationary) or self.estimators[0].valid_above_1):
            able = ", ".join(name for name, kind in ESTIMATORS.items() if kind.valid_above_1)
            raise ValueError(
                f"{self.method} stops near H = 1 whatever the data, so it cannot take "
                f"stationary=False. These can: {able}."
            )

    def settings(self) -> dict[str, object]:
        return {**super().settings(), "stationary": bool(self.stationary)}

    def messages(self, context: WarningContext) -> list[Message]:
        messages = model_messages(context, self.estimators[0], self.preparation, self.stationary)
        above = self._above_one(context, bool(messages)) if self.stationary else []
        return above + messages + gap_messages(context, self.preparation)

    def _above_one(self, context: WarningContext, model_fails: bool) -> list[Message]:
        """Where H is 1 or more, the interval piles up against the end of the simulated range."""
        hurst, low = (context.output.fields[name].reshape(-1) for name in ("H", "ci_low"))
        piled = np.isnan(low) | (low > _PILED_UP)
        above = (piled | model_fails) & (hurst > _PILED_UP)
        if 2 * np.count_nonzero(above) <= np.count_nonzero(np.isfinite(hurst)):
            return []
        able = self.estimators[0].valid_above_1
        remedy = "pass stationary=False" if able else "use fit('dfa', stationary=False)"
        series = counted(context.by_series(above), context.name)
        return [Cause.ABOVE_ONE.message(series=series, remedy=remedy)]

    @property
    def allows_nonstationary(self) -> bool:
        return super().allows_nonstationary or not self.stationary

    def _model(self, n: int) -> NoiseModel:
        if not self.stationary:
            return FgnOrFbm()
        is_arfima = self.estimators[0].sensitivity(n).model == "arfima"
        return ArfimaNoise() if is_arfima else FractionalNoise()

    def collect(self, estimates: Sequence[Estimates]) -> Output:
        (one,) = estimates
        return Output({"H": one.hurst, "r2": one.r2, "n": one.n}, one.status)

    def belt(self, n: int) -> Floats:
        """True values of H, and the least, median and greatest estimate that each accepts."""
        return _confidence_belt(self.estimators[0], self._model(n), n, self.level)

    def after_batches(self, output: Output) -> Output:
        estimates, status = output.fields["H"].reshape(-1), output.status.flatten()
        result = np.full((3, len(estimates)), np.nan)
        for n, rows in estimated_by_length(output):
            result[:, rows], status[rows] = self.inverted(
                self.belt(n), estimates[rows], status[rows]
            )
        shape = output.status.shape
        fields = dict(output.fields)
        fields["H_corrected"], fields["ci_low"], fields["ci_high"] = result.reshape(3, *shape)
        return Output(fields, status.reshape(shape))

    def inverted(self, belt: Floats, seen: Floats, status: Codes) -> tuple[Floats, Codes]:
        """The corrected H and the interval's ends for some estimates, and their new statuses."""
        hurst, lower, median, upper = belt
        bottom, top = self.estimators[0].bounds or (-math.inf, math.inf)
        if not self.stationary:
            inside = (max(bottom, 0) < seen) & (seen < min(top, FgnOrFbm.highest))
            status = np.where(inside, OK, OUT_OF_RANGE)
        answers = np.array([np.interp(seen, edge, hurst) for edge in (median, upper, lower)])
        answers[1, seen <= bottom], answers[2, seen >= top] = 0.0, hurst[-1]
        unexplained = (seen < lower[0]) | (seen > upper[-1])
        status = np.where(unexplained & (status == OK), OUT_OF_RANGE, status)
        return np.where(unexplained, np.nan, answers), status


@cached_arrays(megabytes=32)
def _confidence_belt(estimator: Estimator, model: NoiseModel, n: int, level: float) -> Floats:
    hurst = np.linspace(0, model.highest, round(250 * model.highest) + 1)
    score = NormalDist().inv_cdf
    two_sided, one_sided = score((1 + level) / 2), max(score(level), 0.0)
    wanted = [-two_sided, -one_sided, 0.0, one_sided, two_sided]
    table = np.array([np.interp(wanted, SCORES, row) for row in distribution(estimator, model, n)])
    lower, lower_alone, median, upper_alone, upper = model.interpolate(table, hurst).T
    # A tail that lies on a search bound can reject nothing, so the other tail takes its share.
    bottom, top = estimator.bounds or (-math.inf, math.inf)
    on_bottom, on_top = lower <= bottom, upper >= top
    lower = np.where(on_top & ~on_bottom, lower_alone, lower)
    upper = np.where(on_bottom & ~on_top, upper_alone, upper)
    # Where noise or saturation breaks the rise of an edge, the belt is widened, never narrowed.
    lower = np.minimum.accumulate(np.minimum(lower, median)[::-1])[::-1]
    median = np.maximum.accumulate(median)
    upper = np.maximum.accumulate(np.maximum(upper, median))
    return np.vstack([hurst, np.array([lower, median, upper]) + 1e-9 * (hurst - 0.5)])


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


@dataclasses.dataclass(frozen=True)
class NoisyFit(Fit):
    """`local_whittle(noise=True)`. A belt from noise-free series would hold H half of the time."""

    def belt(self, n: int) -> Floats:
        return np.full((4, 2), np.nan)

    def messages(self, context: WarningContext) -> list[Message]:
        return [Cause.NO_INTERVAL.message()]
