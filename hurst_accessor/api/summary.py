"""What was found, in words."""

from collections.abc import Hashable

from hurst_accessor.containers.base import Axis, AxisSpec, R
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.operations.summary import Summary
from hurst_accessor.summaries.collect import summarise
from hurst_accessor.summaries.report import Report

from .analyses import AnalysisMethods
from .docstrings import documented
from .estimators import Breaks, Cycles, Scale


class SummaryMethod(AnalysisMethods[R]):
    @documented
    def summary(
        self,
        dim: Hashable = None,
        *,
        level: float = 0.95,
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
        `diagnose` found. If that found nothing, and the two estimates agree, it adds the narrower
        interval of `fit("whittle")`. For many series it gives the spread of H, and counts of each
        status and verdict. It computes lazy data.

        Do not parse the words, which may change. For numbers, call `fit` and `diagnose`.

        References
        ----------
        Qu 2011

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(1000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.summary().sentence[:71]
        'The Hurst exponent of 1,000 values was 0.74 (95% interval 0.61 to 0.86)'
        """
        spec = AxisSpec(dim, axis, numeric_only)
        auto = self._model(
            spec, cycles=cycles, breaks=breaks, covariates=covariates, min_scale=min_scale
        )
        analysis = Summary(auto, Preparation(kind, missing), level)
        report, messages = summarise(self._open_for(analysis, spec), analysis, self._grouped)
        warn(analysis.option_messages + spec.messages + messages)
        return report
