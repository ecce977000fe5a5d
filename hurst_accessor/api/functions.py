"""The estimators and the analyses as plain functions of arrays."""

import dataclasses
import inspect
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, cast, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hurst_accessor import checks
from hurst_accessor.containers.arrays.plain import PlainArray
from hurst_accessor.containers.base import AxisSpec, Container
from hurst_accessor.containers.numeric import Values, is_lazy, numeric_array, without_units
from hurst_accessor.engine.operation import Operation
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.binding import Call

from .accessors import Accessor
from .docstrings import plain_help
from .estimators import EstimatorMethods

if TYPE_CHECKING:
    import dask.array

P = ParamSpec("P")
_FEW_COLUMNS = 32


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


def _refuse_labelled_tables(x: Any) -> None:
    if hasattr(type(x), "hurst") and getattr(x, "ndim", 2) > 1:
        raise TypeError(
            f"This function does not take a {type(x).__name__}: use x.hurst, as in x.hurst.dfa(), "
            "or pass x.values and an axis."
        )


def _table_messages(x: Any, spec: AxisSpec) -> list[Message]:
    """A table from polars or Arrow has series as columns, where an array has them as rows."""
    if spec.along is not None or not hasattr(x, "columns") or len(getattr(x, "shape", ())) != 2:
        return []
    return [Cause.TABLE_AXIS.message(rows=x.shape[0], columns=x.shape[1])]


def _axis_number(spec: AxisSpec, ndim: int) -> int:
    if (axis := spec.along) is None and ndim:
        return -1
    axis = -1 if axis is None else axis
    number = int(axis) if isinstance(axis, bool) else checks.as_whole(axis)
    if number is None or not -ndim <= number < ndim:
        raise ValueError(
            f"axis={checks.shown(axis)} is not an axis of x, which has {ndim}. "
            "x must be a series, or an array of them."
        )
    return number


class _Unlabelled(EstimatorMethods[object]):
    """Gives bare numbers."""

    def __init__(self, x: Any) -> None:
        _refuse_labelled_tables(x)
        self._x = x

    def _open(self, spec: AxisSpec) -> Container[object]:
        if hasattr(type(self._x), "hurst"):
            _axis_number(spec, 1)
            return cast(Container[object], self._x.hurst._open(_along(None, spec)))
        if spec.has_own_inputs:
            raise TypeError("Each series' own breaks and covariates need labels. Use x.hurst.")
        values = numeric_array(self._x, "x")
        spec.messages += _table_messages(self._x, spec)
        return PlainArray(values, _axis_number(spec, values.ndim))


def _along(dim: Hashable, spec: AxisSpec) -> AxisSpec:
    return dataclasses.replace(spec, dim=dim, axis=None)


class _Wrapped(Accessor[Any, object]):
    """Gives what the accessor does: of a Series for one series, and of a DataArray for more."""

    def __init__(self, x: Any) -> None:
        _refuse_labelled_tables(x)
        self._x = x
        super().__init__(x if hasattr(type(x), "hurst") else _with_labels(numeric_array(x, "x")))

    def _open(self, spec: AxisSpec) -> Container[object]:
        data, number = self._data, _axis_number(spec, self._data.ndim)
        spec.messages += _table_messages(self._x, spec)
        dim = data.dims[number] if isinstance(data, xr.DataArray) else None
        return cast(Container[object], data.hurst._open(_along(dim, spec)))

    def _with_other(self, spec: AxisSpec, other: Any) -> AxisSpec:
        data = self._data
        if not hasattr(type(other), "hurst") and np.ndim(cast(Any, without_units(other))) > 1:
            if np.shape(other) != data.shape:
                raise ValueError(
                    f"other has the shape {np.shape(other)}. Give one series, or an array of the "
                    f"shape of x: {data.shape}."
                )
            other = xr.DataArray(numeric_array(other, "other"))
        elif hasattr(type(other), "hurst") and not hasattr(type(self._x), "hurst"):
            other = other.values  # x has no labels to match
        return cast(AxisSpec, data.hurst._with_other(spec, other))

    def _call(self, operation: Operation, data: Container[object]) -> Call:
        if operation.periods and self._data.ndim == 1 and not hasattr(type(self._x), "hurst"):
            size, periods = np.shape(self._x)[0], operation.periods.items()
            ends: dict[str, Any] = {k: _with_both_ends(k, period, size) for k, period in periods}
            operation = dataclasses.replace(operation, **ends)
        return super()._call(operation, data)


