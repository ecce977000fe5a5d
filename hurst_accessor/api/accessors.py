"""`.hurst` itself, and the groups that it makes. Each only opens the right container."""

import dataclasses
from abc import abstractmethod
from collections.abc import Hashable
from typing import TYPE_CHECKING, Generic, NoReturn, Self, TypeVar, cast

import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.base import Axis, AxisSpec, Container, R
from hurst_accessor.containers.pandas import labels as pandas_labels
from hurst_accessor.containers.pandas.grouping import Grouping
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.keys import Key, is_name
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray import align as xarray_align
from hurst_accessor.containers.xarray import labels as xarray_labels
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.containers.xarray.tree import Tree
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa.mfdfa import MultifractalDFA
from hurst_accessor.operations.estimates import Scaling
from hurst_accessor.operations.multifractal import MomentCurves

from .cross_correlation import PairMethods
from .docstrings import documented
from .series import SeriesMethods

if TYPE_CHECKING:
    from hurst_accessor.containers.dask.expressions import Lazy, LazyFrame

#: What an accessor is on.
D = TypeVar("D", bound="Frame | xarray_labels.Labelled | xr.DataTree | LazyFrame")


class _Hinting:
    """Answers the first guesses of someone who knows pandas."""

    if not TYPE_CHECKING:

        def __call__(self, *args: object, **kwargs: object) -> NoReturn:
            raise TypeError(
                "Name a method: .hurst.summary() describes the memory in words, .hurst.fit('auto') "
                "gives H with an interval, and .hurst.dfa() a classical estimate."
            )

        def __getattr__(self, name: str) -> NoReturn:
            if name.startswith("_"):
                raise AttributeError(name)
            methods = [one for one in dir(type(self)) if not one.startswith("_")]
            hint = self._hint(name) or checks.suggestion(name, methods)
            raise AttributeError(f"{repr(self)[1:-1]} has no method {name!r}.{hint}")


def _has_column(data: object, name: str) -> bool:
    kind = "data_vars" if isinstance(data, xr.Dataset | xr.DataTree) else "columns"
    return name in getattr(data, kind, ())


class Accessor(_Hinting, PairMethods[R], Generic[D, R]):
    def __init__(self, data: D) -> None:
        # xarray pickles its accessors with the data, so this name is part of users' files.
        self._data = data

    def __repr__(self) -> str:
        return f"<.hurst of a {type(self._data).__name__}>"

    def _hint(self, name: str) -> str:
        return f" Select it first, as in data[{name!r}].hurst." * _has_column(self._data, name)

    def _select(self, selection: Key) -> Self:
        return type(self)(self._data[selection])  # type: ignore[index,arg-type,call-overload]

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
        """Give the curve behind an estimate: the method's statistic at each scale.

        Returns
        -------
        Series, DataFrame or DataArray
            The statistic, along `scale` in samples. Spectral and likelihood methods give the
            periodogram, along `frequency` in cycles a sample. Values are in the data's unit, or a
            power of it, as in the method's definition.

        Notes
        -----
        H comes from the slope of this curve on logarithmic axes. Where the curve bends, do not
        report a single H: see `crossover`. The scales are those of the whole axis, so a shorter
        series has NaN at the longest. The curve of `ks` is the median absolute increment.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> x = pd.Series(ha.fgn(5000, 0.7, rng=0))  # the true H is 0.7
        >>> x.hurst.scaling("dfa", scales=[10, 100, 1000]).round(2).to_dict()
        {10: 0.81, 100: 3.95, 1000: 20.67}
        """
        spec = AxisSpec(dim, axis, numeric_only)
        options, preparation = self._in_samples(options, spec), Preparation(kind, missing)
        if isinstance(method, str) and method.lower() == MultifractalDFA.name:
            return self._apply(MomentCurves((MultifractalDFA.of(options),), preparation), spec)
        return self._apply(Scaling((make_estimator(method, options),), preparation), spec)


class FrameAccessor(Accessor[D, R]):
    """What pandas and dask frames have beyond other containers."""

    @property
    @abstractmethod
    def _sample(self) -> Frame:
        """A pandas object with the data's labels and types."""

    @abstractmethod
    def _open_groups(self, grouping: Grouping, spec: AxisSpec) -> Container[R]: ...

    @documented
    def groupby(
        self,
        by: Key | list[Key] = None,
        time: Hashable = None,
        *,
        level: Hashable | list[Hashable] = None,
        sort: bool = True,
        observed: bool = True,
        dropna: bool = True,
    ) -> "GroupBy[D, R]":
        """Treat a long table as one series for each key.

        Returns
        -------
        GroupBy
            Select columns with `[...]`. Then call anything that a Series has, except `scaling` and
            the methods of two series.

        Notes
        -----
        The rows may come in any order. A group that is too short gives NaN, and does not stop the
        others. Do not leave out `time` unless the index holds dates or each group's rows are in
        order.

        Examples
        --------
        >>> import pandas as pd, hurst_accessor as ha
        >>> wide = pd.DataFrame({"a": ha.fgn(2000, 0.5, rng=0), "b": ha.fgn(2000, 0.8, rng=1)})
        >>> long = wide.reset_index(names="day").melt("day", var_name="site")
        >>> long.hurst.groupby("site", time="day")["value"].dfa().round(2).to_dict()
        {'a': 0.53, 'b': 0.74}
        """
        return GroupBy(self, Grouping.of(self._sample, by, level, time, sort, observed, dropna))


