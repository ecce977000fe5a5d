"""What every pooled analysis shares: who takes part, the status, and whether one H will do."""

import dataclasses
import functools
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np

from hurst_accessor.diagnostics.gaps import gap_messages
from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.operation import Analysis, Layout, Output, WarningContext
from hurst_accessor.engine.results import (
    MISSING,
    NONSTATIONARY,
    OK,
    OUT_OF_RANGE,
    STATUS,
    ExtraAxis,
    Field,
    Fields,
    Schema,
)
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Codes, Floats, Ints, Namer
from hurst_accessor.operations.hypothesis.fdr import q_values
from hurst_accessor.operations.intervals import FIT_SCHEMA

from . import sums as column
from .effective_count import COSINES
from .sums import Sums

POOLED_FIT = Schema(
    (
        *FIT_SCHEMA.fields[:-1],
        Field("n_series", "number of series used", np.int64),
        Field("n_effective", "number of independent series that they are worth"),
        STATUS,
    )
)
TERMS = "pooled terms"
# No pool counts for more series than this: the model's own error does not average out.
_MOST_SERIES = 20
# Series differ plainly if chance explains it less often than this, and their H spreads this much.
_CHANCE, _SPREAD = 0.001, 0.08
_POOLS_AT_ONCE = 4096


@dataclasses.dataclass(frozen=True)
class Pooled(Analysis):
    """Run on each series, it gives a row of terms. `pooled` turns their sums into the result."""

    #: The same call without a pool.
    alone: Analysis = dataclasses.field(kw_only=True)
    #: The dimensions or levels to pool; None for all.
    over: tuple[Hashable, ...] | None = dataclasses.field(default=None, kw_only=True)
    #: What each series counts for, as the user gave it. A container matches it with its labels.
    weights: Any = dataclasses.field(default=None, kw_only=True, compare=False)

    layout = Layout.POOLS
    #: Whether the rows end with what `effective_count` needs.
    has_cosines: ClassVar[bool] = False

    @property
    @abstractmethod
    def own_terms(self) -> int: ...

    @functools.cached_property
    def schema(self) -> Schema:
        width = column.FIRST_OWN + self.own_terms + COSINES * self.has_cosines
        return Schema((Field(TERMS, TERMS),), ExtraAxis(TERMS, np.arange(width), side_by_side=True))

    @property
    def pooled_schema(self) -> Schema:
        return POOLED_FIT if self.alone.schema is FIT_SCHEMA else self.alone.schema

    def settings(self) -> dict[str, object]:
        weighted = {} if self.weights is None else {"weights": True}
        return self.alone.settings() | {"pool": list(map(str, self.over or ())) or "all"} | weighted

    @property
    def reports_statuses(self) -> bool:
        return self.pooled_schema is POOLED_FIT

    def after_batches(self, output: Output) -> Output:
        rows = output.fields[TERMS]
        rows[:, column.CODE], rows[:, column.WEIGHT : column.FIRST_OWN] = output.status, (1, 0, 0)
        return output

    def messages(self, context: WarningContext) -> list[Message]:
        if self.pooled_schema is not POOLED_FIT:
            return super().messages(context)
        rows = context.output.fields[TERMS]
        # About that of the interval, which is not yet known.
        width = 4 * rows[:, column.ERROR] / np.sqrt(min(len(rows), _MOST_SERIES))
        fields = {"H": rows[:, column.HURST], "ci_low": 0 * width, "ci_high": width}
        output = context.output._replace(fields=fields)
        return super().messages(context) + gap_messages(
            context._replace(output=output), self.preparation
        )

    def add_up(self, rows: Floats, pools: Ints) -> Sums:
        """`pools` has the number of each series' pool."""
        return Sums.of(rows, pools, self.own_terms)

    @abstractmethod
    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        """Fill in the arrays of `out`, which have a row for each pool, as `totals` has. A value of
        a series counts for its pool's entry of `weights`.
        """

    def pooled(self, sums: Sums, effective: Floats) -> Fields:
        """The fields of each pool, and `p_alike` for `pooled_messages`. A pool is worth no more
        than its `effective` count of series. Either all the pools have sums, or none has.
        """
        fields = POOLED_FIT.blanks(effective.shape) | self.pooled_schema.blanks(effective.shape)
        fields["p_alike"], fields["status"][:] = np.ones(len(effective)), MISSING
        for first in range(0, len(effective) if len(sums.pools) else 0, _POOLS_AT_ONCE):
            some = slice(first, first + _POOLS_AT_ONCE)
            with np.errstate(all="ignore"):
                self._fill(
                    sums.take(some), effective[some], {k: v[some] for k, v in fields.items()}
                )
        return fields

    def _fill(self, sums: Sums, effective: Floats, out: Fields) -> None:
        totals = sums.by_pool()
        series = totals[:, column.SERIES]
        effective = np.minimum(np.maximum(effective.round(9), 1), series)
        out["n"][:], out["n_series"][:] = totals[:, column.VALUES], series
        out["n_effective"][:], out["p_alike"][:] = effective, _p_alike(totals)
        out["status"][:] = _status(totals)
        weights = effective / totals[:, column.WEIGHTS]
        weights /= np.sqrt(1 + (effective**2 - 1) / _MOST_SERIES**2)
        self.estimate_pools(sums, totals, weights, out)

    def pooled_messages(self, fields: Fields, name: Namer) -> list[Message]:
        # Among thousands of pools, a few differ by chance.
        p_values = fields["p_alike"].reshape(-1)
        if not (p_values < _CHANCE).any() or not (differs := q_values(p_values) < _CHANCE).any():
            return []
        pools = counted(differs, name).replace("series", "pools", 1)
        return [Cause.DIFFERENT_H.message(pools="the pool" if len(differs) == 1 else pools)]


def _status(totals: Floats) -> Codes:
    """That of most of the series used. If none is, the commonest reason why not."""
    counts, series = totals[:, column.STATUSES], totals[:, column.WEIGHTS]
    reason = np.where(counts.any(axis=1), counts.argmax(axis=1), MISSING)
    status = np.where(series > 0, OK, reason).astype(np.int8)
    for code in (OUT_OF_RANGE, NONSTATIONARY):
        status[(series > 0) & (2 * counts[:, code] > series)] = code
    return status


def _p_alike(totals: Floats) -> Floats:
    """That of Cochran's Q, or 1 if the variance of H that it implies (DerSimonian and Laird) is
    too small to matter.
    """
    from scipy.special import chdtrc

    series, precision = totals[:, column.SERIES], totals[:, column.PRECISION]
    q = totals[:, column.SQUARED_SCORE] - totals[:, column.SCORE] ** 2 / precision
    variance = (q / (series - 1) - 1) * series / precision
    p_values, spread = np.ones(len(totals)), (series > 1) & (variance > _SPREAD**2)
    p_values[spread] = chdtrc(series[spread] - 1, q[spread])
    return p_values
