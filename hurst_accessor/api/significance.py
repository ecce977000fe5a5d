"""The methods that test one series: for memory, a trend, a difference and a change."""

from collections.abc import Hashable

from hurst_accessor.containers.base import Axis, AxisSpec, R
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_detrended
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.models.noise.nulls import NoiseNull
from hurst_accessor.operations.hypothesis.change import ChangeTest
from hurst_accessor.operations.hypothesis.difference import DifferenceTest
from hurst_accessor.operations.hypothesis.memory import (
    Alternative,
    LoTest,
    MemoryTest,
    ModifiedRange,
    Null,
)
from hurst_accessor.operations.hypothesis.trend import Slope, TrendTest
from hurst_accessor.option_hints import check_options
from hurst_accessor.timeline.periods import checked_period
from hurst_accessor.timeline.spans import BY_DEFAULT, TimeSpan, unit_of_time

from .docstrings import documented
from .estimators import Breaks, Cycles, EstimatorMethods, Scale


class SignificanceMethods(EstimatorMethods[R]):
    @documented
    def memory_test(
        self,
        method: str = "local_whittle",
        null: Null = "ar1",
        alternative: Alternative = "greater",
        *,
        trend: int | None = None,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Test whether H is further from 0.5 than short memory explains.

        Fields
        ------
        H : float
            The method's estimate. For 'lo', log(V √n) / log n, where V is Lo's statistic.
        p_value
        q_value
        n
        status

        Notes
        -----
        The estimate is compared with those of simulated series without long memory. Against AR(1)
        noise the test is cautious, and the more so the stronger the lag-one correlation. P-values
        under 0.003 are extrapolated, and good to about a factor of two at 0.0001. 'lo' needs no
        simulation, and its 'ar1' null allows for any short memory.

        A small p-value says only that the series is not AR(1) noise: trends, cycles and jumps in
        the level give one too. Do not use `whittle`, `mle`, `tta` or `ta` against 'ar1'. They read
        that noise as long memory, so they never reject it.

        References
        ----------
        Robinson 1995; Lo 1991; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.8, rng=0))  # the true H is 0.8
        >>> result = x.hurst.memory_test()
        >>> [round(result[name], 2) for name in ("H", "p_value")]
        [0.84, 0.0]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        if isinstance(method, str) and method.lower() == ModifiedRange.name:
            check_options("lo", [*options, *(() if trend is None else ["trend"])], ())
            lo = ModifiedRange(white=isinstance(null, str) and null == "white")
            return self._apply(LoTest((lo,), preparation, null, alternative), spec)
        estimator = make_detrended(method, trend, self._in_samples(options, spec))
        if isinstance(estimator, Auto) and estimator.regressor_count:
            raise ValueError(
                "memory_test simulates series without listed cycles, breaks or covariates, so it "
                "cannot take them. Use fit('auto'), and see whether its interval holds 0.5."
            )
        return self._apply(MemoryTest((estimator,), preparation, null, alternative), spec)

    @documented
    def trend_test(
        self,
        dim: Hashable = None,
        *,
        null: NoiseNull = "auto",
        slope: Slope = "ols",
        alternative: Alternative = "two-sided",
        per: TimeSpan = BY_DEFAULT,
        level: float = 0.95,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        min_scale: Scale | None = None,
        axis: Axis = None,
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Test whether a linear trend is more than the series' own memory would produce.

        Fields
        ------
        slope : float
            The trend, in the data's unit per `per`.
        ci_low, ci_high : float
            The ends of its interval, in the same unit.
        p_value
        q_value
        H : float
            The H of the noise. It is 0.5 under 'ar1' and 'white'.
        n
        status

        Notes
        -----
        The slope is fitted against true time, together with any cycles, breaks and covariates. Its
        standard error depends on the memory of the noise, which is not known. So the p-value is
        that of Student's t, averaged over the noises that `null` allows, each weighted by its
        likelihood. For 'fgn' those run from H = 0.5 to just under 1.

        With `slope="sen"` the statistic is Kendall's S, and the noise is judged by the ranks of the
        residuals. With `null="white"` as well, that is the Mann-Kendall test.

        Under a hundred values, 'auto' finds few trends. Do not use 'fgn' on finely sampled data, or
        on a level that adds up its input, such as that of a lake. A curved trend makes the test
        more cautious.

        References
        ----------
        Cohn 2005; Mann 1945; Sen 1968; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> years = pd.RangeIndex(1981, 2021, name="year")
        >>> x = pd.Series(ha.fgn(40, 0.7, rng=0) + (years - 1981) / 10, years)  # 1 a decade
        >>> result = x.hurst.trend_test(null="fgn", slope="sen", per="decade")
        >>> [round(result[name], 2) for name in ("slope", "ci_low", "ci_high", "p_value")]
        [0.91, 0.42, 1.42, 0.0]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation("noise", missing)
        known = {"cycles": cycles, "breaks": breaks, "covariates": covariates}
        model, unit = self._model(spec, min_scale=min_scale, **known), unit_of_time(per)
        test = TrendTest(
            model, preparation, level, unit, null=null, slope=slope, alternative=alternative
        )
        return self._apply(test, spec)


class PeriodMethods(EstimatorMethods[R]):
    """The tests that compare parts of a record, and so are not for windows."""

    @documented
    def difference_test(
        self,
        first: slice,
        second: slice,
        null: NoiseNull = "auto",
        trend: int = 1,
        level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        min_scale: Scale | None = None,
        dim: Hashable = None,
        axis: Axis = None,
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Test whether two periods differ by more than the series' own memory would produce.

        Fields
        ------
        difference : float
            The mean of the second period less that of the first, in the data's unit.
        ci_low, ci_high : float
            The ends of its interval, in the same unit.
        p_value
        q_value
        H : float
            The H of the noise. It is 0.5 under 'ar1' and 'white'.
        n
        status
        n_first, n_second : int
            The number of values in each period.

        Notes
        -----
        The difference is tested as the slope is in `trend_test`. The noise is estimated from the
        whole record, less a polynomial of degree `trend` and a step halfway between the periods.
        The difference itself keeps the trend. It loses only the cycles, breaks and covariates.

        A series with no value in one of the periods gets the status 'too_short'. A break or a
        covariate that switches between the periods is refused. Do not use the test on periods that
        you picked because they look different.

        References
        ----------
        Koutsoyiannis 2003; Cohn 2005; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> months = pd.date_range("1951", periods=840, freq="MS")
        >>> x = pd.Series(ha.fgn(840, 0.7, rng=0) + (months.year > 1990), months)  # a step of 1
        >>> result = x.hurst.difference_test(slice("1961", "1990"), slice("1991", "2020"))
        >>> [round(result[name], 2) for name in ("difference", "ci_low", "ci_high", "p_value")]
        [1.01, 0.49, 1.53, 0.0]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation("noise", missing)
        known = {"cycles": cycles, "breaks": breaks, "covariates": covariates}
        model = self._model(spec, trend=trend, min_scale=min_scale, **known)
        one, two = checked_period("first", first), checked_period("second", second)
        test = DifferenceTest(
            model, preparation, level, first=one, second=two, null=null, alternative=alternative
        )
        return self._apply(test, spec)

    @documented
    def change_test(
        self,
        dim: Hashable = None,
        *,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Test whether the dependence in a series has changed, and find when.

        Fields
        ------
        change_at : label
            The last label of the axis before the likeliest change; for an array, its position.
        H_before, H_after : float
            The H of each part, by `auto`. It is NaN for a part of under 32 values.
        p_value
        q_value
        n
        status

        Notes
        -----
        The series loses its cycles, and its trend if it clearly has one. It is whitened by the
        fractional difference and the AR(6) model that fit it as a whole. While nothing changes, the
        running sum of the score for H is then a Brownian bridge, and its largest swing has
        Kolmogorov's distribution. The sum is timed by its own variance, so a change of volatility
        does not count.

        It is no test for a step in the mean, which it may miss or take for a change of memory. For
        a step at a known time, use `difference_test`; for any, `p_shifts` of `diagnose`.

        A change of short memory is a change too. For speed, a part of over 100 values may leave out
        up to 3% of them, next to the change. It needs 64 values.

        A series so smooth that neighbours are nearly equal is tested by its block means.
        xarray cannot save a missing date of a cftime calendar: on such a grid with blank cells,
        store `change_at.astype(str)`.

        References
        ----------
        Nyblom 1989; Benjamini 1995

        Examples
        --------
        >>> import numpy as np, pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(np.r_[ha.fgn(1000, 0.5, rng=0), ha.fgn(1000, 0.8, rng=1)])
        >>> result = x.hurst.change_test()
        >>> int(result["change_at"]), round(result["H_before"], 2), round(result["H_after"], 2)
        (1145, 0.54, 0.7)
        """
        spec = AxisSpec(dim, axis, numeric_only)
        model = self._model(spec, cycles=cycles, breaks=breaks, covariates=covariates)
        return self._apply(ChangeTest(model, Preparation(kind, missing)), spec)
