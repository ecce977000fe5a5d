"""The methods that use the memory: a regression, the mean, forecasts, members and differences."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, cast

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R
from hurst_accessor.containers.pandas.attributes import set_attributes
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.generators import Seed, random_generator
from hurst_accessor.models.noise.nulls import NoiseNull
from hurst_accessor.operations.intervals import checked_level
from hurst_accessor.operations.prediction.futures import Rescaling
from hurst_accessor.operations.regression import MeanInterval, Regression
from hurst_accessor.timeline.periods import checked_period
from hurst_accessor.timeline.spans import BY_DEFAULT, TimeSpan, unit_of_time
from hurst_accessor.timeline.transforms import Forecasting, Fracdiff, Simulating, Transform

from .docstrings import documented
from .estimators import Breaks, Cycles, EstimatorMethods

_MAX_MEMBERS = 10_000_000


def simulating(
    preparation: Preparation, model: Auto, transform: Any, steps: object, size: object, rng: Any
) -> Simulating:
    """The seed is drawn here, so that every chunk and thread has the same."""
    size = checks.whole_number("size", size, 1, _MAX_MEMBERS)
    seed = int(random_generator(rng).integers(1 << 62))
    return Simulating(preparation, model, transform, steps, size, seed)


class RegressionMethods(EstimatorMethods[R]):
    @documented
    def regress(
        self,
        covariates: object = None,
        *,
        trend: int = 0,
        null: NoiseNull = "auto",
        per: TimeSpan = BY_DEFAULT,
        level: float = 0.95,
        cycles: Cycles = True,
        breaks: Breaks = None,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate how much each driver explains, with intervals that allow for the memory.

        Fields
        ------
        coefficient : float
            For each `term`, the change in the data for one unit of it, in the data's unit.
        ci_low, ci_high : float
            The ends of its interval, in the same unit.
        p_value
        q_value : float
            The p-value adjusted for all the series and terms in the call.
        H : float
            The H of what the terms leave. It is 0.5 under 'ar1' and 'white'.
        n
        status

        Notes
        -----
        The terms are each covariate by its name; 'trend', the slope at the middle of the record;
        'acceleration', the second derivative, if `trend` is 2 or more; and each break. They are
        fitted by least squares in which each frequency counts by one over the noise's spectrum.
        The result is the mixture of those fits under the spectra that the data allows. Where the
        weights promise little, 'auto' keeps close to ordinary least squares.

        If a driver is largely one cycle, 'auto' widens its interval, by about a third, for a cycle
        in the noise with nearly the same period. If there can be none, pass `cycles=False`.

        So a coefficient rests mostly on the time scales at which the noise is weak. Do not use it
        if a driver acts only slowly, or with a lag: smooth or shift the driver first.

        References
        ----------
        Beran 1994; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> driver, noise = map(pd.Series, ha.fgn(500, 0.8, size=2, rng=0))
        >>> x = 2 * driver + noise
        >>> result = x.hurst.regress(driver.rename("driver"))
        >>> result[["coefficient", "ci_low", "ci_high"]].round(1)
                coefficient  ci_low  ci_high
        term
        driver          2.0     1.9      2.1
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        model = self._model(spec, trend=trend, cycles=cycles, breaks=breaks, covariates=covariates)
        return self._apply(
            Regression(model, preparation, level, unit_of_time(per), null=null), spec
        )


class PredictionMethods(EstimatorMethods[R]):
    """Those that are not for windows."""

    @abstractmethod
    def _open(self, spec: AxisSpec) -> Container[R]: ...

    def _transform(self, transform: Transform, spec: AxisSpec) -> R:
        result, messages = self._open(spec).transform(transform)
        set_attributes(result, transform.method, transform.settings() | self._settings)
        warn(messages)
        return result

    @documented
    def mean_interval(
        self,
        period: slice | None = None,
        *,
        null: NoiseNull = "auto",
        level: float = 0.95,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Give the mean of a period, and an interval for the long-run mean.

        Fields
        ------
        mean : float
            The mean of the period, in the data's unit.
        ci_low, ci_high : float
            The ends of the interval for the long-run mean, in the same unit.
        n_effective : float
            The number of independent values that would give as narrow an interval.
        H : float
            The H of the whole record. It is 0.5 under 'ar1' and 'white'.
        n
        status

        Notes
        -----
        Under long memory, the variance of a mean of m values falls only as m^(2H - 2). The interval
        takes the noise from the whole record, and averages over the values of H below 1. No trend
        is removed, so a trend makes it wider.

        A record that wanders has no long-run mean. Its interval is NaN, and its status is
        'nonstationary'.

        References
        ----------
        Beran 1994; Koutsoyiannis 2003

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(10 + ha.fgn(1000, 0.8, rng=0))
        >>> result = x.hurst.mean_interval()
        >>> [round(result[name], 1) for name in ("mean", "ci_low", "ci_high")]
        [10.0, 9.2, 10.7]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        model = self._model(spec, trend=0, cycles=cycles, breaks=breaks, covariates=covariates)
        period = None if period is None else checked_period("period", period)
        return self._apply(MeanInterval(model, preparation, level, period, null=null), spec)

    @documented
    def forecast(
        self,
        steps: int | Iterable[Hashable],
        *,
        trend: int = 0,
        transform: Rescaling = None,
        level: float = 0.95,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Forecast each series, with an interval, on the labels that come next.

        Fields
        ------
        forecast : float
            The median of what may come, in the data's unit.
        ci_low, ci_high : float
            The ends of the interval that holds it with the chance `level`, in the same unit.
        status

        Notes
        -----
        It is the mixture of the best linear forecasts under five of `auto`'s processes, at even
        quantiles of H. So the interval allows for what is not known of H and of the mean. It is
        wider in the months or hours in which the record's shocks are larger.

        A gap is a gap: a series that ends in NaN is forecast from further back. Covariates must
        reach over the steps ahead, and are taken as known. It needs 32 values.

        References
        ----------
        Hosking 1981; Beran 1994

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(10 + ha.fgn(1000, 0.8, rng=0))
        >>> x.hurst.forecast(2).round(1)
              forecast  ci_low  ci_high status
        1000       9.6     8.0     11.2     ok
        1001       9.6     7.9     11.3     ok
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        known = {"cycles": cycles, "breaks": breaks, "covariates": covariates}
        model = cast(Auto, self._model(spec, trend=trend, **known)[0])
        return self._transform(
            Forecasting(preparation, model, transform, steps, checked_level(level)), spec
        )

    @documented
    def simulate(
        self,
        size: int,
        *,
        steps: int | Iterable[Hashable] | None = None,
        rng: Seed = None,
        trend: int = 0,
        transform: Rescaling = None,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Draw futures that continue each series, or other records like it.

        Returns
        -------
        DataFrame or DataArray
            Values in the data's unit, along a new axis `member`: on the labels that come next if
            `steps` is given, and otherwise on the series' own. Lazy data gives a lazy result.

        Notes
        -----
        The members take turns among the five processes of `forecast`. Their shocks are the series'
        own, drawn in short runs at times of the same month or hour that depend only on `rng` and
        the member. So heavy tails are kept, and so is the correlation between series on one axis.

        No shock is larger than the record's largest, and long calm or wild spells are not kept. Do
        not use it for events much rarer than once in the record's length.

        References
        ----------
        Hosking 1981; Koutsoyiannis 2003

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(10 + ha.fgn(1000, 0.8, rng=0))
        >>> futures = x.hurst.simulate(500, steps=60, rng=0)
        >>> futures.sum().quantile([0.05, 0.95]).round().tolist()
        [544.0, 623.0]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        known = {"cycles": cycles, "breaks": breaks, "covariates": covariates}
        model = cast(Auto, self._model(spec, trend=trend, **known)[0])
        return self._transform(simulating(preparation, model, transform, steps, size, rng), spec)

    @documented
    def fracdiff(
        self,
        d: float,
        *,
        window: int | None = None,
        dim: Hashable = None,
        axis: Axis = None,
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Take the fractional difference of each series.

        Returns
        -------
        Series, DataFrame or DataArray
            Values in the data's unit, with the data's labels. Lazy data gives a lazy result.

        Notes
        -----
        With B the step back by one value, it is (1 - B)^d of the values as they are. No mean is
        removed, so it never looks ahead. It lowers H by d, and `fracdiff(-d)` undoes it unless
        there is a window. Gaps stay NaN, and the values around them are taken as neighbours.

        Without a window, the first results are ruled by the level of the series. Do not use those.

        References
        ----------
        Hosking 1981

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series([1.0, 1.0, 1.0, 1.0])
        >>> x.hurst.fracdiff(0.5).round(4).tolist()
        [1.0, 0.5, 0.375, 0.3125]
        """
        d = checks.real_number("d", d, -3, 3, ends="[]")
        if window is not None:
            window = checks.whole_number("window", window, 1, checks.MAX_LENGTH)
        transform = Fracdiff(Preparation("noise", missing), d, window)
        return self._transform(transform, AxisSpec(dim, axis, numeric_only))
