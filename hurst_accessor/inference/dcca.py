"""Detrended cross-correlation: the mean product of two series' residuals in the same blocks.

A residual is linear in its series, so that product is (F²(x + y) - F²(x) - F²(y)) / 2.
"""

import dataclasses
import functools
from typing import Self, cast

import numpy as np

from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.analysis import Outcome, Review
from hurst_accessor.engine.bivariate import Paired, analyse_pairs
from hurst_accessor.engine.quality_flags import Signs
from hurst_accessor.engine.results import ExtraAxis, Field, Fields, Result
from hurst_accessor.engine.screen import Screened, measure, screen, varies
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import CONSTANT
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.estimators.dfa.residuals import residual_rows
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import polynomials
from hurst_accessor.numerics.matmul import Panels, product
from hurst_accessor.numerics.types import Array, Codes, Floats, Ints

_BARE = Result((Field("H", "exponent of the detrended cross-covariance"),))
_NODES = np.arange(0.05, 2, 0.1)
# From this scale on, a block's degrees of freedom no longer change.
_LONGEST_BLOCK = 128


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

    def covariances(self, x: Batch, y: Batch, scales: Ints, plan: Ints) -> tuple[Floats, Floats]:
        """F²xy of standardised series, and Fx Fy, which is NaN where either has no variation."""
        width, count = int(x.lengths.max()), len(plan)
        total = (x.standardised(width) + y.standardised(width)).reshape(-1)
        both = Batch(
            total, np.arange(count) * width, x.lengths, np.zeros(count), np.ones(count), x.floors
        )
        own, other, joint = squares = np.full((3, count, scales.shape[1]), np.nan)
        for batch, out in zip((x, y, both), squares, strict=True):
            self.estimator.mean_squares(batch, scales, plan, out)
        varied = (own > x.floors[:, None] ** 2) & (other > y.floors[:, None] ** 2)
        return (joint - own - other) / 2, np.where(varied, np.sqrt(own * other), np.nan)


@dataclasses.dataclass(frozen=True)
class CrossExponent(_Cross):
    @property
    def result(self) -> Result:
        return _BARE

    @property
    def method(self) -> str:
        return "dcca"

    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Outcome:
        hurst, changes = np.full(len(status), np.nan), np.zeros(len(status), bool)
        if len(rows := np.flatnonzero(varies(status))):
            one, table, plan = self.estimator.planned(x.batch.take(rows))
            two = self.estimator.planned(y.batch.take(rows))[0]
            cross, sizes = self.covariances(one, two, table.scales, plan)
            flat = (np.isnan(sizes) & (table.scales[plan] > 0)).any(axis=1)
            changes[rows] = ~flat & (cross >= 0).any(axis=1) & (cross <= 0).any(axis=1)
            slopes = self.estimator.fit(table, plan, np.abs(cross), power=2).hurst
            hurst[rows], status[rows[flat]] = (
                np.where(flat | changes[rows], np.nan, slopes),
                CONSTANT,
            )
        return Outcome({"H": hurst, "changes": changes}, status)

    def notes(self, review: Review) -> list[Message]:
        if not (changes := cast(Fields, review.outcome.aside)["changes"]).any():
            return []
        return [Cause.SIGN_CHANGES.message(series=counted(changes, review.name))]


