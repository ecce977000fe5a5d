"""The methods beyond bare estimates, shared by the accessors, windows and groups."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Literal, Self, cast

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R, WithWarnings
from hurst_accessor.containers.pandas.keys import Key
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import COMPARED, Method, make_detrended, make_each, make_estimator
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa.mfdfa import MultifractalDFA
from hurst_accessor.inference.auto_fit import AutoFit
from hurst_accessor.inference.diagnosis import Diagnosis
from hurst_accessor.inference.estimates import Comparison
from hurst_accessor.inference.hypothesis.crossover import Crossover
from hurst_accessor.inference.intervals import Fit
from hurst_accessor.inference.multifractal import Exponents
from hurst_accessor.numerics.types import Floats
from hurst_accessor.option_hints import hint
from hurst_accessor.timeline.seasons import Season, SeasonAndTrend
from hurst_accessor.timeline.spacing import usual_spacings
from hurst_accessor.timeline.spans import TimeSpan
from hurst_accessor.timeline.windows import Window

from .decisions import OPTIONS, decision
from .docstrings import documented
from .estimators import Breaks, Cycles, Scale
from .multiscale import StructureMethods
from .regressors import check_known
from .significance import PeriodMethods, SignificanceMethods

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from hurst_accessor.plotting.inputs import Partner

_MAX_METHODS = 1000


def _fit(
    method: str,
    options: dict[str, object],
    preparation: Preparation,
    level: float,
    trend: int | None,
    stationary: bool,
) -> Fit | AutoFit:
    estimator = make_detrended(method, trend, options)
    if not isinstance(estimator, Auto):
        return Fit((estimator,), preparation, level, stationary)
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
    if name not in ("mfdfa", "crossover", *OPTIONS):
        return _fit(method, options, preparation, level, trend, stationary)
    if "trend" in OPTIONS.get(name, ()) and trend is not None:
        options, trend = options | {"trend": trend}, None
    if trend is not None or stationary is not True:
        raise TypeError(f"plot({name!r}) takes neither trend nor stationary.")
    if name == "mfdfa":
        return Exponents((MultifractalDFA.of(options),), preparation, warns_of_statuses=True)
    if name == "crossover":
        return Crossover((make_estimator("dfa", options),), preparation)
    return decision(name, options, preparation, level)


class AnalysisMethods(StructureMethods[R], SignificanceMethods[R]):
    #: The windows to cut, if any.
    _window: Window | None = None
    _grouped = False

    @abstractmethod
    def _open(self, spec: AxisSpec) -> Container[R]: ...

    def _open_for(self, analysis: Analysis, spec: AxisSpec) -> Container[R]:
        data = self._open(spec)
        check_known(analysis, data.time_axes, self._window is not None or self._grouped)
        return data

    def _partner(self, spec: AxisSpec, options: dict[str, object], analysis: Paired) -> "Partner":
        raise TypeError("Two series are compared whole, not in windows or groups.")

    def _auto(self, spec: AxisSpec, **options: object) -> tuple[Estimator]:
        return (make_estimator("auto", self._in_samples(options, spec)),)

    def _run(self, analysis: Analysis, spec: AxisSpec) -> WithWarnings[R]:
        data = self._open_for(analysis, spec)
        if self._window is None:
            return data.whole(analysis)
        return data.windows(self._window.spaced(data.measure), analysis)

    def _spacings(self, spec: AxisSpec) -> Floats:
        return self._open(spec).measure(usual_spacings)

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
        [0.75, 0.64, 0.9]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        options = self._in_samples(options, spec)
        return self._apply(_fit(method, options, preparation, level, trend, stationary), spec)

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

        The reference reviews the estimators themselves.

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
        from hurst_accessor.plotting.dispatch import draw
        from hurst_accessor.plotting.drawing.colours import Colours

        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        options, colours = self._in_samples(options, spec), Colours(vmin, vmax, cmap)
        analysis = _analysis_to_plot(method, options, preparation, level, trend, stationary)
        data = self._open_for(analysis, spec)
        window = self._window and self._window.spaced(data.measure)
        if window is not None and analysis.method in ("difference_test", "change_test"):
            raise TypeError(f"{analysis.method} takes whole series, not windows.")
        partner = self._partner(spec, options, analysis) if isinstance(analysis, Paired) else None
        ax, messages = draw(data, window, analysis, against, colours, ax, partner, transform)
        warn(analysis.option_messages + messages)
        return ax


class WindowedMethods(AnalysisMethods[R], PeriodMethods[R]):
    """For series that are still whole: they can be tested, cut into windows and detrended."""

    @abstractmethod
    def _select(self, selection: Key) -> Self:
        """The same object on some columns or variables."""

    @documented
    def diagnose(
        self,
        dim: Hashable = None,
        *,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        min_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Check each series for what can bias H.

        It looks for outliers, ties, cycles, a trend, jumps in the level and short memory.

        Fields
        ------
        outlier_share : float
            The share of the variance that the most extreme values hold.
        tied_share : float
            The share of the series that its commonest value makes up.
        period : float
            The period of the strongest exact cycle, in the series' median step; NaN for none.
        p_trend : float
            The p-value of `trend_test`.
        p_shifts : float
            The p-value of Qu's test for jumps in the level.
        p_short_memory : float
            The p-value of a bend in the spectrum, away from that of fractional Gaussian noise.
        verdict : category
            The first that applies of 'outliers', 'ties', 'cycle', 'trend', 'shifts' and
            'short_memory', or else 'ok'. In xarray it is a code: 0 for 'ok', then 1 to 6, and
            -1 for none.
        n
        status

        Notes
        -----
        The tests run on what the cycles, breaks and covariates leave, and count at p < 0.01. `auto`
        allows for a cycle, a trend and short memory by itself.

        Do not read 'ok' as proof. On a few hundred values the tests miss much, and under strong
        long memory they miss most jumps.

        References
        ----------
        Qu 2011

        Examples
        --------
        >>> import numpy as np, pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(600, 0.7, rng=0) + np.sin(np.arange(600) * np.pi / 6))
        >>> result = x.hurst.diagnose()
        >>> result["verdict"], round(result["period"], 1)
        ('cycle', 12.0)
        """
        spec = AxisSpec(dim, axis, numeric_only)
        auto = self._auto(
            spec, cycles=cycles, breaks=breaks, covariates=covariates, min_scale=min_scale
        )
        return self._apply(Diagnosis(auto, Preparation(kind, missing)), spec)

    @documented
    def anomalies(
        self,
        dim: Hashable = None,
        *,
        season: Season = None,
        trend: int | None = None,
        harmonics: int | None = None,
        standardize: bool = False,
        reference: slice | None = None,
        axis: Axis = None,
        numeric_only: bool = False,
    ) -> R:
        """Remove the mean, a seasonal cycle and a trend from each series.

        Returns
        -------
        Series, DataFrame, DataArray or Dataset
            What is left, in the shape of the input. It has the data's unit, or none if it is
            standardized.

        Notes
        -----
        The season and the trend are fitted together by least squares. Gaps are ignored, and stay
        gaps. A series with no more values than the fit has parameters becomes NaN.

        'dayofyear' matches days by month and day, and puts 29 February with the 28th. 'week' is the
        ISO week. `standardize` leaves a season that never varies at zero; with `harmonics`, it fits
        the same waves to the log of the variance.

        Do not fit a mean to each season when seasons have few members, as with a few years of days:
        use `harmonics`. `auto` and the tests that rest on it need no anomalies.

        References
        ----------
        Hu 2001

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> months = pd.date_range("1951", periods=840, freq="MS")
        >>> x = pd.Series(ha.fgn(840, 0.7, rng=0) + 5 * (months.month > 6), months)
        >>> round(x.hurst.dfa(), 2), round(x.hurst.anomalies(season="month").hurst.dfa(), 2)
        (0.57, 0.78)
        """
        model = SeasonAndTrend.of(season, trend, harmonics, standardize, reference)
        result, messages = self._open(AxisSpec(dim, axis, numeric_only)).anomalies(model)
        warn(messages)
        return result

    @documented
    def rolling(
        self,
        window: int | TimeSpan | None = None,
        *,
        step: int | TimeSpan = 1,
        center: bool = False,
        min_periods: int | None = None,
        dim: Hashable = None,
        axis: Axis = None,
        **windows: int | TimeSpan,
    ) -> "Windows[R]":
        """Cut each series into moving windows, placed as in pandas.

        Returns
        -------
        Windows
            Call any estimator on it, or `estimate`, `compare`, `fit`, `memory_test`, `trend_test`,
            `mfdfa`, `multifractal_test`, `crossover` or `plot`. The result has a row for each
            window.

        Notes
        -----
        Each window gives exactly the estimate of its slice, so later data never changes a trailing
        window.

        Most wiggles of a rolling H are chance. Do not read a change from them: use `change_test`.

        The reference reviews the estimators themselves.

        References
        ----------
        Zhang 2024

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.rolling(500, step=100).dfa().dropna().round(2).to_dict()
        {500: 0.7, 600: 0.74, 700: 0.71, 800: 0.73, 900: 0.74}
        """
        if isinstance(window, dict):
            window, windows = None, {**window, **windows}
        if window is None and dim is None and len(windows) == 1:
            ((dim, window),) = windows.items()
        elif window is None or windows:
            hints = "".join(hint(word, ("step", "center", "min_periods")) for word in windows)
            raise TypeError(
                "Give one window, as in rolling(252), rolling('365D') or rolling(time=120). The "
                f"options are step, center and min_periods{''.join(f', not {k}' for k in windows)}."
                + hints
            )
        return Windows(
            self, Window.of(window, step, center, min_periods), AxisSpec(dim, axis).along
        )

    @documented
    def expanding(
        self,
        min_periods: int | None = None,
        *,
        step: int | TimeSpan = 1,
        dim: Hashable = None,
        axis: Axis = None,
    ) -> "Windows[R]":
        """Cut each series into windows that hold everything so far.

        Returns
        -------
        Windows
            Call any estimator on it, or `estimate`, `compare`, `fit`, `memory_test`, `trend_test`,
            `mfdfa`, `multifractal_test`, `crossover` or `plot`. The result has a row for each
            window.

        Notes
        -----
        Each window gives exactly the estimate of its slice. Only `dfa` shares work between them.
        For other methods the cost grows as the square of the length, so do not use them on a long
        series without a `step`.

        The reference reviews the estimators themselves.

        References
        ----------
        Zhang 2024

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.expanding(200, step=300).dfa().dropna().round(2).to_dict()
        {300: 0.76, 600: 0.72, 900: 0.76}
        """
        return Windows(self, Window.of(None, step, False, min_periods), AxisSpec(dim, axis).along)


class Windows(AnalysisMethods[R]):
    """Rolling or expanding windows. Call any estimator, or an analysis such as `fit`."""

    _window: Window

    def __init__(self, parent: WindowedMethods[R], window: Window, along: Hashable) -> None:
        self._parent, self._window, self._along = parent, window, along

    def __repr__(self) -> str:
        along = "" if self._along is None else f" along {self._along!r}"
        return f"<{self._window}{along} on {repr(self._parent)[1:-1]}>"

    def __getitem__(self, selection: Key) -> "Windows[R]":
        """The same windows on some columns or variables."""
        return Windows(self._parent._select(selection), self._window, self._along)

    def _open(self, spec: AxisSpec) -> Container[R]:
        if self._along is not None and spec.along not in (None, self._along):
            raise ValueError(f"These windows run along {self._along!r}, not {spec.along!r}.")
        along = spec.along if self._along is None else self._along
        return self._parent._open(AxisSpec(along, None, spec.numeric_only))
