"""The methods beyond bare estimates that windows have too."""

import copy
import inspect
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, R
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import COMPARED, Method, make_detrended, make_each, make_estimator
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.dfa import Segments
from hurst_accessor.estimators.dfa.mfdfa import DEFAULT_MOMENTS, MultifractalDFA
from hurst_accessor.generators import Seed, random_generator
from hurst_accessor.models.noise.nulls import NoiseNull
from hurst_accessor.operations.auto_fit import AutoFit
from hurst_accessor.operations.estimates import Comparison
from hurst_accessor.operations.hypothesis.crossover import Crossover
from hurst_accessor.operations.hypothesis.memory import (
    Alternative,
    LoTest,
    MemoryTest,
    ModifiedRange,
    Null,
)
from hurst_accessor.operations.hypothesis.multifractal import MultifractalTest, Surrogates
from hurst_accessor.operations.hypothesis.trend import Slope, TrendTest
from hurst_accessor.operations.intervals import BandFit, Fit, NoisyFit, band_of
from hurst_accessor.operations.multifractal import MultifractalSpectrum
from hurst_accessor.operations.prediction.forecast import Forecast, WindowForecast
from hurst_accessor.operations.prediction.futures import Rescaling
from hurst_accessor.operations.regression import Regression
from hurst_accessor.option_hints import check_options
from hurst_accessor.timeline.binding import read_steps
from hurst_accessor.timeline.spans import BY_DEFAULT, TimeSpan, unit_of_time

from .docstrings import documented
from .estimators import Breaks, Cycles, EstimatorMethods, LineFit, Scale, Scales

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_MAX_METHODS, _MAX_LEADS = 1000, 100_000
#: The methods that `plot` draws besides `fit`, with the defaults that it adds to theirs.
_PLOTTED: dict[str, dict[str, object]] = {
    "mfdfa": {},
    "crossover": {},
    "trend_test": {},
    "difference_test": {},
    "correlation_test": {},
    "change_test": {},
    "step_test": {},
    "decompose": {},
    "regress": {},
    "forecast": {},
    "simulate": {"size": 5},
}


def fit_of(
    method: str,
    options: dict[str, object],
    preparation: Preparation,
    level: float,
    trend: int | None,
    stationary: bool,
) -> Fit | AutoFit:
    estimator = make_detrended(method, trend, options)
    if not isinstance(estimator, Auto):
        noisy = estimator.options().get("noise")
        kind = NoisyFit if noisy else BandFit if band_of(estimator) else Fit
        return kind((estimator,), preparation, stationary, level=level)
    checks.flag("stationary", stationary)  # auto passes 1 either way
    return AutoFit((estimator,), preparation, level=level)