class _RowByRow(_Wrapped):
    """For calls that work on any length, and so cannot tell that a table lies the wrong way."""

    def _open(self, spec: AxisSpec) -> Container[object]:
        shape = self._data.shape
        is_tall = len(shape) == 2 and shape[1] < min(_FEW_COLUMNS, shape[0] / 2)
        if is_tall and spec.along is None and not hasattr(self._x, "columns"):
            spec.messages += [Cause.TABLE_AXIS.message(rows=shape[0], columns=shape[1])]
        return super()._open(spec)


def _with_both_ends(name: str, positions: slice, size: int) -> slice:
    """The same values as a slice of labels."""
    try:
        rows = range(size)[positions]
    except TypeError:
        raise TypeError(f"{name} must be a slice of positions, such as slice(0, 360).") from None
    if not rows:
        raise ValueError(f"{name}={positions} holds none of the {size:,} values.")
    return slice(rows[0], rows[-1])


def _with_labels(values: Values) -> object:
    if values.ndim != 1:
        return xr.DataArray(values)
    if not is_lazy(values):
        return xr.DataArray(values).to_series().rename_axis(None)
    from hurst_accessor.containers.dask.partitions import series_of

    return series_of(values)


def _plain(method: Callable[Concatenate[EstimatorMethods[object], P], object]) -> PlainFunction[P]:
    return cast(PlainFunction[P], _of_arrays(method, _Unlabelled))


def _labelled(method: Callable[..., object]) -> Callable[..., Any]:
    return _of_arrays(method, _Wrapped)


def _of_arrays(
    method: Callable[..., object], wrap: Callable[[object], object], bare: bool = False
) -> Callable[..., Any]:
    """The same options, types and help as the method, with an array in place of `self`.

    If it is `bare`, an array gives an array.
    """

    def function(x: object, *args: object, **kwargs: object) -> object:
        result: Any = method(wrap(x), *args, **kwargs)
        if not bare or hasattr(type(x), "hurst"):
            return result
        if isinstance(result, xr.DataArray):
            return result.data
        if hasattr(result, "to_dask_array"):
            return result.to_dask_array(lengths=cast(Any, x).chunks[0])
        return result.to_numpy(copy=True)

    parameters = inspect.signature(method).parameters
    shown = {**parameters, "self": parameters["self"].replace(name="x", annotation="ArrayLike")}
    shown["dim"] = parameters["dim"].replace(name="axis", default=-1, annotation=int)
    del shown["axis"], shown["numeric_only"]
    signature = cast(Any, function).__signature__ = inspect.Signature(list(shown.values()))
    function.__doc__ = plain_help(method, signature)
    function.__name__ = function.__qualname__ = method.__name__
    function.__module__ = "hurst_accessor"  # a pickle stores it, so it must never move
    return function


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

summary = _labelled(_Wrapped.summary)
fit = _labelled(_Wrapped.fit)
compare = _labelled(_Wrapped.compare)
scaling = _labelled(_Wrapped.scaling)
diagnose = _labelled(_Wrapped.diagnose)
trend_test = _labelled(_Wrapped.trend_test)
memory_test = _labelled(_Wrapped.memory_test)
mfdfa = _labelled(_Wrapped.mfdfa)
crossover = _labelled(_Wrapped.crossover)
multifractal_test = _labelled(_Wrapped.multifractal_test)
difference_test = _labelled(_Wrapped.difference_test)
correlation_test = _labelled(_Wrapped.correlation_test)
step_test = _labelled(_Wrapped.step_test)
decompose = _labelled(_Wrapped.decompose)
change_test = _labelled(_Wrapped.change_test)
dcca = _labelled(_Wrapped.dcca)
dcca_correlation = _labelled(_Wrapped.dcca_correlation)
regress = _labelled(_Wrapped.regress)
mean_interval = _labelled(_Wrapped.mean_interval)
forecast = _labelled(_Wrapped.forecast)
simulate = _labelled(_Wrapped.simulate)
fracdiff = _of_arrays(_Wrapped.fracdiff, _RowByRow, bare=True)
anomalies = _of_arrays(_Wrapped.anomalies, _RowByRow, bare=True)
