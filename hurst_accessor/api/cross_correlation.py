"""The methods that take a second series, and so are not for groups or windows."""

import dataclasses
from collections.abc import Hashable, Iterable
from typing import Literal, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, R
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.engine.results import provenance
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa import DFA, Segments
from hurst_accessor.estimators.loglog import MAX_SCALES
from hurst_accessor.operations.dcca import CrossCorrelation, CrossExponent
from hurst_accessor.operations.hypothesis.correlation import CorrelationTest
from hurst_accessor.timeline.binding import Call

from .docstrings import documented
from .estimators import Breaks, Cycles, LineFit, Scale, Scales
from .series import SeriesMethods


class PairMethods(SeriesMethods[R]):
    def _with_other(self, spec: AxisSpec, other: object) -> AxisSpec:
        if other is None:
            raise TypeError("other must be the second series, not None.")
        return dataclasses.replace(spec, other=other)

    @documented
    def dcca(
        self,
        other: object,
        dim: Hashable = None,
        *,
        order: int = 1,
        segments: Segments = "forward",
        average: Literal["rms"] = "rms",
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the exponent of detrended cross-correlation with another series.

        Notes
        -----
        Detrend the cumulative sums of both series in blocks of m values, as `dfa` does. The mean
        product of what is left grows in size as m^(2H). The default scales are those of `dfa`.

        Where that product changes sign between scales, H is NaN. Do not use it unless the series
        are clearly related, which `dcca_correlation` tests.

        References
        ----------
        Podobnik 2008

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> y, own = map(pd.Series, ha.fgn(2000, 0.7, size=2, rng=0))
        >>> x = y + own
        >>> round(x.hurst.dcca(y), 2)
        0.72
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = {"order": order, "segments": segments, "average": average}
        given = self._in_samples(
            {"scales": scales, "min_scale": min_scale, "max_scale": max_scale}, spec
        )
        analysis = CrossExponent(
            (make_estimator("dfa", options | given | {"regression": regression}),),
            Preparation(kind, missing),
        )
        return self._apply(analysis, self._with_other(spec, other))

    @documented
    def dcca_correlation(
        self,
        other: object = None,
        dim: Hashable = None,
        *,
        scale: Scale | None = None,
        order: int = 1,
        segments: Segments = "forward",
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Give the correlation with another series at each time scale.

        The result has a row for each `scale`. Without `other`, a DataFrame gives the matrix of
        `rho` between its columns at one `scale`, as `DataFrame.corr` does.

        Fields
        ------
        rho : float
            The detrended cross-correlation coefficient, from -1 to 1.
        p_value

        Notes
        -----
        `rho` is the mean product in `dcca`, divided by the fluctuation F(m) of each series in
        `dfa`. The default scales are those of `dfa`. The two-sided p-value uses an effective sample
        size, computed from the H of each series, and lowered where both are volatile at the same
        times.

        Do not use it on series that share a season: call `anomalies` first. For one answer over all
        scales, use `correlation_test`.

        References
        ----------
        Zebende 2011; Podobnik 2008

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> y, own = map(pd.Series, ha.fgn(2000, 0.7, size=2, rng=0))
        >>> x = y + own
        >>> x.hurst.dcca_correlation(y, scales=[16, 64])["rho"].round(2).to_dict()
        {16: 0.67, 64: 0.72}
        """
        spec = AxisSpec(dim, axis, numeric_only)
        given = {"scale": scale, "scales": scales, "min_scale": min_scale, "max_scale": max_scale}
        in_samples = self._in_samples({**given}, spec)
        analysis = _correlation(order, segments, in_samples, Preparation(kind, missing))
        if other is not None:
            return self._apply(analysis, self._with_other(spec, other))
        if not isinstance(table := self._open(spec), Table) or table.labels is None:
            raise TypeError("Pass other. Only a pandas DataFrame gives a matrix without it.")
        if len(analysis.scales or ()) != 1:
            raise TypeError("Pass other; or for the matrix between the columns, one scale.")
        return cast(R, _matrix(table, analysis))

    @documented
    def correlation_test(
        self,
        other: object,
        trend: int = 1,
        cycles: Cycles = True,
        level: float = 0.95,
        *,
        breaks: Breaks = None,
        covariates: object = None,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Test whether two series move together by more than their own memories would produce.

        Fields
        ------
        r : float
            Pearson's correlation, after each series has lost its trend and cycles.
        slope : float
            The slope of the data on `other`, in the data's unit per unit of `other`.
        ci_low, ci_high : float
            The ends of the slope's interval, in the same unit.
        p_value
        q_value
        n_effective : float
            The number of independent values that the pair is worth.
        n
        status

        Notes
        -----
        With a and b the cosine coefficients of the two series,

            n_effective = 1 + sum(a²) sum(b²) / sum(a² b²).

        It is lowered where both series are volatile at the same times, and r is tested by Student's
        t on n_effective - 2 degrees of freedom. It needs 10 shared values. Where `other` explains
        most of the data's slow swings, that t would misjudge the slope, whose interval then comes
        from `auto`'s model of what is left. So it may leave out zero though r is not significant.

        It sees only what happens at the same time: to test a lag, shift `other`. A shared trend or
        season is removed, so do not use the defaults if that is the question.

        References
        ----------
        Bartlett 1935; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> y, own = map(pd.Series, ha.fgn(2000, 0.7, size=2, rng=0))
        >>> x = y + own
        >>> result = x.hurst.correlation_test(y)
        >>> [round(result[name], 2) for name in ("r", "slope", "p_value", "n_effective")]
        [0.7, 1.0, 0.0, 798.42]
        """
        spec = AxisSpec(dim, axis, numeric_only)
        model = self._model(spec, trend=trend, cycles=cycles, breaks=breaks, covariates=covariates)
        analysis = CorrelationTest(model, Preparation(kind, missing), level=level)
        return self._apply(analysis, self._with_other(spec, other))


def _correlation(
    order: int, segments: Segments, given: dict[str, object], preparation: Preparation
) -> CrossCorrelation:
    """A correlation fits no line, so scales that are given outright may be few."""
    scale, scales, plain = given.pop("scale"), given["scales"], DFA(order=order, segments=segments)
    if scale is None and (isinstance(scales, str) or not isinstance(scales, Iterable)):
        estimator = make_estimator("dfa", {"order": order, "segments": segments, **given})
        return CrossCorrelation((estimator,), preparation)
    if sum(value is not None for value in (scale, *given.values())) > 1:
        raise ValueError("Give one of scale, scales, and min_scale with max_scale.")
    name = "Each of the scales" if scale is None else "scale"
    listed = checks.listed(
        "scales", scales if scale is None else [scale], MAX_SCALES, "whole numbers"
    )
    grid = {checks.whole_number(name, m, plain.smallest_scale, checks.MAX_LENGTH) for m in listed}
    if not grid:
        raise ValueError("scales is empty. Give at least one.")
    return CrossCorrelation((plain,), preparation, tuple(sorted(grid)))


def _matrix(table: Table, analysis: CrossCorrelation) -> pd.DataFrame:
    """Each column is first paired with itself, which tells whether it can be used."""
    plan, alone, messages = table.compute(Call(analysis))
    values = table.values if table.axis.order is None else table.values[:, table.axis.order]
    usable = np.isfinite(alone["rho"][:, 0])
    rho = cast(CrossCorrelation, plan.operation).matrix(values, table.precision, usable)
    result = pd.DataFrame(rho, table.labels, table.labels)
    result.attrs.update(provenance(analysis.method, analysis.settings()))
    warn(messages)
    return result
