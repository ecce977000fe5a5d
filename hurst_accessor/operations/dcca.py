"""Detrended cross-correlation: the mean product of two series' residuals in the same blocks.

A residual is linear in its series, so that product is (F²(x + y) - F²(x) - F²(y)) / 2.
"""

import dataclasses
import functools
from typing import Self, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.driver import run
from hurst_accessor.engine.operation import Output, Paired, WarningContext
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.results import CONSTANT, ExtraAxis, Field, Schema
from hurst_accessor.engine.screen import Screened, is_estimable, run_estimator, screen
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.estimators.dfa.residuals import residual_rows
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import orthonormal_basis
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import dot, lag_one_correlation
from hurst_accessor.numerics.types import Array, Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .estimates import CurveAnalysis

_SCHEMA = Schema((Field("H", "exponent of the detrended cross-covariance"),))
_NODES = np.arange(0.05, 2, 0.1)
# From this scale on, a block's degrees of freedom no longer change.
_MAX_BLOCK = 128


@dataclasses.dataclass(frozen=True)
class _Cross(Paired):
    def __post_init__(self) -> None:
        if self.estimator.average != "rms":
            raise ValueError(
                "A product of residuals has a sign and no root, so average must be 'rms'."
            )

    @property
    def estimator(self) -> DFA:
        return cast(DFA, self.estimators[0])

    def covariances(
        self, x: Batch, y: Batch, scales: Ints, scale_rows: Ints
    ) -> tuple[Floats, Floats]:
        """F²xy of standardised series, and Fx Fy, which is NaN where either has no variation."""
        width, count = int(x.lengths.max()), len(scale_rows)
        xx, yy, joint = np.full((3, count, scales.shape[1]), np.nan)
        self.estimator.mean_squares(x, scales, scale_rows, xx)
        self.estimator.mean_squares(y, scales, scale_rows, yy)
        # At like sizes, neither drowns in the other's rounding. A power of two adds none.
        weight = np.exp2(np.nan_to_num(np.log2(xx[:, :1] / yy[:, :1]) / 2).clip(-20, 20).round())
        total = x.standardised(width) + weight * y.standardised(width)
        both = Batch.of_rows(total, x.lengths, x.noise_floor)
        self.estimator.mean_squares(both, scales, scale_rows, joint)
        varied = (xx > x.noise_floor[:, None] ** 2) & (yy > y.noise_floor[:, None] ** 2)
        cross = (joint - xx - weight**2 * yy) / (2 * weight)
        return cross, np.where(varied, np.sqrt(xx * yy), np.nan)


@dataclasses.dataclass(frozen=True)
class CrossExponent(_Cross):
    schema = _SCHEMA
    method = "dcca"

    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Output:
        hurst, changes = np.full(len(status), np.nan), np.zeros(len(status), bool)
        if len(rows := np.flatnonzero(is_estimable(status))):
            one, table, scale_rows = self.estimator.planned(x.batch.take(rows))
            two = self.estimator.planned(y.batch.take(rows))[0]
            cross, sizes = self.covariances(one, two, table.scales, scale_rows)
            flat = (np.isnan(sizes) & (table.scales[scale_rows] > 0)).any(axis=1)
            changes[rows] = ~flat & (cross >= 0).any(axis=1) & (cross <= 0).any(axis=1)
            slopes = self.estimator.fit(table, scale_rows, np.abs(cross), power=2).hurst
            hurst[rows] = np.where(flat | changes[rows], np.nan, slopes)
            status[rows[flat]] = CONSTANT
        return Output({"H": hurst, "changes": changes}, status)

    def messages(self, context: WarningContext) -> list[Message]:
        if not (changes := context.output.fields["changes"]).any():
            return []
        return [Cause.SIGN_CHANGES.message(series=counted(changes, context.name))]


