"""Our own steps in dask's query plans. No other module may use dask's private names.

The optimiser changes a frame's partitions after we are called: it fuses files once few columns are
read. So a step here makes its tasks only when the plan is final, from whatever partitions its input
has by then. And it stays tied to that input, so that a result can be assigned back to its frame.
"""

from collections.abc import Callable, Hashable
from typing import TypeAlias

import dask.dataframe as dd
from dask._collections import new_collection
from dask.dataframe.dask_expr import Scalar
from dask.dataframe.dask_expr._expr import Expr, Partitions
from dask.dataframe.dask_expr._reductions import Reduction
from dask.dataframe.dask_expr._shuffle import Shuffle
from dask.typing import Key

from hurst_accessor.containers.pandas.labels import Frame

LazyFrame: TypeAlias = dd.Series | dd.DataFrame
Lazy: TypeAlias = LazyFrame | Scalar
Graph: TypeAlias = dict[Key, object]
#: Given a name and the keys of the input's partitions, tasks that end in (name, 0), (name, 1), ...
TaskBuilder: TypeAlias = Callable[[str, list[Key]], Graph]

#: The column that tells `shuffle_to` where each row goes.
DESTINATION = "_partitions"


class _Step(Reduction):
    """To the optimiser, a reduction is what we are: every row may depend on every other.

    It takes a reduction to line up with its input. Yet it moves no filter and no choice of
    partitions to before one, as it does with blockwise steps, which would change the windows.
    """

    _parameters = ["frame", "make", "meta", "gathers"]  # noqa: RUF012

    def __str__(self) -> str:
        return f"Hurst({self.frame})"

    @property
    def _meta(self) -> Frame:
        meta: Frame = self.operand("meta")
        return meta

    def _divisions(self) -> tuple[Hashable, ...]:
        return (None, None) if self.operand("gathers") else tuple(self.frame.divisions)

    @property
    def _projection_columns(self) -> list[Hashable]:
        return list(self.frame.columns)

    @property
    def unique_partition_mapping_columns_from_shuffle(self) -> set[Hashable]:
        return set()

    def _simplify_up(self, parent: Expr, dependents: object) -> Expr | None:
        if not isinstance(parent, Partitions) or isinstance(self.frame, _Pinned):
            return None
        # Partitions chosen by number must keep their numbers.
        pinned = _Pinned((self.frame.simplify().lower_completely(),))
        return Partitions(type(self)(pinned, *self.operands[1:]), parent.partitions)


class _Pinned(Expr):
    """A finished plan, inside a tuple so that the optimiser cannot reach it."""

    _parameters = ["hidden"]  # noqa: RUF012

    @property
    def _meta(self) -> Frame:
        meta: Frame = self.hidden[0]._meta
        return meta

    def _divisions(self) -> tuple[Hashable, ...]:
        return tuple(self.hidden[0].divisions)

    def _layer(self) -> Graph:
        (plan,) = self.hidden
        aliases: Graph = {(self._name, i): (plan._name, i) for i in range(plan.npartitions)}
        return {**plan.__dask_graph__(), **aliases}


class _TaskStep(_Step):
    def _lower(self) -> None:
        return None

    def _layer(self) -> Graph:
        parts: list[Key] = [(self.frame._name, i) for i in range(self.frame.npartitions)]
        graph: Graph = self.operand("make")(self._name, parts)
        return graph


class _Planned(_Step):
    def _lower(self) -> Expr:
        result = self.operand("make")(new_collection(self.frame))
        return _Divided(result.expr, self.frame.divisions)


class _Divided(Expr):
    """The same partitions, with the divisions that we know them to have."""

    _parameters = ["frame", "known"]  # noqa: RUF012

    @property
    def _meta(self) -> Frame:
        meta: Frame = self.frame._meta
        return meta

    def _divisions(self) -> tuple[Hashable, ...]:
        return tuple(self.operand("known"))

    def _layer(self) -> Graph:
        return {(self._name, i): (self.frame._name, i) for i in range(self.npartitions)}


def with_tasks(
    frame: LazyFrame, build: TaskBuilder, meta: Frame, gathers: bool = False
) -> LazyFrame:
    """A result with a partition for each of the frame's, or a single one if it `gathers`."""
    result: LazyFrame = new_collection(_TaskStep(frame.expr, build, meta, gathers))
    return result


def planned(frame: LazyFrame, plan: Callable[[LazyFrame], LazyFrame], meta: Frame) -> LazyFrame:
    """`plan(frame)`, called once the partitions are final. It must keep them and their rows."""
    result: LazyFrame = new_collection(_Planned(frame.expr, plan, meta, False))
    return result


def shuffle_to(frame: LazyFrame, count: int) -> LazyFrame:
    """Shuffle each row to the partition that its DESTINATION column names."""
    result: LazyFrame = new_collection(Shuffle(frame.expr, DESTINATION, count, True))
    return result


def meta_of(frame: LazyFrame) -> Frame:
    """An empty pandas object with the frame's labels and types."""
    meta: Frame = frame._meta
    return meta


def known_length(frame: LazyFrame) -> int | None:
    """The number of rows, if dask knows it without computing."""
    if frame.ndim == 2 and (frame.columns.empty or not frame.columns.is_unique):
        return None
    column = frame if frame.ndim == 1 else frame[frame.columns[0]]
    length = getattr(column.size.expr.simplify(), "value", None)
    return None if length is None else int(length)
