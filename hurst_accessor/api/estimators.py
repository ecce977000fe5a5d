"""The estimators as methods, written once for every container, window and group."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Generic, Literal, TypeAlias

import xarray as xr

from hurst_accessor.containers.base import Axis, AxisSpec, Container, R
from hurst_accessor.containers.inputs import read_regressors
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import Method, make_estimator
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa import Segments
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.auto_fit import AutoEstimate
from hurst_accessor.operations.estimates import Estimate
from hurst_accessor.timeline.binding import Call
from hurst_accessor.timeline.spacing import (
    SCALE_OPTIONS,
    changes_of_spacing,
    spans_to_samples,
    usual_spacings,
)
from hurst_accessor.timeline.spans import TimeSpan
from hurst_accessor.timeline.windows import Window

from .docstrings import documented

_SAME_SPACING = 1.7
#: A whole number of values, or a span of time.
Scale: TypeAlias = float | TimeSpan
Scales: TypeAlias = Iterable[Scale] | Literal["optimal"] | None
LineFit: TypeAlias = Literal["ols", "l1"]


Cycles: TypeAlias = bool | TimeSpan | Iterable[float | TimeSpan]
Breaks: TypeAlias = Iterable[Hashable] | Mapping[Any, object] | xr.DataArray | None


@functools.cache
def _own_options(method: str) -> dict[str, object]:
    """Those of an estimator's method that are the estimator's, with their defaults."""
    parameters = inspect.signature(getattr(EstimatorMethods, method)).parameters
    shared = ("self", "dim", "axis", "kind", "missing", "numeric_only")
    return {name: one.default for name, one in parameters.items() if name not in shared}


def _estimate(estimator: Estimator, kind: Kind, missing: Missing) -> Operation:
    analysis = AutoEstimate if isinstance(estimator, Auto) else Estimate
    return analysis((estimator,), Preparation(kind, missing))


@functools.cache
def _estimate_by_default(method: str, kind: Kind, missing: Missing) -> Operation:
    return _estimate(make_estimator(method, {}), kind, missing)


class EstimatorMethods(ABC, Generic[R]):
    #: The windows to cut, and the keys of the groups, if there are any.
    _window: Window | None = None
    _groups: tuple[Hashable, ...] | None = None

    @abstractmethod
    def _open(self, spec: AxisSpec) -> Container[R]: ...

    def _call(self, operation: Operation, data: Container[R]) -> Call:
        return Call(operation, self._window and self._window.spaced(data.measure), self._groups)

    def _apply(self, operation: Operation, spec: AxisSpec) -> R:
        """Every method ends here."""
        data = self._open(spec)
        result, messages = data.run(self._call(operation, data))
        warn(spec.messages + messages)
        return result

    def _in_samples(self, options: dict[str, object], spec: AxisSpec) -> dict[str, object]:
        """The options in the estimators' own terms: spans of time become numbers of values."""
        if not options:
            return options
        options = read_regressors(options, spec)
        if all(options.get(name) is None for name in SCALE_OPTIONS):
            return options
        return spans_to_samples(options, functools.cache(functools.partial(self._spacings, spec)))

    def _spacings(self, spec: AxisSpec, by_day: bool) -> Floats:
        """The usual nanoseconds between values, on each axis that has dates.

        No later value may change a window, so windows go by the spacing at the start.
        """
        data, early = self._open(spec), self._window is not None
        if early and (data.measure(changes_of_spacing) > _SAME_SPACING).any():
            spec.messages.append(Cause.SPACING_CHANGES.message())
        return data.measure(functools.partial(usual_spacings, early=early, by_day=by_day))

    def _model(self, spec: AxisSpec, **options: object) -> tuple[Estimator]:
        return (make_estimator("auto", self._in_samples(options, spec)),)

    def _call_estimator(self, method: str, given: dict[str, Any]) -> R:
        """With all the arguments of one of the methods below, which only spell out their help."""
        spec = AxisSpec(given["dim"], given["axis"], given["numeric_only"])
        options = {
            k: given[k] for k, usual in _own_options(method).items() if given[k] is not usual
        }
        kind, missing = given["kind"], given["missing"]
        if not options and isinstance(kind, str) and isinstance(missing, str):
            return self._apply(_estimate_by_default(method, kind, missing), spec)
        estimator = make_estimator(method, self._in_samples(options, spec))
        return self._apply(_estimate(estimator, kind, missing), spec)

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

        Notes
        -----
        Besides the names of the methods, 'R/S', 'HM', 'PM' and 'LW' work, as in Zhang and others
        (2024).

        A function of your own gets each series as a 1-D float64 array of at least 16 values, and
        then `options`. Gaps are already closed, and `kind` is applied. It returns a number, and
        never runs twice at once in a process. It is far slower than the built-in methods, and `fit`
        does not take it.

        Examples
        --------
        >>> import numpy as np, pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))
        >>> round(x.hurst.estimate("dfa", order=2), 2)
        0.71
        >>> round(x.hurst.estimate(lambda v: 0.5 + np.log2(1 + v[1:] @ v[:-1] / (v @ v)) / 2), 2)
        0.69
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = options if callable(method) else self._in_samples(options, spec)
        return self._apply(_estimate(make_estimator(method, options), kind, missing), spec)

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

        Pass raw data: it allows for a trend, seasons, gaps and short memory. `fit("auto")` adds the
        interval.

        Notes
        -----
        It removes the trend, the cycles, and any steps and covariates. It models the spectrum of
        the rest as a power law, f(λ) ∝ λ^(1 - 2H) at low frequencies λ, with short memory on top.
        Many shapes of short memory are weighted by how well they fit. H is the median of the
        posterior distribution, between 0 and 1.5.

        Memory that lasts nearly as long as the record is read as a high H, and so are jumps in the
        level that you do not name. With a hundred values the estimate says little. It needs 32.

        The method is this package's own. It builds on the spectral likelihoods in the references.

        References
        ----------
        Beran 1994; Robinson 1995

        Examples
        --------
        >>> import numpy as np, pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> x += 3 * np.sin(x.index * np.pi / 6) + x.index / 1000  # a season and a trend
        >>> round(x.hurst.auto(), 2)
        0.72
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by absolute moments.

        Notes
        -----
        Cut the series into blocks of m values. The mean of abs(block mean - overall mean) is
        proportional to m^(H - 1). The default scales run from 1 to n / 20, about three to each
        doubling.

        It reads low on short series, which `fit` corrects. Do not use it on data with a trend, many
        ties or heavy tails.

        References
        ----------
        Taqqu 1995; Zhang 2024

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.am(), 2)
        0.7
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by aggregated variance.

        Notes
        -----
        Cut the series into blocks of m values. The mean of (block mean - overall mean)² is
        proportional to m^(2H - 2). The default scales run from 1 to n / 20, about three to each
        doubling.

        It reads low on short series, which `fit` corrects. Do not use it on data with a trend or a
        season.

        References
        ----------
        Beran 1994; Taqqu 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.av(), 2)
        0.7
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the generalised Hurst exponent.

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. The mean of abs(y[t + m] - y[t])^q
        grows as m^(qH) with the lag m. The default lags run from 1 to 10, or to a tenth of a series
        shorter than 100.

        It rests on the shortest lags, so it reads short memory as long: do not use it where
        neighbours are correlated for reasons of their own.

        References
        ----------
        Barabási 1991

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.ghe(), 2)
        0.69
        >>> round(x.hurst.ghe(q=1), 2)
        0.69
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by Higuchi's method.

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. The length of the curve y, measured
        in strides of m values and averaged over where they start, is proportional to m^(H - 2). The
        fractal dimension is 2 - H. The default strides are 1 to 6, 8, 9, 11 and 13, up to a tenth
        of the series.

        It rests on the shortest lags, so it reads short memory as long: do not use it where
        neighbours are correlated for reasons of their own. Ties and heavy tails bias it too.

        References
        ----------
        Higuchi 1988

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.higuchi(), 2)
        0.69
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by detrended fluctuation analysis (DFA).

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. Cut y into blocks of m values, and
        remove a polynomial from each. The root mean square of what is left, F(m), grows as m^H. H
        is the slope of log F against log m, often called alpha.

        The default scales run from 6 to n / 10, about three to each doubling. They start higher for
        a higher `order`, and on a short series they reach up to n / 4. It needs 24 values.

        Do not use it on raw data with a season or with strong short memory: both bend the curve,
        and bias H. Call `anomalies` first, or use `auto`. To withstand a linear trend, it needs
        `order=2`.

        References
        ----------
        Peng 1994; Hu 2001

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.dfa(), 2)
        0.73
        >>> round(x.hurst.dfa(order=2, min_scale=16), 2)
        0.72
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the detrending moving average.

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. The root mean square of y less its
        moving average over m values grows as m^H. The default scales are those of `dfa`.

        As with `dfa`, do not use it on raw data with a season or with strong short memory.

        References
        ----------
        Alessio 2002

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.dma(), 2)
        0.71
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by rescaled range analysis (R/S).

        Notes
        -----
        Cut the series into blocks of m values. In each, sum the departures from the block's mean,
        and divide the range of that running sum by the block's standard deviation. The mean of this
        ratio grows as m^H. Blocks that never vary are left out. The default scales run from 8 to n
        / 2, about three to each doubling.

        It is pulled towards 0.5, and the more so the shorter the series. Do not report it without
        the correction that `fit` makes.

        References
        ----------
        Hurst 1951; Anis 1976

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.rs(), 2)
        0.68
        >>> round(x.hurst.rs(correction=False), 2)
        0.73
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the total area of triangles.

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. Lay triangles end to end on y, with
        corners m values apart. Their total area grows as m^H. The default lags run from 1 to 10, or
        to a tenth of a series shorter than 100.

        It rests on the shortest lags, so it reads short memory as long: do not use it where
        neighbours are correlated for reasons of their own. It reads low on short series, which `ta`
        does not.

        References
        ----------
        Lotfalinezhad 2020

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.tta(), 2)
        0.69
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the mean area of triangles.

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. Lay triangles end to end on y, with
        corners m values apart. Their mean area grows as m^(H + 1). The default lags run from 1 to
        10, or to a tenth of a series shorter than 100.

        It rests on the shortest lags, so it reads short memory as long: do not use it where
        neighbours are correlated for reasons of their own.

        References
        ----------
        Gómez-Águila 2021

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.ta(), 2)
        0.69
        """
        return self._call_estimator("ta", locals())

    @documented
    def periodogram(
        self,
        dim: Hashable = None,
        *,
        bandwidth: float = 0.65,
        frequencies: int | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by regression on the log periodogram.

        Notes
        -----
        The periodogram I is the power at each frequency λ = 2πj / n. At the lowest, it is
        proportional to (4 sin²(λ / 2))^(1/2 - H). The harmonics of a season that was removed are
        left out. A band of periods is treated as in `local_whittle`, with λ for 2 sin(λ / 2).

        Do not use it on data with a trend or a slow cycle. `local_whittle` uses the same
        frequencies, and scatters less.

        References
        ----------
        Geweke 1983

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.periodogram(), 2)
        0.76
        """
        return self._call_estimator("periodogram", locals())

    @documented
    def local_whittle(
        self,
        dim: Hashable = None,
        *,
        bandwidth: float = 0.65,
        frequencies: int | None = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        taper: bool = False,
        shifts: bool = False,
        noise: bool = False,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the local Whittle likelihood.

        Notes
        -----
        With I the periodogram at the lowest frequencies λ, H minimises

            log mean(λ^(2H - 1) I) - (2H - 1) mean(log λ)

        between -0.5 and 2. With `shifts`, the spectrum has a further term in λ^-2, and with `noise`
        a constant. Give either `bandwidth=0.8`: two terms need more frequencies than one.
        Without memory, `noise` cannot tell H, so check first that the plain H is above 0.5.

        With `min_scale` or `max_scale`, H is the slope in that band of periods. The series then
        loses its straight line and any cycle outside, and gets Hann's taper, so that nothing leaks
        in.

        Short memory moves it less than it moves most methods. Do not use it on data with a trend,
        unless you pass `taper`, or with a cycle among those frequencies.

        References
        ----------
        Robinson 1995; Hurvich 2000; Hurvich 2005; Hou 2014

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.local_whittle(), 2)
        0.73
        >>> round(x.hurst.local_whittle(taper=True), 2)
        0.73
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

        Notes
        -----
        Let I be the periodogram of the series after a fractional difference of order d = H - 1/2.
        Starting from a tapered estimate, H minimises

            log mean(I) - 2d mean(log λ)

        over the lowest frequencies λ, between -0.5 and 2.5. So it holds for series that wander,
        too.

        Do not use it on data with a cycle among those frequencies.

        References
        ----------
        Shimotsu 2010

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.exact_whittle(), 2)
        0.74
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

        Notes
        -----
        With I the periodogram and f the model's exact spectrum, H minimises

            log mean(I / f) + mean(log f)

        over all frequencies, between 0.001 and 0.999.

        It is among the most precise methods when the model holds, and reads any short memory as
        long. Use it only where `diagnose` says 'ok'.

        References
        ----------
        Beran 1994

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.whittle(), 2)
        0.7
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

        Notes
        -----
        H maximises the Gaussian likelihood between 0.001 and 0.999, with the mean and the variance
        at their best values.

        Like `whittle`, it reads any short memory as long. It is far slower, and takes at most
        50,000 values. Beyond a few hundred, `whittle` gives nearly the same.

        References
        ----------
        McLeod 2007

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.mle(), 2)
        0.69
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by the average wavelet coefficient.

        Notes
        -----
        The mean of abs(detail coefficient) at scale m grows as m^(H - 1/2). The scales are powers
        of two, by default from 2 to n / 8. It needs 32 values.

        Do not use it on data with strong short memory, many ties or heavy tails.

        References
        ----------
        Simonsen 1998

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.awc(), 2)
        0.69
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
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate H by wavelet variance against level.

        Notes
        -----
        The variance of abs(detail coefficient) at scale m grows as m^(2H - 1). The scales are
        powers of two, by default from 2 to n / 8. It needs 32 values.

        Do not use it on data with strong short memory, many ties or heavy tails.

        References
        ----------
        Flandrin 1992; Zhang 2024

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.vvl(), 2)
        0.71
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

        Notes
        -----
        Let s(m) be the standard deviation of the sums of blocks of m values. Its expected value E
        s(m) grows as m^H, less a bias that the memory itself causes. H minimises

            sum(m^-weight (log s(m) - log E s(m))²) + H^(q + 1) / (q + 1)

        between 0.001 and 0.999, where q is `penalty`. The default scales run from 1 to n / 10.

        It rests on the shortest lags, so it reads short memory as long: do not use it where
        neighbours are correlated for reasons of their own.

        References
        ----------
        Koutsoyiannis 2003

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.lssd(), 2)
        0.7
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

        Notes
        -----
        It is `lssd` with the variance s(m)² in place of log s(m), on the standardised series. H
        lies between 0.001 and 0.999. The default scales run from 1 to n / 10.

        It rests on the shortest lags, so it reads short memory as long: do not use it where
        neighbours are correlated for reasons of their own.

        References
        ----------
        Tyralis 2011

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.lsv(), 2)
        0.69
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

        Notes
        -----
        Let y be the cumulative sum of the series less its mean. It finds the H, in steps of 0.001,
        at which abs(y[t + m] - y[t]) / m^H is distributed most like abs(y[t + 1] - y[t]). The lags
        m are powers of two, by default from 2 to n / 32, and at least to 8. It needs 32 values.

        Do not use it on data that is far from Gaussian, or that has short memory.

        References
        ----------
        Gómez-Águila 2022

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> round(x.hurst.ks(), 2)
        0.7
        """
        return self._call_estimator("ks", locals())
