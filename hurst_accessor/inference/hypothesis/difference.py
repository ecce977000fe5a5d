"""Do two periods differ by more than the series' own memory would make them?

The difference of the two means is a weighted sum of the series, and `errors.py` tests that. The
noise is what is left of the whole record without its polynomial, and without a step halfway between
the periods. The difference itself keeps the trend, and loses only the cycles and the regressors.
"""

import dataclasses
import itertools
from typing import Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.results import COUNT, DATA_UNIT, HURST, STATUS, Display, Field, Schema
from hurst_accessor.estimators.auto.fitted import AutoBatch
from hurst_accessor.estimators.auto.sinusoids import Decomposition, fill_fixed
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import cholesky, fill_wave, solve
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.types import Array, Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .fdr import FDR_CORRECTION, Q_VALUE
from .linear import LinearTest
from .nulls import errors_under


@dataclasses.dataclass(frozen=True)
class DifferenceTest(LinearTest):
    first: slice = dataclasses.field(kw_only=True)
    second: slice = dataclasses.field(kw_only=True)
    #: On the axis at hand: -1 for a value of the first period and 1 for one of the second; and for
    #: each series, the position halfway between them.
    sides: Codes = dataclasses.field(
        default_factory=lambda: np.empty(0, np.int8), compare=False, kw_only=True
    )
    halfway: Ints = dataclasses.field(
        default_factory=lambda: np.empty(0, np.int64), compare=False, kw_only=True
    )

    method = "difference_test"

    @property
    def schema(self) -> Schema:
        fields = (
            Field("difference", "mean of the second period less that of the first", unit=DATA_UNIT),
            Field("ci_low", "lower confidence limit of the difference", unit=DATA_UNIT),
            Field("ci_high", "upper confidence limit of the difference", unit=DATA_UNIT),
        )
        every = (*fields, self.p_field("difference"), Q_VALUE, HURST, COUNT, STATUS)
        return Schema(every, across_series=FDR_CORRECTION)

    @property
    def display(self) -> Display:
        shown = Display(
            "difference", "difference", "difference", "difference", "difference", 0.0, self.level
        )
        return shown._replace(alpha=1 - self.level, has_data_unit=True)

    @property
    def periods(self) -> dict[str, slice]:
        return {"first": self.first, "second": self.second}

    def settings(self) -> dict[str, object]:
        return super().settings() | {k: checks.ends_of(v) for k, v in self.periods.items()}

    def with_periods(self, inside: list[Bools], offsets: Ints) -> Self:
        (first, second), design = inside, self.auto.design
        sides, halfway = second.astype(np.int8) - first, []
        for start, stop in itertools.pairwise(offsets.tolist()):
            members = np.flatnonzero(sides[start:stop]) + start
            for k in np.flatnonzero(np.diff(sides[members]))[:1].tolist():
                halfway.append((members[k] + 1 + members[k + 1]) // 2)
                if ((members[k] < design.breaks) & (design.breaks <= members[k + 1])).any():
                    raise ValueError(
                        "A break lies between first and second, so its jump cannot be told from "
                        "their difference. Leave it out."
                    )
        steps = np.array(halfway, np.int64)
        auto = self.auto.with_design(design._replace(breaks=np.union1d(design.breaks, steps)))
        return dataclasses.replace(self, estimators=(auto,), sides=sides, halfway=steps)

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Array]:
        design = self.auto.design
        # The series of a group have the same positions, wherever a step lies among them.
        positions = design.positions(batch, 0)
        sides, count = self.sides[positions], len(group.rows)
        sizes = np.count_nonzero(sides < 0), np.count_nonzero(sides > 0)
        if min(sizes) == 0:
            return {"H": np.full(count, np.nan), "too_short": np.ones(count, bool)}
        weights = sides / np.where(sides < 0, *sizes)
        columns, steps = design.columns(positions), design.breaks_inside(positions)
        if (even := group.even_steps) is not None:
            weights, columns = np.add.reduceat(weights, even.firsts), even.means(columns)
        columns = columns - columns.mean(axis=1, keepdims=True)
        columns /= np.abs(columns).max(axis=1, keepdims=True, initial=1e-300)
        removed = np.r_[~np.isin(steps, self.halfway), np.ones(len(design.covariates), bool)]
        every = _without_regressors(
            weights, group.parts._replace(columns=columns), removed, group.degree
        )
        difference = np.einsum("it,it->i", every, group.parts.standardised)
        if self.null == "auto" and not removed.any():
            # Least squares has removed the step. Allowing for the little noise that went with it
            # would double the cost, and make a cautious test more so.
            group = dataclasses.replace(group, parts=group.parts._replace(columns=columns[:0]))
        errors = errors_under(self.null, group, every)
        value, margin = (
            difference / batch.inverse_std,
            errors.margins(self.level) / batch.inverse_std,
        )
        ends = {"difference": value, "ci_low": value - margin, "ci_high": value + margin}
        p_value = self.sided(errors.p_values(difference), difference)
        return ends | {"p_value": p_value, "H": errors.hurst}


@kernel
def _without_regressors(
    weights: Floats, parts: Decomposition, removed: Bools, degree: int
) -> Floats:
    """For each series, the weights that give the same sum of what its waves and `removed` leave."""
    (count, n), waves = parts.residual.shape, parts.waves
    out, first = np.empty((count, n)), degree + 1 + len(removed)
    columns = np.empty((first + 2 * waves.frequency.shape[1], n))
    for i in range(count):
        total, row, needed = first + 2 * waves.counts[i], out[i], waves.counts[i] > 0
        for t in range(n):
            row[t] = weights[t]
        for k in range(len(removed)):
            needed |= removed[k]
        if not needed:
            continue
        fill_fixed(parts, i, degree, columns)
        for k in range(waves.counts[i]):
            wave = columns[first + 2 * k], columns[first + 2 * k + 1]
            fill_wave(parts.sample_numbers[i], waves.frequency[i, k], *wave)
        leaks = np.zeros(total)
        for k in range(degree + 1, total):
            leaks[k] = dot(weights, columns[k]) if k >= first or removed[k - degree - 1] else 0.0
        solve(cholesky(columns, total, n), leaks)
        for k in range(total):
            add_multiple(row, -leaks[k], columns[k])
    return out