@dataclasses.dataclass(frozen=True)
class CrossCorrelation(_Cross):
    #: Scales given outright, of which there may be fewer than a line needs.
    scales: tuple[int, ...] | None = None
    #: The length that decides the default scales; by default that of the whole axis.
    n: int = 0

    @property
    def method(self) -> str:
        return "dcca_correlation"

    @property
    def grid(self) -> Ints:
        return (
            self.estimator.grid(self.n or self.fewest_values())
            if self.scales is None
            else np.array(self.scales)
        )

    @property
    def result(self) -> Result:
        rho = Field("rho", "detrended cross-correlation coefficient")
        p_value = Field("p_value", "p-value against independent series with these memories")
        return Result((rho, p_value), ExtraAxis("scale", self.grid, "scale in samples"))

    def settings(self) -> dict[str, object]:
        return super().settings() | ({} if self.scales is None else {"scales": self.scales})

    def along(self, size: int) -> Self:
        if self.n:
            return self
        self.check_size(size, "The axis")
        n = size - self.preparation.lost
        if self.scales and self.scales[-1] > n:
            raise ValueError(
                f"The axis has {size:,} values, too few for scale {self.scales[-1]:,} (see scales)."
            )
        return dataclasses.replace(self, n=n)

    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Outcome:
        fields = self.result.blanks(status.shape)
        if len(rows := np.flatnonzero(varies(status))):
            one, scales, plan = self.estimator.on_grid(x.batch.take(rows), self.n, self.grid)
            two = self.estimator.on_grid(y.batch.take(rows), self.n, self.grid)[0]
            cross, sizes = self.covariances(one, two, scales, plan)
            status[rows[(np.isnan(sizes) & (scales[plan] > 0)).any(axis=1)]] = CONSTANT
            fields["rho"][rows] = rho = np.clip(cross / sizes, -1, 1)
            own = DFA(order=self.estimator.order)
            memories = [np.nan_to_num(measure(own, side).hurst[rows], nan=1.0) for side in (x, y)]
            fields["p_value"][rows] = self._p_values(rho, one.lengths, *memories)
        return Outcome(fields, status)

    def _p_values(self, rho: Floats, lengths: Ints, *memories: Floats) -> Floats:
        from scipy.special import betainc

        nodes = _NODES if self.estimator.order else _NODES[_NODES < 1]
        places = (np.interp(hurst, nodes, np.arange(len(nodes))) for hurst in memories)
        one, two = (np.maximum(1 - np.abs(p[:, None] - np.arange(len(_NODES))), 0) for p in places)
        shortened, back = np.unique(np.minimum(self.grid, _LONGEST_BLOCK), return_inverse=True)
        tables = (Panels.of(_overlaps(m, self.estimator.order)) for m in shortened.tolist())
        overlaps = np.array([(product(one, table) * two).sum(axis=1) for table in tables]).T
        values = lengths[:, None] // self.grid / overlaps[:, back]
        return np.asarray(betainc(np.maximum(values - 2, 0.5) / 2, 0.5, 1 - rho * rho))

    def matrix(self, values: Array, precision: float | Floats) -> tuple[Floats, Outcome, Signs]:
        """rho at the one scale between every two rows, each pair on the times that both have."""
        block, count = Block(values, precision=precision), len(values)
        alone, (signs, _) = analyse_pairs(self, block, block)
        rho, usable = np.full((count, count), np.nan), np.isfinite(alone.fields["rho"][:, 0])
        with np.errstate(all="ignore"):
            batch = screen(self.preparation.series(block, 0, count)).batch
        quick = usable & (batch.lengths == self.n) & (self.estimator.segments == "forward")
        if len(rows := np.flatnonzero(quick)):
            residuals = residual_rows(batch.take(rows), int(self.grid[0]), self.estimator.order)
            residuals /= np.sqrt(np.einsum("it,it->i", residuals, residuals))[:, None]
            rho[np.ix_(rows, rows)] = np.clip(product(residuals, Panels.of(residuals.T)), -1, 1)
        done, precisions = quick.copy(), np.broadcast_to(precision, count)
        for i in np.flatnonzero(usable & ~quick).tolist():
            done[i] = True
            rows = np.flatnonzero(done)
            one = Block(
                np.broadcast_to(values[i], (len(rows), block.length)),
                precision=float(precisions[i]),
            )
            others = Block(values[rows], precision=precisions[rows])
            rho[i, rows] = rho[rows, i] = analyse_pairs(self, others, one)[0].fields["rho"][:, 0]
        rho[usable, usable] = 1.0
        return rho, alone, signs


@functools.lru_cache(maxsize=512)
def _overlaps(m: int, order: int) -> Floats:
    """tr(AΓAΓ') / (tr(AΓ) tr(AΓ')) for every two nodes: one over a block's degrees of freedom."""
    basis, lags = polynomials(m, order)[: order + 1], np.abs(np.arange(m) - np.arange(m)[:, None])
    # Of the profile's covariance, only this term survives the detrending.
    forms = lags ** (2 * _NODES[:, None, None])
    for _ in range(2):
        forms = (
            forms - np.einsum("hsd,dt->hst", np.einsum("hst,dt->hsd", forms, basis), basis)
        ).transpose(0, 2, 1)
    forms /= np.einsum("htt->h", forms)[:, None, None]
    return np.asarray(np.einsum("ast,bst->ab", forms, forms))
