"""One H from many series."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, NoReturn, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R
from hurst_accessor.containers.inputs import read_weights
from hurst_accessor.diagnostics.report import warn
from hurst_accessor.engine.operation import Analysis, Operation
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.operations.estimates import Scaling
from hurst_accessor.operations.pooling.methods import POOLED_METHODS, pooling_of
from hurst_accessor.timeline.binding import Call

from .analyses import AnalysisMethods, fit_of
from .docstrings import documented
from .estimators import EstimatorMethods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 64


class Pool(EstimatorMethods[R]):
    """Series that share one H. Call `auto`, `dfa`, `local_whittle`, `fit`, `scaling` or `plot`."""

    def __init__(
        self,
        parent: AnalysisMethods[R],
        over: Hashable | Iterable[Hashable],
        weights: object = None,
    ) -> None:
        self._weights = read_weights(weights)
        self._parent, self._over, self._groups = parent, None, parent._groups
        if isinstance(over, Iterable) and not isinstance(over, str | bytes):
            self._over = tuple(checks.listed("dim", over, _MOST_NAMES, "names"))
            if not self._over:
                raise ValueError("dim is empty. Name what to pool, or leave it out to pool all.")
        elif over is not None:
            self._over = (over,)
        for name in self._over or ():
            checks.label("dim", name)

    def __repr__(self) -> str:
        over = "all series" if self._over is None else ", ".join(map(repr, self._over))
        return f"<pool of {over} on {repr(self._parent)[1:-1]}>"

    def __dir__(self) -> list[str]:
        return [*POOLED_METHODS, "estimate", "fit", "scaling", "plot"]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            if not name.startswith("_") and hasattr(self._parent, name):
                raise AttributeError(_cannot_be_pooled(name))
            raise AttributeError(f"A pool has no attribute {name!r}.")

    def _open(self, spec: AxisSpec) -> Container[R]:
        return self._parent._open(self._parent._beside(self._over or (), spec))

    def _call(self, operation: Operation, data: Container[R]) -> Call:
        if (estimator := operation.estimators[0]).name not in POOLED_METHODS:
            raise TypeError(_cannot_be_pooled(estimator.label))
        if isinstance(operation, Scaling) and not operation.n:
            operation = _for_longest(operation, data)
        return super()._call(pooling_of(cast(Analysis, operation), self._over, self._weights), data)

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
        """Estimate the H that the series share, with a confidence interval.

        Fields
        ------
        H, H_corrected, ci_low, ci_high, r2 : float
            As `fit` gives them for one series.
        n : int
            The number of values that were used, in all the series.
        n_series : int
            The number of series that were used. Those without an estimate are left out.
        n_effective : float
            How many independent series they are worth. Copies of one series count as one.
        status

        Notes
        -----
        'auto' fits one spectrum to all the series. The other methods take the mean of the series'
        estimates, each by its length, and their interval holds for fractional Gaussian noise.

        Do not expect the interval to go on shrinking. No pool counts for more than 20 series, since
        the model's own error does not average out.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> runs = pd.DataFrame(ha.fgn(1000, 0.7, size=10, rng=0).T)  # the true H is 0.7
        >>> result = runs.hurst.pool().fit("auto")
        >>> [round(result[name], 2) for name in ("H", "ci_low", "ci_high")]
        [0.68, 0.63, 0.76]
        """
        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        options = self._in_samples(options, spec)
        return self._apply(fit_of(method, options, preparation, level, trend, stationary), spec)

    @documented
    def scaling(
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
        """Give the geometric mean of the series' curves.

        Returns
        -------
        Series, DataFrame or DataArray
            The statistic, on the scales or frequencies of the longest series.

        Notes
        -----
        Each series counts by its length. Its unit moves the level of the curve, and not its shape.
        Do not read the longest scales as closely if few series reach them.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> runs = pd.DataFrame(ha.fgn(1000, 0.7, size=10, rng=0).T)
        >>> runs.hurst.pool().scaling("dfa", scales=[10, 30, 100]).round(2).to_dict()
        {10: 0.8, 30: 1.82, 100: 3.91}
        """
        spec = AxisSpec(dim, axis, numeric_only)
        estimator = make_estimator(method, self._in_samples(options, spec))
        return self._apply(Scaling((estimator,), Preparation(kind, missing)), spec)

    @documented
    def plot(
        self,
        method: str = "dfa",
        dim: Hashable = None,
        *,
        ax: "Axes | None" = None,
        level: float = 0.95,
        trend: int | None = None,
        stationary: bool = True,
        axis: Axis = None,
        kind: Kind = "noise",
        missing: Missing = "drop",
        numeric_only: bool = False,
        **options: object,
    ) -> "Axes":
        """Draw the pooled curve and its power law, or the H of each of many pools.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Notes
        -----
        It computes lazy data, and keeps no result. Do not call it on a large grid whose result you
        also want: pass that to `ha.plot`.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> runs = pd.DataFrame(ha.fgn(1000, 0.7, size=10, rng=0).T)
        >>> runs.hurst.pool().plot("dfa").get_xscale()
        'log'
        """
        from hurst_accessor.plotting.pools import draw

        spec, preparation = AxisSpec(dim, axis, numeric_only), Preparation(kind, missing)
        fit = fit_of(method, self._in_samples(options, spec), preparation, level, trend, stationary)
        data = self._open(spec)
        curves = _for_longest(Scaling(fit.estimators, preparation), data)
        ax, messages = draw(lambda analysis: data.run(self._call(analysis, data)), fit, curves, ax)
        warn(spec.messages + messages)
        return ax


def _cannot_be_pooled(name: str) -> str:
    return (
        f"{name} cannot be pooled. These can: {', '.join(POOLED_METHODS)}; alone, or through fit, "
        "scaling and plot."
    )


def _for_longest(curves: Scaling, data: Container[object]) -> Scaling:
    size = int(data.measure(lambda axis: np.diff(axis.edges) * 1.0).max(initial=0))
    curves.check_size(size, "The axis")
    return curves.bound(Placement(size))
