"""The methods that need whole series, and the windows that can be cut from those."""

import dataclasses
from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import Self

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R
from hurst_accessor.containers.pandas.keys import Key
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.generators import Seed, random_generator
from hurst_accessor.models.noise.nulls import NoiseNull
from hurst_accessor.operations.anomalies import Anomalies, Season
from hurst_accessor.operations.decomposition import Decompose
from hurst_accessor.operations.diagnosis import Diagnosis
from hurst_accessor.operations.fracdiff import FractionalDifference
from hurst_accessor.operations.hypothesis.change import ChangeTest
from hurst_accessor.operations.hypothesis.difference import DifferenceTest
from hurst_accessor.operations.hypothesis.memory import Alternative
from hurst_accessor.operations.hypothesis.step import StepTest
from hurst_accessor.operations.prediction.futures import Rescaling
from hurst_accessor.operations.prediction.simulate import Simulation
from hurst_accessor.operations.regression import MeanInterval
from hurst_accessor.operations.summary import Summary
from hurst_accessor.option_hints import hint
from hurst_accessor.summaries.collect import summarise
from hurst_accessor.summaries.report import Report
from hurst_accessor.timeline.binding import read_steps
from hurst_accessor.timeline.spans import TimeSpan
from hurst_accessor.timeline.windows import Window

from .analyses import AnalysisMethods
from .docstrings import documented
from .estimators import Breaks, Cycles, Scale
from .pools import Pool

_MAX_MEMBERS = 10_000_000