@dataclasses.dataclass(frozen=True)
class CrossCorrelation(_Cross, CurveAnalysis):
    #: The user's own scales, of which there may be fewer than a line needs.
    scales: tuple[int, ...] | None = None
    method = "dcca_correlation"

    @property
    def grid(self) -> Ints:
        return np.array(self.scales or self.estimator.grid(self.n))

    @property
    def schema(self) -> Schema:
        rho = Field("rho", "detrended cross-correlation coefficient")
        p_value = Field("p_value", "p-value against independent series with these memories")
        return Schema((rho, p_value), ExtraAxis("scale", self.grid, "scale in samples"))

    def settings(self) -> dict[str, object]:
        return super().settings() | ({} if self.scales is None else {"scales": self.scales})

    def bound(self, placement: Placement) -> Self:
        bound, size = super().bound(placement), placement.size
        if size and self.scales and self.scales[-1] > bound.n:
            raise ValueError(
                f"The axis has {size:,} values, too few for scale {self.scales[-1]:,} (see scales)."
            )
        return bound

    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Output:
        fields = self.schema.blanks(status.shape)
        if len(rows := np.flatnonzero(is_estimable(status))):
            one, scales, scale_rows = self.estimator.on_grid(x.batch.take(rows), self.n, self.grid)
            two = self.estimator.on_grid(y.batch.take(rows), self.n, self.grid)[0]
            cross, sizes = self.covariances(one, two, scales, scale_rows)
            status[rows[(np.isnan(sizes) & (scales[scale_rows] > 0)).any(axis=1)]] = CONSTANT
            fields["rho"][rows] = rho = np.clip(cross / sizes, -1, 1)
            dfa = DFA(order=self.estimator.order)
            memories = [
                np.nan_to_num(run_estimator(dfa, side).hurst[rows], nan=1.0) for side in (x, y)
            ]
            fields["p_value"][rows] = self._p_values(
                rho, one.lengths, _volatility(one, two, self.grid), *memories
            )
        return Output(fields, status)

    def _p_values(
        self, rho: Floats, lengths: Ints, volatility: Floats, *memories: Floats
    ) -> Floats:
        from scipy.special import betainc

        nodes = _NODES if self.estimator.order else _NODES[_NODES < 1]
        index = (np.interp(hurst, nodes, np.arange(len(nodes))) for hurst in memories)
        one, two = (np.maximum(1 - np.abs(p[:, None] - np.arange(len(_NODES))), 0) for p in index)
        shortened, back = np.unique(np.minimum(self.grid, _MAX_BLOCK), return_inverse=True)
        tables = (PackedMatrix.of(_overlaps(m, self.estimator.order)) for m in shortened.tolist())
        overlaps = np.array([(matmul(one, table) * two).sum(axis=1) for table in tables]).T
        values = lengths[:, None] // self.grid / overlaps[:, back] / volatility
        return np.asarray(betainc(np.maximum(values - 2, 0.5) / 2, 0.5, 1 - rho * rho))

    def matrix(self, values: Array, precision: float | Floats, usable: Bools) -> Floats:
        """rho at the one scale between every two rows, each pair on the times that both have."""
        array, count = SeriesArray(values, precision=precision), len(values)
        needed = 24 * count * count + 32 * values.size
        checks.fits(f"The matrix of {count:,} columns", needed, "Select fewer columns")
        rho = np.full((count, count), np.nan)
        with np.errstate(all="ignore"):
            batch = screen(self.preparation.series(array, 0, count)).batch
        # Rows that have the same gaps lose nothing to each other, so one product serves them all.
        alike: dict[bytes | int, list[int]] = {}
        gaps = np.packbits(np.isfinite(values), axis=1)
        multiplies = self.estimator.segments == "forward"
        for i in np.flatnonzero(usable).tolist():
            alike.setdefault(gaps[i].tobytes() if multiplies else i, []).append(i)
        done, precisions = np.empty(0, np.int64), np.broadcast_to(precision, count)
        for rows in map(np.array, sorted(alike.values(), key=len, reverse=True)):
            if len(rows) > 1:
                rho[np.ix_(rows, rows)] = self._products(batch.take(rows))
            others = SeriesArray(values[done], precision=precisions[done])
            for i in rows.tolist() if len(done) else ():
                repeated = np.broadcast_to(values[i], (len(done), array.length))
                others.partner = SeriesArray(repeated, precision=float(precisions[i]))
                rho[i, done] = rho[done, i] = run(self, others).fields["rho"][:, 0]
            done = np.append(done, rows)
        rho[usable, usable] = 1.0
        return rho

    def _products(self, batch: Batch) -> Floats:
        residuals = residual_rows(batch, int(self.grid[0]), self.estimator.order)
        residuals /= np.sqrt(np.einsum("it,it->i", residuals, residuals))[:, None]
        return np.asarray(np.clip(matmul(residuals, PackedMatrix.of(residuals.T)), -1, 1))


@kernel
def _volatility(x: Batch, y: Batch, scales: Ints) -> Floats:
    """How many times more rho varies because both series are volatile at the same times.

    The squares of single shocks make up 3 / m of the variance of a block of m values. So volatility
    is measured over runs of m / 3.
    """
    out = np.ones((len(x.starts), len(scales)))
    for i in range(len(out)):
        one, two, n = _shocks(x, i), _shocks(y, i), x.lengths[i] - 1
        r, first_total, second_total = dot(one, two), 0.0, 0.0
        for t in range(n + 1):  # from shocks to the running sums of their squares
            first_total, second_total = first_total + one[t] ** 2, second_total + two[t] ** 2
            one[t], two[t] = first_total, second_total
        for k in range(len(scales)):
            run, overlap = max((scales[k] + 1) // 3, 1), 0.0
            for start in range(0, n, run):
                early, late = unsigned(start), unsigned(min(start + run, n))
                overlap += (one[late] - one[early]) * (two[late] - two[early])
            factor = overlap * n / (run * one[n] * two[n] + 2 * r * r)
            out[i, k] = factor if factor > 1 + 6 / np.sqrt(n) else 1.0  # more than chance gives
    return out


@helper
def _shocks(batch: Batch, i: int) -> Floats:
    """What the value before leaves unexplained, in standard deviations. The first is zero."""
    n, mean, scale = batch.lengths[i], batch.means[i], batch.inverse_std[i]
    x, shocks = batch.noise[batch.starts[i] :][:n], np.zeros(n)
    lag_one = lag_one_correlation(x, mean, scale)
    for t in range(n - 1):
        shocks[t + 1] = (x[t + 1] - mean - lag_one * (x[t] - mean)) * scale
    return shocks


@functools.lru_cache(maxsize=512)
def _overlaps(m: int, order: int) -> Floats:
    """tr(AΓAΓ') / (tr(AΓ) tr(AΓ')) for every two nodes: one over a block's degrees of freedom."""
    basis = orthonormal_basis(m, order)[: order + 1]
    lags = np.abs(np.arange(m) - np.arange(m)[:, None])
    # Of the profile's covariance, only this term survives the detrending.
    forms = lags ** (2 * _NODES[:, None, None])
    for _ in range(2):
        forms = (
            forms - np.einsum("hsd,dt->hst", np.einsum("hst,dt->hsd", forms, basis), basis)
        ).transpose(0, 2, 1)
    forms /= np.einsum("htt->h", forms)[:, None, None]
    return np.asarray(np.einsum("ast,bst->ab", forms, forms))