class AnalysisMethods(EstimatorMethods[R]):
    def _beside(self, pooled: tuple[Hashable, ...], spec: AxisSpec) -> AxisSpec:
        """With the time axis named, if that is the only one that is not pooled."""
        return spec

    def _unrun(
        self, name: str, level: float, options: dict[str, object]
    ) -> tuple[Operation, AxisSpec]:
        """The operation that a method would run, with its options checked as that checks them."""
        if not hasattr(self, name):
            raise TypeError(f"{name} takes whole series, not windows or groups.")
        unrun = copy.copy(self)
        vars(unrun)["_apply"] = lambda operation, spec: (operation, spec)
        method = getattr(unrun, name)
        levelled = {"level": level} if "level" in inspect.signature(method).parameters else {}
        return cast(tuple[Operation, AxisSpec], method(**options, **levelled))

    @documented
    def fit(
        self,
        method: str = "dfa",
        level: float = 0.95,
        *,
        trend: int | None = None,
        stationary: bool = True,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Estimate H with its bias removed, and with a confidence interval.

        For real data, use `fit("auto")`.

        Fields
        ------
        H : float
            The method's estimate.
        H_corrected : float
            The true H for which that estimate is the median one. For 'auto' it is `H`.
        ci_low, ci_high : float
            The ends of the interval.
        r2 : float
            The squared correlation of the log-log curve; NaN for methods that fit no line.
        n
        status

        Notes
        -----
        The interval of 'auto' comes from its posterior distribution, and allows for short memory.
        That of a spectral method with `min_scale` or `max_scale` comes from theory, and is for the
        slope in that band, which may pass 1.

        Any other method is run, with your options, on simulated fractional Gaussian noise of the
        same length at 15 values of H (on ARFIMA noise for `model="arfima"`). The interval holds
        each H for which your estimate would not be in the tails. It stops at 0 and 1, and is NaN if
        no H explains the estimate. The simulations for usual options come with the package; others
        are run once in each process.

        Do not trust that interval on data with a season or short memory. A warning says when the
        data has either. To remove a trend, pass `trend`, so that the simulated series lose theirs
        too: after `anomalies(trend=...)` the interval is too narrow.

        References
        ----------
        Mandelbrot 1968; Davies 1987

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> result = x.hurst.fit("auto")
        >>> [round(result[name], 2) for name in ("H", "ci_low", "ci_high")]
        [0.74, 0.61, 0.86]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        options = self._in_samples(options, spec)
        return self._apply(fit_of(method, options, preparation, level, trend, stationary), spec)

    @documented
    def compare(
        self,
        methods: Iterable[Method] | None = None,
        dim: Hashable = None,
        *,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Estimate H with several methods side by side, reading the data once.

        Returns
        -------
        Series, DataFrame or DataArray
            The Hurst exponent, without a unit, with an entry, a column or a place along `method`
            for each method.

        Notes
        -----
        Each value is what that method gives alone. Their spread is no interval, since they share
        the data and many of their biases: use `fit`. On a long series, estimates far apart mean
        that no single power law holds.

        References
        ----------
        Zhang 2024; Taqqu 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.compare(["dfa", "rs", "whittle"]).round(2).to_dict()
        {'dfa': 0.73, 'rs': 0.68, 'whittle': 0.7}
        """
        chosen = COMPARED if methods is None else methods
        if isinstance(chosen, str) or callable(chosen):
            chosen = [chosen]
        listed = cast(list[Method], checks.listed("methods", chosen, _MAX_METHODS, "methods"))
        if not listed:
            raise ValueError("methods is empty. Name at least one, or leave it out.")
        spec = AxisSpec(dim, axis, numeric_only)
        options = self._in_samples(options, spec)
        estimators = make_each(listed, options)
        return self._apply(Comparison(estimators, Preparation(kind, missing), tuple(options)), spec)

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
        if isinstance(estimator, Auto) and (estimator.regressor_count or spec.has_own_inputs):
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
            model,
            preparation,
            level=level,
            per=unit,
            null=null,
            slope=slope,
            alternative=alternative,
        )
        return self._apply(test, spec)

    @documented
    def regress(
        self,
        covariates: object = None,
        *,
        trend: int = 0,
        weighted: bool | None = None,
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
        weighted : bool
            Whether the series got the weighted fit.

        Notes
        -----
        The terms are each covariate by its name; 'trend', the slope at the middle of the record;
        'acceleration', the second derivative, if `trend` is 2 or more; and each break.

        In the weighted fit, each frequency counts by one over the noise's spectrum. So a
        coefficient rests on the time scales at which the noise is weak, which is right only if it
        is the same at all scales. That fails for a driver that acts slowly, is measured with error,
        or holds the series' own past. By default it is tested in five bands of frequencies, at
        0.001, and against the ordinary fit, at 0.01. On a few hundred values those tests may miss
        it, so pass `weighted=False` if you suspect it.

        Both fits allow for the memory, and for volatility that the series and a covariate share.
        A cycle of the noise at a driver's own period cannot be told from the driver. Do not read a
        coefficient as a cause.

        References
        ----------
        Beran 1994; Engle 1974; Benjamini 1995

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
            Regression(
                model, preparation, level=level, per=unit_of_time(per), null=null, weighted=weighted
            ),
            spec,
        )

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

        Where the record rejects a fixed season, each season keeps a share of its own past, by
        (1 - B^period)^D. Growth from one turn to the next is then carried on too. The period is a
        year, a week, a day or a listed count of samples, of which the record needs three.

        A gap is a gap: a series that ends in NaN is forecast from further back. Covariates must
        reach over the steps ahead, and are taken as known. It needs 32 values.

        After `rolling` or `expanding`, it forecasts from the end of each window. The fields then
        lie along a further axis, `lead`, which counts the record's rows from 1 to `steps`. One more
        field, `observed`, has the value that then came, or NaN past the end.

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
        model = self._model(spec, trend=trend, cycles=cycles, breaks=breaks, covariates=covariates)
        options: dict[str, Any] = {"level": level, "rescaling": transform}
        if self._window is None:
            return self._apply(
                Forecast(model, preparation, steps=read_steps(steps), **options), spec
            )
        if self._window.center:
            raise ValueError("A forecast starts at the end of its window. Leave center out.")
        leads = checks.whole_number("In windows, steps", steps, 1, _MAX_LEADS)
        return self._apply(WindowForecast(model, preparation, steps=leads, **options), spec)

    @documented
    def mfdfa(
        self,
        dim: Hashable = None,
        *,
        q: Iterable[float] | float = DEFAULT_MOMENTS,
        order: int = 1,
        segments: Segments = "forward",
        scales: Scales = None,
        min_scale: Scale | None = None,
        max_scale: Scale | None = None,
        regression: LineFit = "ols",
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Estimate the multifractal spectrum, by multifractal DFA.

        The result has a row for each `q`. In windows, `q` is a level of the columns.

        Fields
        ------
        H : float
            The generalised exponent h(q).
        tau : float
            The mass exponent, q h(q) - 1.
        alpha : float
            The Hölder exponent, which is the derivative of `tau` by q.
        f_alpha : float
            The singularity spectrum, q alpha - tau.

        Notes
        -----
        Let v be the variance that `dfa` leaves in a block of m values. Then F(m) = mean(v^(q /
        2))^(1 / q) grows as m^h(q); at q = 0, F is exp(mean(log v) / 2). If h falls as q rises,
        large and small swings scale differently. The default scales run from 16 to n / 10, and need
        128 values.

        Flat blocks would rule the negative moments, so they are left out, with a warning. A block
        counts as flat if a run of eight or more equal values fills over half of it.

        Do not read the width of a spectrum without `multifractal_test`: chance and heavy tails
        widen it. On a few hundred values it may even fold back, with `f_alpha` above 1.

        References
        ----------
        Kantelhardt 2002

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.cascade(12, 0.75))
        >>> x.hurst.mfdfa(q=[-2, 0, 2])["H"].round(2).to_dict()
        {-2.0: 1.52, 0.0: 1.11, 2.0: 0.72}
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = {"q": q, "order": order, "segments": segments, "regression": regression}
        given = {"scales": scales, "min_scale": min_scale, "max_scale": max_scale}
        estimator = MultifractalDFA.of(self._in_samples({**options, **given}, spec))
        return self._apply(MultifractalSpectrum((estimator,), Preparation(kind, missing)), spec)

    @documented
    def multifractal_test(
        self,
        null: Surrogates = "iaaft",
        *,
        surrogates: int = 99,
        rng: Seed = 0,
        dim: Hashable = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Test whether a multifractal spectrum is wider than chance.

        Fields
        ------
        width : float
            The range of `alpha` in `mfdfa`.
        p_value
        q_value
        n
        status

        Notes
        -----
        The width is compared with those of the same values in other orders. Under 'iaaft' the
        reorderings keep the periodogram, so a small p-value points to nonlinear dependence, such as
        clustered volatility. No p-value is below 1 / (1 + surrogates).

        Do not use 'shuffle' on a series with memory: memory alone makes it reject.

        References
        ----------
        Schreiber 1996; Kantelhardt 2002; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.cascade(12, 0.75))
        >>> result = x.hurst.multifractal_test("shuffle")
        >>> [round(result[name], 2) for name in ("width", "p_value")]
        [1.6, 0.01]
        """
        spec, generator = AxisSpec(dim, axis, numeric_only), random_generator(rng)
        is_number = isinstance(rng, int | np.integer | float)
        seed = int(cast(int, rng) if is_number else generator.integers(1 << 62))
        estimators = (MultifractalDFA.of(self._in_samples(options, spec)),)
        checks.whole_number("rng", seed, 0, 1 << 1024)  # the result's attributes must hold it
        analysis = MultifractalTest(estimators, Preparation(kind, missing), null, surrogates, seed)
        return self._apply(analysis, spec)

    @documented
    def crossover(
        self,
        method: str = "dfa",
        dim: Hashable = None,
        *,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> R:
        """Find the scale at which H changes, and test whether it does.

        Fields
        ------
        scale : float
            Where the two lines meet, in samples.
        H_short, H_long : float
            The H of the scales below and above it.
        p_value
        q_value
        n
        status

        Notes
        -----
        Two lines that meet are fitted to the log-log curve by least squares, with three scales or
        more on each side. The curve's largest change of slope is compared with those of 100 to
        2,000 simulated series that have a single H. So no p-value is below 0.0005.

        Two lines always meet somewhere. Do not report `scale` unless `p_value` is small. A season
        or a trend makes a crossover too.

        References
        ----------
        Hu 2001; Benjamini 1995

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(4000, 0.5, rng=0)).ewm(alpha=0.15).mean()  # short memory
        >>> result = x.hurst.crossover()
        >>> [round(result[name], 2) for name in ("scale", "H_short", "H_long", "p_value")]
        [57.69, 1.14, 0.69, 0.0]
        """
        spec = AxisSpec(dim, axis, numeric_only)
        estimator = make_estimator(method, self._in_samples(options, spec))
        return self._apply(Crossover((estimator,), Preparation(kind, missing)), spec)

    @documented
    def plot(
        self,
        method: str = "dfa",
        dim: Hashable = None,
        *,
        ax: "Axes | None" = None,
        against: Literal["bandwidth", "min_scale"] | None = None,
        level: float = 0.95,
        trend: int | None = None,
        stationary: bool = True,
        vmin: float | None = None,
        vmax: float | None = None,
        cmap: "str | Colormap | None" = None,
        transform: object = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> "Axes":
        """Draw a result with matplotlib.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Notes
        -----
        Up to six series are drawn with what was fitted or tested. More give a point for each, or a
        distribution. A grid gives a map, with dots on the significant cells. Windows give H over
        time, with its band. Doubtful results are crosses, or hatched.

        It takes the options of `fit`, or of the test that you name, such as `other` for
        'correlation_test'. It computes lazy data, and keeps no result: for a large grid that you
        also want to save, compute the result and draw that.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.plot("dfa").get_xscale()
        'log'
        """
        from hurst_accessor.plotting.dispatch import draw
        from hurst_accessor.plotting.drawing.colours import Colours

        colours, name = Colours(vmin, vmax, cmap), method.lower() if isinstance(method, str) else ""
        options |= {"dim": dim, "axis": axis, "missing": missing, "numeric_only": numeric_only}
        options |= {"kind": kind} if Preparation(kind, missing).kind != "noise" else {}
        options |= {"trend": trend} if trend is not None else {}
        options |= {"stationary": stationary} if stationary is not True else {}
        if name in ("forecast", "simulate"):
            options, transform = options | {"transform": transform}, None
        if name not in _PLOTTED:
            name, options = "fit", options | {"method": method}
        operation, spec = self._unrun(name, level, _PLOTTED.get(name, {}) | options)
        data = self._open(spec)
        ax, messages = draw(data, self._call(operation, data), against, colours, ax, transform)
        warn(spec.messages + messages)
        return ax