class SeriesMethods(AnalysisMethods[R]):
    @abstractmethod
    def _select(self, selection: Key) -> Self:
        """The same object on some columns or variables."""

    @documented
    def summary(
        self,
        dim: Hashable = None,
        *,
        level: float = 0.95,
        trend: int = 1,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        min_scale: Scale | None = None,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> Report:
        """Say in words how persistent the data is, and what to watch for.

        Returns
        -------
        Report
            It prints as text, and shows as HTML in a notebook. Its `sentence` is for a paper, and
            is empty if the estimate is doubtful.

        Notes
        -----
        For one series it gives `fit("auto")`, the trend and the cycles that were removed, and what
        `diagnose` found. For many series it gives the spread of H, and counts of each status and
        verdict. It computes lazy data.

        Where a curve or a step decides H, it says so first and gives H without it. There is then no
        sentence until you remove that term with `trend` or `breaks`.

        Do not parse the words, which may change. For numbers, call `fit` and `diagnose`.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.summary().sentence[:71]
        'The Hurst exponent of 1,000 values was 0.74 (95% interval 0.61 to 0.86)'
        """
        spec = AxisSpec(dim, axis, numeric_only)
        known = {"cycles": cycles, "breaks": breaks, "covariates": covariates}
        auto = self._model(spec, trend=trend, min_scale=min_scale, **known)
        data = self._open(spec)
        call = self._call(Summary(auto, Preparation(kind, missing), level=level), data)
        report, messages = summarise(data, call)
        warn(spec.messages + messages)
        return report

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
        allows for a cycle, a trend and short memory by itself. A curve that is beyond doubt also
        counts as 'trend', and such a step, by `step_test`, as 'shifts'. A warning names its time.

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
        one, two = checks.period("first", first), checks.period("second", second)
        test = DifferenceTest(
            model,
            preparation,
            level=level,
            first=one,
            second=two,
            null=null,
            alternative=alternative,
        )
        return self._apply(test, spec)

    @documented
    def step_test(
        self,
        *,
        null: NoiseNull = "auto",
        trend: int = 0,
        level: float = 0.95,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        dim: Hashable = None,
        axis: Axis = None,
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Test for a step in the mean at an unknown time, and find its time and size.

        Fields
        ------
        step_at : label
            The first label at the new level, as `breaks` takes it; for an array, its position.
        earliest, latest : label
            The ends of its interval.
        step : float
            The new level less the old, in the data's unit.
        ci_low, ci_high : float
            The ends of its interval, in the same unit.
        p_value
        q_value
        H : float
            The H of the record without the step. It is 0.5 under 'ar1' and 'white'.
        n
        status

        Notes
        -----
        It is to Pettitt's test what `trend_test` is to Mann-Kendall's. A step is fitted at every
        time but the first and last few, by least squares that is weighted by the fitted spectrum.
        With z the largest score and L the length of the curve that the scores trace on a sphere,
        p = L exp(-z²/2) / 2π + 2 Φ(-z). That is Hotelling's formula with its first term halved,
        since in simulated noise one peak crosses a high level about twice. A wild shock at the
        step lowers z. The other fields mean something only if `p_value` is small. `step` is the
        jump itself: in a record that wanders, the means of the two sides may differ by much else.

        Pass a table's `step_at` as `breaks=step_at.to_dict()`: a Series is one list for all.

        With `breaks` it finds the next step. It takes a trend for a step, and warns if a straight
        line fits about as well. `trend=1` tests beside a line, with far less power. Choose before
        you look. Many small steps hide each other: for those, use `local_whittle(shifts=True)`.

        xarray cannot save a missing date of a cftime calendar: on such a grid with blank cells,
        store the three labels with `astype(str)`.

        References
        ----------
        Hotelling 1939; Siegmund 1988; Pettitt 1979; Benjamini 1995

        Examples
        --------
        >>> import numpy as np, pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0) + 4 * (np.arange(1000) >= 600))
        >>> result = x.hurst.step_test()
        >>> int(result["step_at"]), round(result["step"]), round(result["H"], 1)
        (600, 4, 0.7)
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation("noise", missing)
        model = self._model(spec, trend=trend, cycles=cycles, breaks=breaks, covariates=covariates)
        return self._apply(StepTest(model, preparation, level=level, null=null), spec)

    @documented
    def decompose(
        self,
        *,
        trend: int = 1,
        cycles: Cycles = True,
        breaks: Breaks = None,
        covariates: object = None,
        dim: Hashable = None,
        axis: Axis = None,
        missing: Missing = "drop",
        numeric_only: bool = False,
    ) -> R:
        """Split each series into the mean that `auto` removes, term by term, and the noise.

        Fields
        ------
        trend : float
            The level and the polynomial, at each row of the data and in its unit.
        cycles : float
            The seasons and other cycles. It is NaN in a season that the record never has.
        steps : float
            The sum of the steps at the `breaks` so far.
        covariates : float
            The sum of each covariate times its coefficient.
        noise : float
            The data less those four. It alone is NaN at the gaps of the data.

        Notes
        -----
        The terms are fitted together, by least squares at the values' true times. A term enters
        only if the record can tell it from those before it: first yours, then the seasons of the
        calendar, then cycles that are found. A series that cannot tell your own terms apart is NaN.

        The year, the week and the day are tested at their exact periods, as is the period of the
        sampling itself in a record of summers. Each needs two turns, and must stand out at the 1%
        level. It then has three harmonics, as a listed cycle does, and as many more as the record
        supports: up to a mean for each season, or 128 in all. The day and the week follow the local
        clock, unless the record keeps to the sun across a change of the clocks.

        Up to four other cycles are found, of three turns or more. A peak must stand out at the 0.4%
        level over all frequencies, and further harmonics at 1% each. None is sought beside the
        period of the sampling, or that of a covariate which is a pure cycle. Peaks are sought with
        long gaps closed up, and then refined at the true times. Up to seven gaps count as long, if
        each adds a tenth to the record and together they add a quarter.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> months = pd.date_range("1990", periods=360, freq="MS")
        >>> x = pd.Series(100 - 40 * (months.month == 12) + ha.fgn(360, 0.7, rng=0), months)
        >>> parts = x.hurst.decompose()
        >>> (parts["trend"] + parts["cycles"]).iloc[-2:].round(-1).tolist()
        [100.0, 60.0]
        """
        spec = AxisSpec(dim, axis, numeric_only)
        model = self._model(spec, trend=trend, cycles=cycles, breaks=breaks, covariates=covariates)
        return self._apply(Decompose(model, Preparation("noise", missing)), spec)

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
        a step at a known time, use `difference_test`; for any, `step_test`.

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

        If the values hold a part of a cycle, the interval lies around their mean without it, and
        reaches to `mean`. Seasons that were never observed are left out of the long-run mean.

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
        period = None if period is None else checks.period("period", period)
        return self._apply(MeanInterval(model, preparation, period, level=level, null=null), spec)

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
        own, drawn in short runs from the same time of year and day. So heavy tails are kept. The
        times depend on `rng`, the member and the date, so series keep their correlation, at short
        lags too. Records that cover different dates keep less of it, the fewer they share:
        trim the series to their common span to keep it. For separate calls, pass the same integer:
        a generator gives each call another seed.

        No shock is larger than the record's largest, and long calm or wild spells are not kept. Do
        not use it for events much rarer than once in the record's length. Under ranks, the dry
        spells of daily flow come out too short.

        It warns if the yearly, weekly or daily means of other records move much more or less than
        the record's. Of many series it examines only some. A season drifts only in futures.

        References
        ----------
        Hosking 1981; Koutsoyiannis 2003

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(10 + ha.fgn(1000, 0.8, rng=0))
        >>> futures = x.hurst.simulate(500, steps=60, rng=0)
        >>> futures.sum().quantile([0.05, 0.95]).round().tolist()
        [547.0, 620.0]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        members = Simulation(
            self._model(spec, trend=trend, cycles=cycles, breaks=breaks, covariates=covariates),
            preparation,
            steps=None if steps is None else read_steps(steps),
            rescaling=transform,
            size=checks.whole_number("size", size, 1, _MAX_MEMBERS),
            # Drawn here, so that every chunk and thread has the same.
            seed=int(random_generator(rng).integers(1 << 62)),
        )
        return self._apply(members, spec)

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
        removed, so it never looks ahead, unless you interpolate gaps. It lowers H by d, and
        `fracdiff(-d)` undoes it unless there is a window. Gaps stay NaN, and the values around them
        are taken as neighbours.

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
        transform = FractionalDifference((), Preparation("noise", missing), d=d, window=window)
        return self._apply(transform, AxisSpec(dim, axis, numeric_only))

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

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> months = pd.date_range("1951", periods=840, freq="MS")
        >>> x = pd.Series(ha.fgn(840, 0.7, rng=0) + 5 * (months.month > 6), months)
        >>> round(x.hurst.dfa(), 2), round(x.hurst.anomalies(season="month").hurst.dfa(), 2)
        (0.57, 0.78)
        """
        anomalies = Anomalies.of(season, trend, harmonics, standardize, reference)
        return self._apply(anomalies, AxisSpec(dim, axis, numeric_only))

    @documented
    def pool(self, dim: Hashable | Iterable[Hashable] = None, *, weights: object = None) -> Pool[R]:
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

        Examples
        --------
        >>> import xarray as xr, hurst_accessor as ha
        >>> runs = xr.DataArray(ha.fgn(500, 0.7, size=30, rng=0), dims=("member", "time"))
        >>> round(float(runs.hurst.pool("member").auto()), 2)  # the true H is 0.7
        0.7
        """
        return Pool(self, dim, weights)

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
            `regress`, `forecast`, `mfdfa`, `multifractal_test`, `crossover` or `plot`. The result
            has a row for each window.

        Notes
        -----
        Each window gives exactly the estimate of its slice, so later data never changes a trailing
        window.

        Most wiggles of a rolling H are chance. Do not read a change from them: use `change_test`.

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
            `regress`, `forecast`, `mfdfa`, `multifractal_test`, `crossover` or `plot`. The result
            has a row for each window.

        Notes
        -----
        Each window gives exactly the estimate of its slice. Only `dfa` shares work between them.
        For other methods the cost grows as the square of the length, so do not use them on a long
        series without a `step`.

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

    def __init__(self, parent: SeriesMethods[R], window: Window, along: Hashable) -> None:
        self._parent, self._window, self._along = parent, window, along
        self._groups = parent._groups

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
        return self._parent._open(dataclasses.replace(spec, dim=along, axis=None))
