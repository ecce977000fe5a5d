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
from hurst_accessor.inference.hypothesis.lo import LoTest, ModifiedRange
from hurst_accessor.inference.hypothesis.memory import Alternative, MemoryTest, Null
from hurst_accessor.inference.hypothesis.nulls import NoiseNull
from hurst_accessor.inference.hypothesis.trend import Slope
from hurst_accessor.inference.intervals import Fit
from hurst_accessor.inference.multifractal import Exponents
from hurst_accessor.numerics.types import Floats
from hurst_accessor.option_hints import check_options, hint
from hurst_accessor.timeline.seasons import Season, SeasonAndTrend
from hurst_accessor.timeline.spacing import usual_spacings
from hurst_accessor.timeline.spans import BY_DEFAULT, TimeSpan
from hurst_accessor.timeline.windows import Window

from .decisions import OPTIONS, decision
from .docstrings import documented
from .estimators import Breaks, Cycles, Scale
from .multiscale import StructureMethods
from .regressors import check_known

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


class AnalysisMethods(StructureMethods[R]):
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

        `fit("auto")` holds on real data. Any other method is run on simulated fractional Gaussian
        noise of each series' length, so a first call with unusual options takes longer, and the
        interval is as good as that model: a warning says when the data breaks it.

        The fields are `H` (the bare estimate), `H_corrected` (median-unbiased), `ci_low`,
        `ci_high`, `r2` (of the log-log line), `n` and `status`.
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        options = self._in_samples(options, spec)
        return self._apply(_fit(method, options, preparation, level, trend, stationary), spec)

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

        The fields are `H`, `p_value`, `q_value` (Benjamini-Hochberg over all the series in the
        call), `n` and `status`. `whittle`, `mle`, `tta` and `ta` have no power against the AR(1)
        null: they read red noise as long memory, so no estimate of theirs stands out from it.

        The method 'lo' is Lo's modified R/S test, which needs no simulation. Its 'ar1' null allows
        for any short memory.
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        if isinstance(method, str) and method.lower() == ModifiedRange.name:
            check_options("lo", [*options, *(() if trend is None else ["trend"])], ())
            lo = ModifiedRange(white=isinstance(null, str) and null == "white")
            return self._apply(LoTest((lo,), preparation, null, alternative), spec)
        estimator = make_detrended(method, trend, self._in_samples(options, spec))
        if isinstance(estimator, Auto) and estimator.has_regressors:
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

        The slope is that of least squares against true time, jointly with any cycles, breaks and
        covariates. Its uncertainty comes from the spectrum that `auto` finds. The fields are
        `slope`, `ci_low`, `ci_high`, `p_value` (two-sided), `q_value` (Benjamini-Hochberg over all
        the series in the call), `H`, `n` and `status`.
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation("noise", missing)
        options = self._test_options("trend_test", locals(), spec)
        return self._apply(decision("trend_test", options, preparation, level), spec)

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
        """Estimate H with several methods side by side, reading the data once."""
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
        """Draw the result with matplotlib, and return the axes.

        Up to six series: their curves with the fitted laws. More: each H with its interval, a line
        along a numeric coordinate, or a distribution. A grid: a map. Windows: H over time with its
        band, or a heat map. Doubtful estimates are crosses, or hatched. Lazy data is computed.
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


class WindowedMethods(AnalysisMethods[R]):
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
        """Check each series for outliers, ties, cycles, a trend, level shifts and short memory.

        The `verdict` is the first of `outliers`, `ties`, `cycle`, `trend`, `shifts` and
        `short_memory` that applies, or `ok`. It rests on the fields `outlier_share`, `tied_share`,
        `period` (in the series' median step), `p_trend`, `p_shifts` and `p_short_memory`. Last come
        `n` and `status`. The checks run on what any listed cycles, breaks and covariates leave.
        """
        spec = AxisSpec(dim, axis, numeric_only)
        auto = self._auto(
            spec, cycles=cycles, breaks=breaks, covariates=covariates, min_scale=min_scale
        )
        return self._apply(Diagnosis(auto, Preparation(kind, missing)), spec)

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

        The fields are `difference` (the mean of the second period less that of the first),
        `ci_low`, `ci_high`, `p_value`, `q_value`, `H`, `n` and `status`.
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation("noise", missing)
        options = self._test_options("difference_test", locals(), spec)
        return self._apply(decision("difference_test", options, preparation, level), spec)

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

        A change of short memory is a change too. The fields are `change_at`, `H_before`, `H_after`,
        `p_value`, `q_value`, `n` and `status`.
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options = self._test_options("change_test", locals(), spec)
        return self._apply(decision("change_test", options, Preparation(kind, missing)), spec)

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
        """Remove the mean, a seasonal cycle and a trend, fitted jointly to each series.

        The result has the shape of the input, and its unit unless standardized. Gaps are ignored,
        and stay gaps.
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
        """Moving windows, placed as in pandas. Each gives exactly the estimate of its slice."""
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
        """Windows that hold everything so far. Only `dfa` shares work between them."""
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