class GroupBy(_Hinting, SeriesMethods[R], Generic[D, R]):
    """One series for each key of a long table. Select value columns with `[...]`."""

    def __init__(self, parent: FrameAccessor[D, R], grouping: Grouping) -> None:
        self._parent, self._grouping = parent, grouping
        self._groups = tuple(grouping.key_names)

    def __getitem__(self, selection: Key) -> Self:
        return type(self)(self._parent, self._grouping.selecting(self._parent._sample, selection))

    def __repr__(self) -> str:
        grouping = self._grouping
        keys = [key if is_name(key) else getattr(key, "name", ...) for key in grouping.keys]
        time = "" if grouping.time is None else f", time={grouping.time!r}"
        selection = "" if grouping.selection is None else f"[{grouping.selection!r}]"
        by, data = keys[0] if len(keys) == 1 else keys, type(self._parent._data).__name__
        return f"<.hurst.groupby({by!r}{time}){selection} of a {data}>"

    def _hint(self, name: str) -> str:
        selects = f" Select a column with brackets, as in groupby(...)[{name!r}]."
        return selects * _has_column(self._parent._sample, name)

    def _open(self, spec: AxisSpec) -> Container[R]:
        return self._parent._open_groups(self._grouping, spec)

    def _select(self, selection: Key) -> Self:
        return self[selection]


class PandasAccessor(FrameAccessor[Frame, pandas_labels.Labelled]):
    """Estimate the Hurst exponent of a Series, or of each column of a DataFrame."""

    @property
    def _sample(self) -> Frame:
        return self._data

    def _open(self, spec: AxisSpec) -> Table:
        return Table.of(self._data, spec)

    def _with_other(self, spec: AxisSpec, other: object) -> AxisSpec:
        return super()._with_other(spec, xarray_align.without_xarray(other))

    def _open_groups(self, grouping: Grouping, spec: AxisSpec) -> Groups:
        values, panel = grouping.values(self._data, spec), grouping.panel(self._data)
        if panel.axis.size == 0:
            raise ValueError(
                "There are no groups: the table is empty, or every key in by is missing."
            )
        return Groups.of(values, panel, self._data, spec)


class XarrayAccessor(Accessor[xarray_labels.Labelled, xarray_labels.Labelled | xr.DataTree]):
    """Estimate the Hurst exponent along one dimension of a DataArray or a Dataset."""

    def _open(self, spec: AxisSpec) -> Cube:
        return Cube.of(self._data, spec)

    def _beside(self, pooled: tuple[Hashable, ...], spec: AxisSpec) -> AxisSpec:
        left = [dim for dim in self._data.dims if dim not in pooled]
        named = spec.along is None and len(left) == 1
        return dataclasses.replace(spec, dim=left[0]) if named else spec


class TreeAccessor(Accessor[xr.DataTree, xr.DataTree]):
    """Estimate the Hurst exponent in each node of a DataTree, as in a Dataset."""

    def _open(self, spec: AxisSpec) -> Tree:
        return Tree.of(self._data, spec)

    def _select(self, selection: Key) -> Self:
        return cast(Self, self._data[cast(str, selection)].hurst)


class DaskAccessor(FrameAccessor["LazyFrame", "Lazy"]):
    """Estimate the Hurst exponent of a dask Series, or of each column of a dask DataFrame."""

    # Importing dask.dataframe would double our start-up time, so it waits until there is a frame.

    @property
    def _sample(self) -> Frame:
        from hurst_accessor.containers.dask.expressions import meta_of

        return meta_of(self._data)

    def _open(self, spec: AxisSpec) -> "Container[Lazy]":
        from hurst_accessor.containers.dask.frames import LazyTable

        return LazyTable.of(self._data, spec)

    def _open_groups(self, grouping: Grouping, spec: AxisSpec) -> "Container[Lazy]":
        from hurst_accessor.containers.dask.groups import LazyGroups

        return LazyGroups.of(self._data, grouping, spec)
