"""`.hurst` itself, and the groups that it makes. Each only opens the right container."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import TYPE_CHECKING, Generic, Self, TypeVar, cast

import xarray as xr

from hurst_accessor.api.analyses import WindowedMethods
from hurst_accessor.api.cross_correlation import PairMethods
from hurst_accessor.api.docstrings import documented
from hurst_accessor.containers.base import Axis, Container, R, Reply, Where
from hurst_accessor.containers.pandas import align as pandas_align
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
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.prepare import Kind, Missing, Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa.mfdfa import MultifractalDFA
from hurst_accessor.inference.estimates import Scaling
from hurst_accessor.inference.multifractal import MomentCurves

if TYPE_CHECKING:
    from hurst_accessor.containers.dask.expressions import Lazy, LazyFrame

#: What an accessor is on.
D = TypeVar("D", bound="Frame | xarray_labels.Labelled | xr.DataTree | LazyFrame")


class Accessor(WindowedMethods[R], PairMethods[R], Generic[D, R]):
    def __init__(self, data: D) -> None:
        # xarray pickles its accessors with the data, so this name is part of users' files.
        self._data = data

    def __repr__(self) -> str:
        return f"<.hurst of a {type(self._data).__name__}>"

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
        """The curve behind the estimate: the statistic against `scale`, in the data's unit.

        Spectral and likelihood methods give the periodogram against `frequency`, in cycles a
        sample. The scales come from the whole axis; a shorter series has NaN at the longest.
        'mfdfa' gives a curve for each `q`.
        """
        where = Where(dim, axis, numeric_only)
        options, preparation = self._counted(options, where), Preparation(kind, missing)
        if isinstance(method, str) and method.lower() == MultifractalDFA.name:
            return self._apply(MomentCurves((MultifractalDFA.of(options),), preparation), where)
        return self._apply(Scaling((make_estimator(method, options),), preparation), where)


class FrameAccessor(Accessor[D, R]):
    """What pandas and dask frames have beyond other containers."""

    @property
    @abstractmethod
    def _sample(self) -> Frame:
        """A pandas object with the data's labels and types."""

    @abstractmethod
    def _open_groups(self, grouping: Grouping, where: Where) -> Container[R]: ...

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
        """Treat a long table as one series for each key. The rows may come in any order.

        Select value columns with `[...]`, then call any estimator, `fit`, `memory_test`,
        `compare`, `anomalies`, `rolling` or `expanding`.
        """
        return GroupBy(self, Grouping.of(self._sample, by, level, time, sort, observed, dropna))


class GroupBy(WindowedMethods[R], Generic[D, R]):
    """One series for each key of a long table. Select value columns with `[...]`."""

    def __init__(self, parent: FrameAccessor[D, R], grouping: Grouping) -> None:
        self._parent, self._grouping = parent, grouping

    def __getitem__(self, selection: Key) -> Self:
        return type(self)(self._parent, self._grouping.selecting(self._parent._sample, selection))

    def __repr__(self) -> str:
        grouping = self._grouping
        keys = [key if is_name(key) else getattr(key, "name", ...) for key in grouping.keys]
        time = "" if grouping.time is None else f", time={grouping.time!r}"
        selection = "" if grouping.selection is None else f"[{grouping.selection!r}]"
        by, data = keys[0] if len(keys) == 1 else keys, type(self._parent._data).__name__
        return f"<.hurst.groupby({by!r}{time}){selection} of a {data}>"

    def _open(self, where: Where) -> Container[R]:
        return self._parent._open_groups(self._grouping, where)

    def _select(self, selection: Key) -> Self:
        return self[selection]


class PandasAccessor(FrameAccessor[Frame, pandas_labels.Labelled]):
    """Estimate the Hurst exponent of a Series, or of each column of a DataFrame."""

    @property
    def _sample(self) -> Frame:
        return self._data

    def _open(self, where: Where) -> Table:
        return Table.of(self._data, where)

    def _paired(
        self, where: Where, other: object, analysis: Paired
    ) -> Reply[pandas_labels.Labelled]:
        return pandas_align.paired(self._open(where), other, analysis)

    def _open_groups(self, grouping: Grouping, where: Where) -> Groups:
        values, panel = grouping.values(self._data, where), grouping.panel(self._data)
        if panel.axis.size == 0:
            raise ValueError(
                "There are no groups: the table is empty, or every key in by is missing."
            )
        return Groups(values, panel)


class XarrayAccessor(Accessor[xarray_labels.Labelled, xarray_labels.Labelled]):
    """Estimate the Hurst exponent along one dimension of a DataArray or a Dataset."""

    def _open(self, where: Where) -> Cube:
        return Cube.of(self._data, where)

    def _paired(
        self, where: Where, other: object, analysis: Paired
    ) -> Reply[xarray_labels.Labelled]:
        return xarray_align.paired(self._open(where), other, analysis)


class TreeAccessor(Accessor[xr.DataTree, xr.DataTree]):
    """Estimate the Hurst exponent in each node of a DataTree, as in a Dataset."""

    def _open(self, where: Where) -> Tree:
        return Tree.of(self._data, where)

    def _select(self, selection: Key) -> Self:
        return cast(Self, self._data[cast(str, selection)].hurst)

    def _paired(self, where: Where, other: object, analysis: Paired) -> Reply[xr.DataTree]:
        return self._open(where).paired(other, analysis)


class DaskAccessor(FrameAccessor["LazyFrame", "Lazy"]):
    """Estimate the Hurst exponent of a dask Series, or of each column of a dask DataFrame."""

    # Importing dask.dataframe would double our start-up time, so it waits until there is a frame.

    @property
    def _sample(self) -> Frame:
        from hurst_accessor.containers.dask.expressions import meta_of

        return meta_of(self._data)

    def _open(self, where: Where) -> "Container[Lazy]":
        from hurst_accessor.containers.dask.frames import LazyTable

        return LazyTable.of(self._data, where)

    def _paired(self, where: Where, other: object, analysis: Paired) -> "Reply[Lazy]":
        from hurst_accessor.containers.dask.align import paired
        from hurst_accessor.containers.dask.frames import LazyTable

        return paired(LazyTable.of(self._data, where), other, analysis)

    def _open_groups(self, grouping: Grouping, where: Where) -> "Container[Lazy]":
        from hurst_accessor.containers.dask.groups import LazyGroups

        return LazyGroups.of(self._data, grouping, where)
