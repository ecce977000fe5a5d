"""The estimators as plain functions of arrays."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from hurst_accessor import checks
from hurst_accessor.api.estimators import EstimatorMethods
from hurst_accessor.api.parameters import with_parameters
from hurst_accessor.containers.arrays.plain import estimate_array
from hurst_accessor.containers.base import Reply, Where
from hurst_accessor.containers.numeric import numeric_array
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.numerics.types import Floats

if TYPE_CHECKING:
    import dask.array

P = ParamSpec("P")


class PlainFunction(Protocol[P]):
    """A float for one series, an array for many, and a dask array for a dask array."""

    @overload
    def __call__(
        self, x: "dask.array.Array", *args: P.args, **kwargs: P.kwargs
    ) -> "dask.array.Array": ...
    @overload
    def __call__(self, x: list[float], *args: P.args, **kwargs: P.kwargs) -> float: ...
    @overload
    def __call__(self, x: ArrayLike, *args: P.args, **kwargs: P.kwargs) -> Floats | Any: ...


class _Unlabelled(EstimatorMethods[object]):
    def __init__(self, x: Any) -> None:
        if hasattr(type(x), "hurst") and np.ndim(x) > 1:
            raise TypeError(
                f"Along which axis a {type(x).__name__} runs is a matter of its labels: use "
                "x.hurst in place of this function, or pass x.values and an axis."
            )
        self._x = x

    def _spacings(self, where: Where) -> Floats:
        if not hasattr(type(self._x), "hurst"):
            return np.empty(0)
        return cast(EstimatorMethods[object], self._x.hurst)._spacings(Where())

    def _run(self, analysis: Analysis, where: Where) -> Reply[object]:
        axis, labelled = -1 if where.along is None else where.along, hasattr(type(self._x), "hurst")
        values = self._x if labelled else numeric_array(self._x, "x")
        number = int(axis) if isinstance(axis, bool) else checks.as_whole(axis)
        if number is None or not -values.ndim <= number < values.ndim:
            raise ValueError(
                f"axis={checks.shown(axis)} is not an axis of x, which has {values.ndim}. "
                "x must be a series, or an array of them."
            )
        if labelled:
            return cast(EstimatorMethods[object], self._x.hurst)._run(analysis, Where())
        return estimate_array(analysis, values, number)


def _plain(method: Callable[Concatenate[EstimatorMethods[object], P], object]) -> PlainFunction[P]:
    """The same options, types and help as the method, with an array in place of `self`."""

    def function(x: object, *args: P.args, **kwargs: P.kwargs) -> object:
        return method(_Unlabelled(x), *args, **kwargs)

    own = inspect.signature(method).parameters
    shown = {**own, "self": own["self"].replace(name="x", annotation="ArrayLike")}
    shown["dim"] = own["dim"].replace(name="axis", default=-1, annotation=int)
    del shown["axis"], shown["numeric_only"]
    signature = cast(Any, function).__signature__ = inspect.Signature(list(shown.values()))
    summary = (method.__doc__ or "").partition("\n\nParameters\n")[0]
    function.__doc__ = with_parameters(summary, signature, axis="The axis that is time.")
    function.__name__ = function.__qualname__ = method.__name__
    return cast(PlainFunction[P], function)


estimate = _plain(EstimatorMethods.estimate)
auto = _plain(EstimatorMethods.auto)
am = _plain(EstimatorMethods.am)
av = _plain(EstimatorMethods.av)
ghe = _plain(EstimatorMethods.ghe)
higuchi = _plain(EstimatorMethods.higuchi)
dfa = _plain(EstimatorMethods.dfa)
dma = _plain(EstimatorMethods.dma)
exact_whittle = _plain(EstimatorMethods.exact_whittle)
rs = _plain(EstimatorMethods.rs)
tta = _plain(EstimatorMethods.tta)
ta = _plain(EstimatorMethods.ta)
periodogram = _plain(EstimatorMethods.periodogram)
local_whittle = _plain(EstimatorMethods.local_whittle)
whittle = _plain(EstimatorMethods.whittle)
mle = _plain(EstimatorMethods.mle)
awc = _plain(EstimatorMethods.awc)
vvl = _plain(EstimatorMethods.vvl)
lssd = _plain(EstimatorMethods.lssd)
lsv = _plain(EstimatorMethods.lsv)
ks = _plain(EstimatorMethods.ks)
