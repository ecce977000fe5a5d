"""Two slopes with a crossover, and whether one power law would bend as much by chance."""

import dataclasses
import math
from typing import NamedTuple, cast

import numpy as np

from hurst_accessor.engine.analysis import Analysis, Outcome
from hurst_accessor.engine.results import COUNT, STATUS, Display, Field, Result
from hurst_accessor.engine.screen import Screened, admitted, varies
from hurst_accessor.engine.status import CONSTANT, TOO_SHORT
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.inference.calibration.models import NoiseOrMotion
from hurst_accessor.inference.calibration.tables import as_batch
from hurst_accessor.inference.hypothesis.fdr import FALSE_DISCOVERIES, Q_VALUE
from hurst_accessor.numerics import fgn
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.segmented_regression import FEWEST_A_SIDE, bends, fit_broken_lines
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.interrupt import checkpoint

_FEWEST_SCALES = 2 * FEWEST_A_SIDE
_MOST_KNOTS = 24
_NODES = np.r_[0.02, 0.1:0.95:0.1, 0.99, 1.1:1.95:0.1]
_SEED = 0x43726F73_73
_VALUES_SIMULATED = 1 << 24
_VALUES_AT_A_TIME = 1 << 17
# Lengths this close, whose scales begin alike and are as many, share their simulations.
_RUNG = 1.04
_RESULT = Result(
    (
        Field("scale", "scale at which the two lines meet, in samples"),
        Field("H_short", "Hurst exponent below the crossover"),
        Field("H_long", "Hurst exponent above the crossover"),
        Field("p_value", "p-value against a single power law"),
        Q_VALUE,
        COUNT,
        STATUS,
    ),
    overall=FALSE_DISCOVERIES,
)


class _Null(NamedTuple):
    """How simulated curves bend: at each knot on average, how widely, and at their most."""

    means: Floats
    deviations: Floats
    #: Each curve's largest bend, in deviations; sorted.
    largest: Floats


@dataclasses.dataclass(frozen=True)
class Crossover(Analysis):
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

    @property
    def result(self) -> Result:
        return _RESULT

    @property
    def display(self) -> Display:
        label = f"crossover of {self.method} (samples)"
        return Display("crossover", label, "scale", "scale", "crossover", alpha=0.05)

    def check_size(self, size: int, subject: str) -> None:
        super().check_size(size, subject)
        if (count := len(self.estimator.plan(size - self.preparation.lost)[1])) < _FEWEST_SCALES:
            raise ValueError(
                f"{subject} has {size:,} values, which give {self.method} {count} scales, and two "
                f"lines need at least {_FEWEST_SCALES} scales. Use more values, or more scales."
            )

    def fewest_values(self) -> int:
        first, lost = super().fewest_values(), self.preparation.lost
        # Scales grow in number slowly, so a coarse search will do.
        for size in (round(first * 1.05**step) for step in range(400)):
            if (
                self.estimator.holds(size - lost)
                and len(self.estimator.plan(size - lost)[1]) >= _FEWEST_SCALES
            ):
                return size
            if size > 1 << 20 and not self.estimator.smooth_in_length:
                break
        raise ValueError(f"Two lines need at least {_FEWEST_SCALES} scales. Give more scales.")

    def evaluate(self, screened: Screened) -> Outcome:
        estimator, batch = self.estimator, screened.batch
        status, fields = admitted(estimator, screened), _RESULT.blanks(screened.status.shape)
        usable = np.flatnonzero(varies(status))
        for n, some in batch.take(usable).by_length(estimator.task_values):
            rows, x = usable[some], np.log(estimator.grid(n))
            if len(x) < _FEWEST_SCALES:
                status[rows] = TOO_SHORT
                continue
            curves = _curves(estimator, batch.take(rows), n)
            varied = np.isfinite(curves).all(axis=1)
            status[rows[~varied]], rows, curves = CONSTANT, rows[varied], curves[varied]
            knots, *slopes = fit_broken_lines(x, curves).T
            fields["scale"][rows] = np.exp(knots)
            fields["H_short"][rows], fields["H_long"][rows] = estimator.intercept + np.array(slopes)
            fields["p_value"][rows] = _p_values(estimator, n, curves)
        return Outcome(fields | {"n": batch.lengths}, status)


