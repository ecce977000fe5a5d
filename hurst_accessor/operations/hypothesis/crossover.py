"""Two slopes with a crossover, and whether one power law would bend as much by chance."""

import dataclasses
import math
from typing import NamedTuple, cast

import numpy as np

from hurst_accessor.engine.operation import Analysis, Output
from hurst_accessor.engine.results import CONSTANT, COUNT, STATUS, TOO_SHORT, Field, Schema
from hurst_accessor.engine.screen import Screened, is_estimable, status_by_length
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.models import processes
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.regression import MIN_PER_LINE, bends, fit_broken_lines
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.calibration.models import FgnOrFbm
from hurst_accessor.operations.calibration.tables import as_batch
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.threads import checkpoint

from .fdr import FDR_CORRECTION, Q_VALUE

_MIN_SCALES = 2 * MIN_PER_LINE
_MAX_KNOTS = 24
_NODES = np.r_[0.02, 0.1:0.95:0.1, 0.99, 1.1:1.95:0.1]
_SEED = 0x43726F73_73
_VALUES_SIMULATED = 1 << 24
_VALUES_PER_BATCH = 1 << 17
# Lengths this close, whose scales begin alike and are as many, share their simulations.
_LENGTH_RATIO = 1.04
_SCHEMA = Schema(
    (
        Field("scale", "scale at which the two lines meet, in samples"),
        Field("H_short", "Hurst exponent below the crossover"),
        Field("H_long", "Hurst exponent above the crossover"),
        Field("p_value", "p-value against a single power law"),
        Q_VALUE,
        COUNT,
        STATUS,
    ),
    across_series=FDR_CORRECTION,
)


class _Null(NamedTuple):
    """How simulated curves bend: at each knot on average, how widely, and at their most."""

    means: Floats
    deviations: Floats
    #: Each curve's largest bend, in deviations; sorted.
    largest: Floats


@dataclasses.dataclass(frozen=True)
class Crossover(Analysis):
    schema = _SCHEMA

    def __post_init__(self) -> None:
        estimator = self.estimators[0]
        if not isinstance(estimator, ScaleEstimator):
            raise ValueError(
                f"The method {estimator.label} has no curve against scale. Use one such as 'dfa'."
            )
        if getattr(estimator, "regression", "ols") != "ols":
            raise ValueError("Two lines are fitted by least squares. Leave regression out.")

    @property
    def estimator(self) -> ScaleEstimator:
        return cast(ScaleEstimator, self.estimators[0])

    def check_size(self, size: int, subject: str) -> None:
        super().check_size(size, subject)
        if (
            count := len(self.estimator.scales_at(size - self.preparation.n_differences))
        ) < _MIN_SCALES:
            raise ValueError(
                f"{subject} has {size:,} values, which give {self.method} {count} scales, and two "
                f"lines need at least {_MIN_SCALES} scales. Use more values, or more scales."
            )

    def min_input_length(self) -> int:
        first, n_differences = super().min_input_length(), self.preparation.n_differences
        # Scales grow in number slowly, so a coarse search will do.
        for size in (round(first * 1.05**step) for step in range(400)):
            if (
                self.estimator.supports_length(size - n_differences)
                and len(self.estimator.scales_at(size - n_differences)) >= _MIN_SCALES
            ):
                return size
            if size > 1 << 20 and not self.estimator.smooth_in_length:
                break
        raise ValueError(f"Two lines need at least {_MIN_SCALES} scales. Give more scales.")

    def evaluate(self, screened: Screened) -> Output:
        estimator, batch = self.estimator, screened.batch
        status = status_by_length(estimator, screened)
        fields = _SCHEMA.blanks(screened.status.shape)
        usable = np.flatnonzero(is_estimable(status))
        for n, subset in batch.take(usable).by_length(estimator.task_values):
            rows, x = usable[subset], np.log(estimator.grid(n))
            if len(x) < _MIN_SCALES:
                status[rows] = TOO_SHORT
                continue
            curves = _curves(estimator, batch.take(rows), n)
            varied = np.isfinite(curves).all(axis=1)
            status[rows[~varied]], rows, curves = CONSTANT, rows[varied], curves[varied]
            knots, *slopes = fit_broken_lines(x, curves).T
            fields["scale"][rows] = np.exp(knots)
            fields["H_short"][rows], fields["H_long"][rows] = estimator.intercept + np.array(slopes)
            fields["p_value"][rows] = _p_values(estimator, n, curves)
        return Output(fields | {"n": batch.lengths}, status)


