"""The methods of a series that is still whole, and the windows that can be cut from it."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import Self

from hurst_accessor.containers.base import Axis, AxisSpec, Container, R
from hurst_accessor.containers.pandas.keys import Key
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.operations.diagnosis import Diagnosis
from hurst_accessor.option_hints import hint
from hurst_accessor.timeline.seasons import Season, SeasonAndTrend
from hurst_accessor.timeline.spans import TimeSpan
from hurst_accessor.timeline.windows import Window

from .analyses import AnalysisMethods
from .docstrings import documented
from .estimators import Breaks, Cycles, Scale
from .pools import Pool
from .prediction import PredictionMethods
from .significance import PeriodMethods
from .summary import SummaryMethod


class WindowedMethods(SummaryMethod[R], PeriodMethods[R], PredictionMethods[R]):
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
        auto = self._model(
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
    def pool(self, dim: Hashable | Iterable[Hashable] = None) -> Pool[R]:
        """Treat several series as runs of one process, to estimate one H from them all.

        Returns
        -------
        Pool
            Call `auto`, `dfa` or `local_whittle` on it; or `fit`, `scaling` or `plot` with one of
            those. The result has the dimensions, levels or keys that were not pooled.

        Notes
        -----
        Each series loses its own mean, and for `auto` its own trend and cycles. It counts by its
        length, whatever its variance. Lengths may differ, and a series without an estimate is left
        out. A warning says if the series plainly differ in H.

        Do not join runs end to end instead: the jumps between them are read as memory.

        References
        ----------
        Zhang 2024

        Examples
        --------
        >>> import xarray as xr, hurst_accessor as ha
        >>> runs = xr.DataArray(ha.fgn(500, 0.7, size=30, rng=0), dims=("member", "time"))
        >>> round(float(runs.hurst.pool("member").auto()), 2)  # the true H is 0.7
        0.7
        """
        return Pool(self, dim)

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

    @property
    def _settings(self) -> dict[str, object]:
        return self._parent._settings | {"window": str(self._window)}

    def _open(self, spec: AxisSpec) -> Container[R]:
        if self._along is not None and spec.along not in (None, self._along):
            raise ValueError(f"These windows run along {self._along!r}, not {spec.along!r}.")
        along = spec.along if self._along is None else self._along
        return self._parent._open(AxisSpec(along, None, spec.numeric_only))
