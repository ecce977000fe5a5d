"""The methods beyond bare estimates, shared by the accessors, windows and groups."""

import functools
from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Literal, cast

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R, WithWarnings
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import COMPARED, Method, make_detrended, make_each, make_estimator
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.dfa.mfdfa import MultifractalDFA
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.auto_fit import AutoFit
from hurst_accessor.operations.estimates import Comparison
from hurst_accessor.operations.hypothesis.change import ChangeTest
from hurst_accessor.operations.hypothesis.correlation import CorrelationTest
from hurst_accessor.operations.hypothesis.crossover import Crossover
from hurst_accessor.operations.hypothesis.difference import DifferenceTest
from hurst_accessor.operations.hypothesis.trend import TrendTest
from hurst_accessor.operations.intervals import BandFit, Fit, band_of, checked_level
from hurst_accessor.operations.multifractal import Exponents
from hurst_accessor.operations.regression import Regression
from hurst_accessor.option_hints import check_options
from hurst_accessor.timeline.periods import checked_period
from hurst_accessor.timeline.spacing import changes_of_spacing, usual_spacings
from hurst_accessor.timeline.spans import BY_DEFAULT, unit_of_time
from hurst_accessor.timeline.transforms import Forecasting, Transform
from hurst_accessor.timeline.windows import Window

from .docstrings import documented
from .multiscale import StructureMethods
from .prediction import RegressionMethods, simulating
from .regressors import check_known
from .significance import SignificanceMethods

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from hurst_accessor.plotting.inputs import Partner

_MAX_METHODS = 1000
_SAME_SPACING = 1.7
_KNOWN = ("cycles", "breaks", "covariates")
_OF_THE_MODEL = (*_KNOWN, "trend", "min_scale")
#: What `plot` draws besides a fit; and for the tests, their options.
_PLOTTED = {
    "mfdfa": (),
    "crossover": (),
    "trend_test": ("null", "slope", "alternative", "per", *_KNOWN, "min_scale"),
    "difference_test": ("first", "second", "null", "alternative", *_OF_THE_MODEL),
    "correlation_test": ("other", "trend", *_KNOWN),
    "change_test": _KNOWN,
    "regress": ("null", "per", "trend", *_KNOWN),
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
        return (BandFit if band_of(estimator) else Fit)(
            (estimator,), preparation, level, stationary
        )
    checks.flag("stationary", stationary)  # auto passes 1 either way
    return AutoFit((estimator,), preparation, level)


def _analysis_to_plot(
    method: str,
    options: dict[str, object],
    preparation: Preparation,
    level: float,
    trend: int | None,
    stationary: bool,
) -> Analysis:
    name = method.lower() if isinstance(method, str) else None
    if name not in _PLOTTED:
        return fit_of(method, options, preparation, level, trend, stationary)
    if "trend" in _PLOTTED[name] and trend is not None:
        options, trend = options | {"trend": trend}, None
    if trend is not None or stationary is not True:
        raise TypeError(f"plot({name!r}) takes neither trend nor stationary.")
    if name == "mfdfa":
        return Exponents((MultifractalDFA.of(options),), preparation, warns_of_statuses=True)
    if name == "crossover":
        return Crossover((make_estimator("dfa", options),), preparation)
    check_options(name, options, _PLOTTED[name])
    options = {"trend": 0} | options if name == "regress" else options
    model = (make_estimator("auto", {k: v for k, v in options.items() if k in _OF_THE_MODEL}),)
    own: dict[str, Any] = {k: v for k, v in options.items() if k not in _OF_THE_MODEL}
    if name == "trend_test":
        return TrendTest(model, preparation, level, unit_of_time(own.pop("per", BY_DEFAULT)), **own)
    if name == "regress":
        return Regression(
            model, preparation, level, unit_of_time(own.pop("per", BY_DEFAULT)), **own
        )
    if name == "difference_test":
        own |= {key: checked_period(key, own.get(key)) for key in ("first", "second")}
        return DifferenceTest(model, preparation, level, **own)
    if name == "correlation_test":
        return CorrelationTest(model, preparation, level)
    return ChangeTest(model, preparation)


def _transform_to_plot(
    name: str, options: dict[str, Any], preparation: Preparation, level: float, rescaling: Any
) -> Transform:
    check_options(
        name, options, ("steps", "trend", *_KNOWN, *("size", "rng") * (name == "simulate"))
    )
    model = cast(
        Auto, make_estimator("auto", {k: v for k, v in options.items() if k in _OF_THE_MODEL})
    )
    steps = options.get("steps")
    if name == "forecast":
        return Forecasting(preparation, model, rescaling, steps, checked_level(level))
    return simulating(
        preparation, model, rescaling, steps, options.get("size", 5), options.get("rng")
    )


class AnalysisMethods(StructureMethods[R], SignificanceMethods[R], RegressionMethods[R]):
    #: The windows to cut, if any.
    _window: Window | None = None
    _grouped = False

    @abstractmethod
    def _open(self, spec: AxisSpec) -> Container[R]: ...

    def _open_for(self, analysis: Analysis, spec: AxisSpec) -> Container[R]:
        data = self._open(spec)
        windowed = self._window is not None or self._grouped
        spec.messages.extend(check_known(analysis, data.time_axes, windowed))
        return data

    def _beside(self, pooled: tuple[Hashable, ...], spec: AxisSpec) -> AxisSpec:
        """With the time axis named, if that is the only one that is not pooled."""
        return spec

    def _partner(self, spec: AxisSpec, options: dict[str, object], analysis: Paired) -> "Partner":
        raise TypeError("Two series are compared whole, not in windows or groups.")

    def _run(self, analysis: Analysis, spec: AxisSpec) -> WithWarnings[R]:
        data = self._open_for(analysis, spec)
        if self._window is None:
            return data.whole(analysis)
        return data.windows(self._window.spaced(data.measure), analysis)

    def _spacings(self, spec: AxisSpec, by_day: bool) -> Floats:
        """No later value may change a window, so windows go by the spacing at the start."""
        data, early = self._open(spec), self._window is not None
        if early and (data.measure(changes_of_spacing) > _SAME_SPACING).any():
            spec.messages.append(Cause.SPACING_CHANGES.message())
        return data.measure(functools.partial(usual_spacings, early=early, by_day=by_day))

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

        References
        ----------
        Zhang 2024

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.plot("dfa").get_xscale()
        'log'
        """
        from hurst_accessor.plotting.dispatch import draw, draw_transform
        from hurst_accessor.plotting.drawing.colours import Colours

        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        options, colours = self._in_samples(options, spec), Colours(vmin, vmax, cmap)
        if isinstance(method, str) and method in ("forecast", "simulate"):
            options |= {"trend": trend or 0}
            ahead = _transform_to_plot(method, options, preparation, level, transform)
            ax, messages = draw_transform(self._open(spec), self._window, ahead, ax)
            warn(messages)
            return ax
        analysis = _analysis_to_plot(method, options, preparation, level, trend, stationary)
        data = self._open_for(analysis, spec)
        window = self._window and self._window.spaced(data.measure)
        if window is not None and analysis.method in ("difference_test", "change_test"):
            raise TypeError(f"{analysis.method} takes whole series, not windows.")
        partner = self._partner(spec, options, analysis) if isinstance(analysis, Paired) else None
        ax, messages = draw(data, window, analysis, against, colours, ax, partner, transform)
        warn(analysis.option_messages + spec.messages + messages)
        return ax