def _curves(estimator: ScaleEstimator, batch: Batch, n: int) -> Floats:
    """Log curves, scaled so that a slope is H less the intercept."""
    return np.log(estimator.curve(batch, n)) / estimator.slope_per_hurst


def _bends(estimator: ScaleEstimator, n: int, curves: Floats) -> Floats:
    x = np.log(estimator.grid(n))
    knots = x[MIN_PER_LINE - 1 : len(x) - MIN_PER_LINE + 1]
    if len(knots) > _MAX_KNOTS:
        knots = np.linspace(knots[0], knots[-1], _MAX_KNOTS)
    return np.asarray(np.einsum("ij,kj->ik", curves, bends(x, knots)))


def _p_values(estimator: ScaleEstimator, n: int, curves: Floats) -> Floats:
    """The largest bend, measured against those of the nodes on each side of the single line's H."""
    x, result = np.log(estimator.grid(n)), _bends(estimator, n, curves)
    hurst = estimator.intercept + (curves * (x - x.mean())).sum(axis=1) / (x.var() * len(x))
    nodes = _NODES if estimator.valid_above_1 else _NODES[_NODES < 1]
    index = np.interp(hurst, nodes, np.arange(len(nodes)))
    below, p = np.minimum(index.astype(np.int64), len(nodes) - 2), np.empty(len(curves))
    for i in np.unique(below).tolist():
        rows = below == i
        weights = np.array([i + 1 - index[rows], index[rows] - i])
        nulls = [
            _null(estimator, _shared_length(estimator, n), h) for h in nodes[i : i + 2].tolist()
        ]
        means, deviations = (
            np.einsum("ai,ak->ik", weights, [null[k] for null in nulls]) for k in (0, 1)
        )
        largest = np.abs((result[rows] - means) / deviations).max(axis=1)
        beyond = [len(null.largest) - null.largest.searchsorted(largest) for null in nulls]
        p[rows] = (1 + (weights * beyond).sum(axis=0)) / (1 + len(nulls[0].largest))
    return p


def _shared_length(estimator: ScaleEstimator, n: int) -> int:
    length = round(_LENGTH_RATIO ** round(math.log(n, _LENGTH_RATIO)))
    if not estimator.smooth_in_length or not estimator.supports_length(length):
        return n
    ours, theirs = estimator.scales_at(n), estimator.scales_at(length)
    alike = list(ours[:4]) == list(theirs[:4]) and estimator.regime(n) == estimator.regime(length)
    return length if alike and (len(ours) == len(theirs) or len(ours) > 4 * _MAX_KNOTS) else n


@cached_arrays(megabytes=16)
def _null(estimator: ScaleEstimator, n: int, hurst: float) -> _Null:
    count = min(max(_VALUES_SIMULATED // n, 100), 2000) // 2
    step = max(1, _VALUES_PER_BATCH // (2 * n))
    lags, result = processes.embedding_lags(n), []
    covariance = FgnOrFbm().autocovariance if hurst > 1 else processes.fgn_autocovariance
    amplitudes = processes.embedding_amplitudes(covariance(lags, hurst))
    rng = np.random.default_rng([_SEED, n])
    for first in range(0, count, step):
        checkpoint()
        pairs = min(step, count - first)
        series = processes.coloured(processes.white_spectra(rng, pairs, lags), amplitudes).reshape(
            2 * pairs, -1
        )
        batch = as_batch(series.cumsum(axis=1) if hurst > 1 else series, n)
        result.append(_bends(estimator, n, _curves(estimator, batch, n)))
    every = np.concatenate(result)
    means, deviations = every.mean(axis=0), every.std(axis=0, ddof=1)
    return _Null(means, deviations, np.sort(np.abs((every - means) / deviations).max(axis=1)))
