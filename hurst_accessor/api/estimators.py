"""The estimators as methods, written once for every container, window and group."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, Generic, Literal, TypeAlias

from hurst_accessor.containers.base import Axis, AxisSpec, R, WithWarnings
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import Method, make_estimator
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.dfa import Segments
from hurst_accessor.inference.auto_fit import AutoEstimate
from hurst_accessor.inference.estimates import Estimate
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.spacing import SCALE_OPTIONS, spans_to_samples
from hurst_accessor.timeline.spans import TimeSpan

from .decisions import OPTIONS
from .docstrings import documented
from .regressors import read_regressors

#: A whole number of values, or a span of time.
Scale: TypeAlias = float | TimeSpan
Scales: TypeAlias = Iterable[Scale] | Literal["optimal"] | None
Regression: TypeAlias = Literal["ols", "l1"]


Cycles: TypeAlias = bool | TimeSpan | Iterable[float | TimeSpan]
Breaks: TypeAlias = Iterable[Hashable] | None


@functools.cache
def _defaults(method: str) -> dict[str, object]:
    parameters = inspect.signature(getattr(EstimatorMethods, method)).parameters
    return {name: one.default for name, one in parameters.items() if name != "self"}


class EstimatorMethods(ABC, Generic[R]):
    @abstractmethod
    def _run(self, analysis: Analysis, spec: AxisSpec) -> WithWarnings[R]:
        """Run an analysis on this object's data, and label the result."""

    @abstractmethod
    def _spacings(self, spec: AxisSpec) -> Floats:
        """The usual nanoseconds between values, on each axis that has dates."""

    def _in_samples(self, options: dict[str, object], spec: AxisSpec) -> dict[str, object]:
        """The options in the estimators' own terms: spans of time become numbers of values."""
        options = read_regressors(options)
        for name in SCALE_OPTIONS:
            if options.get(name) is not None:
                return spans_to_samples(options, functools.cache(lambda: self._spacings(spec)))
        return options

    def _test_options(self, name: str, arguments: dict[str, Any], spec: AxisSpec) -> dict[str, Any]:
        return self._in_samples({option: arguments[option] for option in OPTIONS[name]}, spec)

    def _apply(self, analysis: Analysis, spec: AxisSpec) -> R:
        result, messages = self._run(analysis, spec)
        warn(analysis.option_messages + messages)
        return result

    def _call_estimator(self, method: str, arguments: dict[str, Any]) -> R:
        """`estimate`, given all the arguments of one of the methods below."""
        defaults = _defaults(method)
        given = {k: v for k, v in arguments.items() if v is not defaults.get(k, v)}
        return self.estimate(method, **given)

    @documented
    def estimate(
        self,
        /,
        method: Method = "dfa",
        dim: Hashable = None,
        *,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Estimate H with a method given by name, or with your own function.

        The paper's names 'R/S', 'HM', 'PM' and 'LW' work too. A function gets each prepared series
        (1-D float64 noise of at least 16 values, without gaps) and `options`, and returns a number.
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = options if callable(method) else self._in_samples(options, spec)
        estimator = make_estimator(method, options)
        analysis = AutoEstimate if isinstance(estimator, Auto) else Estimate
        return self._apply(analysis((estimator,), Preparation(kind, missing)), spec)

    @documented
    def auto(
        self,
        dim: Hashable = None,
        *,
        trend: int = 1,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        bandwidth: float = 0.75,
        min_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the H of the longest time scales, whatever else is in the series.

        Allows for a trend, exact cycles, gaps and short memory, so it takes raw data. It averages
        over many shapes of spectrum, for H in [0, 1.5]. Needs 32 values; `fit("auto")` adds the
        interval.
        """
        return self._call_estimator("auto", locals())

    @documented
    def am(
        self,
        dim: Hashable = None,
        *,
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by absolute moments.

        The mean of abs(block mean - overall mean) grows as m^(H - 1) with the block length m
        (Taqqu, Teverovsky and Willinger 1995).
        """
        return self._call_estimator("am", locals())

    @documented
    def av(
        self,
        dim: Hashable = None,
        *,
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by aggregated variance.

        The mean of (block mean - overall mean)² grows as m^(2H - 2) with the block length m
        (Taqqu, Teverovsky and Willinger 1995).
        """
        return self._call_estimator("av", locals())

    @documented
    def ghe(
        self,
        dim: Hashable = None,
        *,
        q: float = 2,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the generalised Hurst exponent.

        With y the cumulative sum of the centred series, the mean of abs(y[t+m] - y[t])^q grows as
        m^(qH) (Barabási and Vicsek 1991).
        """
        return self._call_estimator("ghe", locals())

    @documented
    def higuchi(
        self,
        dim: Hashable = None,
        *,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by Higuchi's method.

        The length of the cumulative sum, walked in strides of m, is m^(H - 2) (Higuchi 1988).
        """
        return self._call_estimator("higuchi", locals())

    @documented
    def dfa(
        self,
        dim: Hashable = None,
        *,
        order: int = 1,
        segments: Segments = "forward",
        average: Literal["rms", "mean"] = "rms",
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by detrended fluctuation analysis.

        The root mean square of the cumulative sum about a polynomial in each block of m values
        grows as m^H (Peng and others 1994). Needs 24 values.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> round(pd.Series(ha.fgn(100_000, 0.7, rng=0)).hurst.dfa(), 1)
        0.7
        """
        return self._call_estimator("dfa", locals())

    @documented
    def dma(
        self,
        dim: Hashable = None,
        *,
        centred: bool = True,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the detrending moving average.

        The root mean square of the cumulative sum about its moving average over m values grows as
        m^H (Alessio and others 2002).
        """
        return self._call_estimator("dma", locals())

    @documented
    def rs(
        self,
        dim: Hashable = None,
        *,
        correction: bool = True,
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by rescaled range analysis.

        The range of a block's cumulative sum over its standard deviation grows as m^H (Hurst 1951).
        """
        return self._call_estimator("rs", locals())

    @documented
    def tta(
        self,
        dim: Hashable = None,
        *,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the total area of triangles.

        The total area of the triangles of base 2m on the cumulative sum grows as m^H
        (Lotfalinezhad and Maleki 2020). It reads low on short series, which `ta` does not.
        """
        return self._call_estimator("tta", locals())

    @documented
    def ta(
        self,
        dim: Hashable = None,
        *,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the mean area of triangles.

        The mean area of the triangles of base 2m on the cumulative sum grows as m^(H + 1)
        (Gómez-Águila and Sánchez-Granero 2021).
        """
        return self._call_estimator("ta", locals())

    @documented
    def periodogram(
        self,
        dim: Hashable = None,
        *,
        bandwidth: float = 0.65,
        frequencies: int | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by regression on the log periodogram.

        At low frequencies λ the periodogram follows (4 sin²(λ/2))^(1/2 - H) (Geweke and
        Porter-Hudak 1983).
        """
        return self._call_estimator("periodogram", locals())

    @documented
    def local_whittle(
        self,
        dim: Hashable = None,
        *,
        bandwidth: float = 0.65,
        frequencies: int | None = None,
        taper: bool = False,
        shifts: bool = False,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the local Whittle likelihood.

        Fits λ^(1 - 2H) to the lowest frequencies, for H in [-0.5, 2] (Robinson 1995). Short memory
        moves it less than it moves most methods.
        """
        return self._call_estimator("local_whittle", locals())

    @documented
    def exact_whittle(
        self,
        dim: Hashable = None,
        *,
        trend: int = 0,
        bandwidth: float = 0.65,
        frequencies: int | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the two-step exact local Whittle likelihood.

        Finds the fractional difference that leaves the lowest frequencies white, for H in
        [-0.5, 2.5], so it holds for series that wander too (Shimotsu 2010).
        """
        return self._call_estimator("exact_whittle", locals())

    @documented
    def whittle(
        self,
        dim: Hashable = None,
        *,
        model: Literal["fgn", "arfima"] = "fgn",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by Whittle's likelihood.

        Fits the model's exact spectrum at every frequency, for H in [0.001, 0.999] (Beran 1994).
        Precise if the model holds, but it reads short memory as long.
        """
        return self._call_estimator("whittle", locals())

    @documented
    def mle(
        self,
        dim: Hashable = None,
        *,
        restricted: bool = True,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the exact likelihood of fractional Gaussian noise.

        Searches [0.001, 0.999] with the mean and variance profiled out (McLeod, Yu and Krougly
        2007). Limited to 50,000 values; use `whittle` beyond.
        """
        return self._call_estimator("mle", locals())

    @documented
    def awc(
        self,
        dim: Hashable = None,
        *,
        wavelet: str = "db24",
        levels: int | None = None,
        pad: bool = False,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the average wavelet coefficient.

        The mean of abs(detail) grows as scale^(H - 1/2) (Simonsen, Hansen and Nes 1998). Needs 32
        values; scales are powers of two.
        """
        return self._call_estimator("awc", locals())

    @documented
    def vvl(
        self,
        dim: Hashable = None,
        *,
        wavelet: str = "haar",
        levels: int | None = None,
        pad: bool = False,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: Regression = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by wavelet variance against level.

        The variance of abs(detail) grows as scale^(2H - 1) (Flandrin 1992). Needs 32 values; scales
        are powers of two.
        """
        return self._call_estimator("vvl", locals())

    @documented
    def lssd(
        self,
        dim: Hashable = None,
        *,
        weight: float = 2,
        penalty: float = 50,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by least squares on the standard deviation of block sums.

        Fits m^H, allowing for the bias that memory causes, for H in [0.001, 0.999]
        (Koutsoyiannis 2003).
        """
        return self._call_estimator("lssd", locals())

    @documented
    def lsv(
        self,
        dim: Hashable = None,
        *,
        weight: float = 6,
        penalty: float = 50,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by least squares on the variance of block sums.

        Fits m^(2H), allowing for the bias that memory causes, for H in [0.001, 0.999] (Tyralis and
        Koutsoyiannis 2011).
        """
        return self._call_estimator("lsv", locals())

    @documented
    def ks(
        self,
        dim: Hashable = None,
        *,
        scales: Iterable[Scale] | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the Kolmogorov-Smirnov distance.

        Finds the H, in steps of 0.001, at which abs(y[t+m] - y[t]) / m^H is distributed most like
        abs(y[t+1] - y[t]) (Gómez-Águila and others 2022). Needs 32 values; lags are powers of two.
        """
        return self._call_estimator("ks", locals())
