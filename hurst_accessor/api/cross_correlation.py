"""The methods that take a second series."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import Literal, cast

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R, WithWarnings
from hurst_accessor.containers.pandas.align import matrix
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa import DFA, Segments
from hurst_accessor.estimators.loglog import MAX_SCALES
from hurst_accessor.inference.dcca import CrossCorrelation, CrossExponent

from .decisions import decision
from .docstrings import documented
from .estimators import Breaks, Cycles, EstimatorMethods, Regression, Scale, Scales
from .regressors import check_known


class PairMethods(EstimatorMethods[R]):
    @abstractmethod
    def _open(self, spec: AxisSpec) -> Container[R]: ...

    @abstractmethod
    def _paired(self, spec: AxisSpec, other: object, analysis: Paired) -> WithWarnings[R]: ...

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
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the exponent of detrended cross-correlation with another series.

        The mean product of the two profiles' residuals in blocks of m values grows as m^(2H)
        (Podobnik and Stanley 2008). Where its sign changes between scales, H is NaN.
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
        result, messages = self._paired(spec, other, analysis)
        warn(messages)
        return result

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
        """The correlation with another series at each scale, after detrending (Zebende 2011).

        The fields are `rho` and `p_value` (two-sided), along `scale`. The test allows for each
        series' own memory. Without `other`, a DataFrame gives the matrix of rho between its
        columns at one `scale`, as `DataFrame.corr` does.
        """
        spec = AxisSpec(dim, axis, numeric_only)
        given = {"scale": scale, "scales": scales, "min_scale": min_scale, "max_scale": max_scale}
        in_samples = self._in_samples({**given}, spec)
        analysis = _correlation(order, segments, in_samples, Preparation(kind, missing))
        if other is not None:
            result, messages = self._paired(spec, other, analysis)
        elif not isinstance(table := self._open(spec), Table) or table.labels is None:
            raise TypeError("Pass other. Only a pandas DataFrame gives a matrix without it.")
        elif len(analysis.scales or ()) != 1:
            raise TypeError("Pass other; or for the matrix between the columns, one scale.")
        else:
            result, messages = cast(WithWarnings[R], matrix(table, analysis))
        warn(messages)
        return result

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

        The fields are `r`, `slope`, `ci_low`, `ci_high`, `p_value`, `q_value`, `n_effective`, `n`
        and `status`.
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = self._test_options("correlation_test", locals(), spec)
        analysis = decision("correlation_test", options, Preparation(kind, missing), level)
        check_known(analysis, lambda: self._open(spec).time_axes(), windowed=False)
        result, messages = self._paired(spec, other, cast(Paired, analysis))
        warn(analysis.option_messages + messages)
        return result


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
