"""What every pooled analysis shares: who takes part, the status, and whether one H will do."""

import dataclasses
import functools
from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.analysis import Analysis, BatchOutput
from hurst_accessor.engine.results import STATUS, ExtraAxis, Field, Fields, Schema
from hurst_accessor.engine.status import MISSING, NONSTATIONARY, OK, OUT_OF_RANGE
from hurst_accessor.inference.intervals import FIT_SCHEMA
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Bools, Codes, Floats, Ints, Namer

from . import sums as column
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


@dataclasses.dataclass(frozen=True)
class Pooled(Analysis):
    """Run on each series, it gives a row of terms. `pooled` turns their sums into the result."""

    #: The same call without a pool.
    alone: Analysis = dataclasses.field(kw_only=True)
    has_cosines: ClassVar[bool] = False

    @property
    @abstractmethod
    def own_terms(self) -> int: ...

    @functools.cached_property
    def schema(self) -> Schema:
        width = column.OWN + self.own_terms + column.COSINES * self.has_cosines
        return Schema((Field(TERMS, TERMS),), ExtraAxis(TERMS, np.arange(width), side_by_side=True))

    @property
    def pooled_schema(self) -> Schema:
        return POOLED_FIT if self.alone.schema is FIT_SCHEMA else self.alone.schema

    def for_size(self, size: int) -> Self:
        """For series that are known to have at most `size` values."""
        return self

    def settings(self) -> dict[str, object]:
        return self.alone.settings()

    @property
    def option_messages(self) -> list[Message]:
        return self.alone.option_messages

    @property
    def reports_statuses(self) -> bool:
        return self.pooled_schema is POOLED_FIT

    def rows(self, hurst: Floats, errors: Floats, lengths: Ints) -> Floats:
        """With the terms that all methods have. Those of a series without an estimate are zero."""
        rows = np.zeros((len(hurst), self.schema.width))
        column.fill_shared_terms(hurst, errors, lengths, rows)
        return rows

    def after_batches(self, output: BatchOutput) -> BatchOutput:
        output.fields[TERMS][
            np.arange(len(output.status)), column.STATUSES.start + output.status
        ] = 1
        return output

    def add_up(self, rows: Floats, pools: Ints) -> Sums:
        """`pools` has the number of each series' pool."""
        return Sums.of(rows, pools, self.has_cosines)

    @abstractmethod
    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        """Fill in `out`, which has a row for each pool, as `totals` has. A value of a series counts
        for its pool's entry of `weights`.
        """

    def pooled(self, sums: Sums, count: int) -> Fields:
        """The fields of pools 0 to `count`, and the flag `differs`."""
        fields = POOLED_FIT.blanks((count,)) | self.pooled_schema.blanks((count,))
        fields |= {"status": np.full(count, MISSING, np.int8), "differs": np.zeros(count, bool)}
        if len(sums.pools) == 0:
            return fields
        pools, totals = np.unique(sums.pools), sums.by_pool(sums.terms)
        own, series = (
            {name: field[pools] for name, field in fields.items()},
            totals[:, column.SERIES],
        )
        effective = sums.effective_counts(series) if self.has_cosines else series
        own |= {"n": totals[:, column.VALUES], "n_series": series, "n_effective": effective}
        own |= {"status": _status(totals)}
        with np.errstate(all="ignore"):
            own["differs"] = _differ(totals)
            weights = effective / series / np.sqrt(1 + (effective**2 - 1) / _MOST_SERIES**2)
            self.estimate_pools(sums, totals, weights, own)
        for name, field in fields.items():
            field[pools] = own[name]
        return fields

    def pooled_messages(self, fields: Fields, name: Namer) -> list[Message]:
        if not (differs := fields["differs"].reshape(-1)).any():
            return []
        pools = counted(differs, name).replace("series", "pools", 1)
        return [Cause.DIFFERENT_H.message(pools="the pool" if len(differs) == 1 else pools)]


def _status(totals: Floats) -> Codes:
    """That of most of the series used. If none is, the commonest reason why not."""
    counts, series = totals[:, column.STATUSES], totals[:, column.SERIES]
    doubtful = [2 * counts[:, code] > series for code in (NONSTATIONARY, OUT_OF_RANGE)]
    reasons = [counts.argmax(axis=1), NONSTATIONARY, OUT_OF_RANGE]
    return np.select([series == 0, *doubtful], reasons, OK).astype(np.int8)


def _differ(totals: Floats) -> Bools:
    """By Cochran's Q, and the variance of H that it implies (DerSimonian and Laird)."""
    from scipy.special import chdtrc

    series, precision = totals[:, column.SERIES], totals[:, column.PRECISION]
    q = totals[:, column.SQUARED_SCORE] - totals[:, column.SCORE] ** 2 / precision
    variance = (q / (series - 1) - 1) * series / precision
    return np.asarray((series > 1) & (chdtrc(series - 1, q) < _CHANCE) & (variance > _SPREAD**2))