def _curves(estimator: ScaleEstimator, batch: Batch, n: int) -> Floats:
    """Log curves, scaled so that a slope is H less the intercept."""
    return np.log(estimator.curve(batch, n)) / estimator.slope_per_hurst


def _bends(estimator: ScaleEstimator, n: int, curves: Floats) -> Floats:
    x = np.log(estimator.grid(n))
    knots = x[FEWEST_A_SIDE - 1 : len(x) - FEWEST_A_SIDE + 1]
    if len(knots) > _MOST_KNOTS:
        knots = np.linspace(knots[0], knots[-1], _MOST_KNOTS)
    return np.asarray(np.einsum("ij,kj->ik", curves, bends(x, knots)))


def _p_values(estimator: ScaleEstimator, n: int, curves: Floats) -> Floats:
    """The largest bend, measured against those of the nodes on each side of the single line's H."""
    x, found = np.log(estimator.grid(n)), _bends(estimator, n, curves)
    hurst = estimator.intercept + (curves * (x - x.mean())).sum(axis=1) / (x.var() * len(x))
    nodes = _NODES if estimator.passes_one else _NODES[_NODES < 1]
    places = np.interp(hurst, nodes, np.arange(len(nodes)))
    below, p = np.minimum(places.astype(np.int64), len(nodes) - 2), np.empty(len(curves))
    for place in np.unique(below).tolist():
        rows = below == place
        weights = np.array([place + 1 - places[rows], places[rows] - place])
        nulls = [
            _null(estimator, _rung(estimator, n), h) for h in nodes[place : place + 2].tolist()
        ]
        means, deviations = (
            np.einsum("ai,ak->ik", weights, [null[k] for null in nulls]) for k in (0, 1)
        )
        largest = np.abs((found[rows] - means) / deviations).max(axis=1)
        beyond = [len(null.largest) - null.largest.searchsorted(largest) for null in nulls]
        p[rows] = (1 + (weights * beyond).sum(axis=0)) / (1 + len(nulls[0].largest))
    return p


def _rung(estimator: ScaleEstimator, n: int) -> int:
    rung = round(_RUNG ** round(math.log(n, _RUNG)))
    if not estimator.smooth_in_length or not estimator.holds(rung):
        return n
    ours, theirs = estimator.plan(n)[1], estimator.plan(rung)[1]
    alike = list(ours[:4]) == list(theirs[:4]) and estimator.regime(n) == estimator.regime(rung)
    return rung if alike and (len(ours) == len(theirs) or len(ours) > 4 * _MOST_KNOTS) else n


@cached_arrays(megabytes=16)
def _null(estimator: ScaleEstimator, n: int, hurst: float) -> _Null:
    count, step = (
        min(max(_VALUES_SIMULATED // n, 100), 2000) // 2,
        max(1, _VALUES_AT_A_TIME // (2 * n)),
    )
    lags, found = fgn.embedding_lags(n), []
    covariance = NoiseOrMotion().autocovariance if hurst > 1 else fgn.fgn_autocovariance
    amplitudes, rng = (
        fgn.embedding_amplitudes(covariance(lags, hurst)),
        np.random.default_rng([_SEED, n]),
    )
    for first in range(0, count, step):
        checkpoint()
        pairs = min(step, count - first)
        series = fgn.coloured(fgn.white_spectra(rng, pairs, lags), amplitudes).reshape(
            2 * pairs, -1
        )
        batch = as_batch(series.cumsum(axis=1) if hurst > 1 else series, n)
        found.append(_bends(estimator, n, _curves(estimator, batch, n)))
    every = np.concatenate(found)
    means, deviations = every.mean(axis=0), every.std(axis=0, ddof=1)
    return _Null(means, deviations, np.sort(np.abs((every - means) / deviations).max(axis=1)))
