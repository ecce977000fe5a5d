"""Our own steps in dask's query plans. No other module may use dask's private names.

The optimiser changes a frame's partitions after we are called: it fuses files once few columns are
read. So a step here makes its tasks only when the plan is final, from whatever partitions its input
has by then. And it stays tied to that input, so that a result can be assigned back to its frame.

No rewrite may change the rows that a step reads, or assume that it gives as many. `_Step` bars the
rewrites that would.
"""

import contextlib
import functools
from collections.abc import Callable, Hashable, Mapping
from importlib.metadata import version
from typing import Any, TypeAlias, cast

import dask.dataframe as dd
from dask.typing import Key

from hurst_accessor.containers.pandas.labels import Frame

NEWEST_TESTED = (2026, 11)

try:
    from dask._collections import new_collection
    from dask.dataframe.dask_expr import Scalar
    from dask.dataframe.dask_expr._expr import Expr, Filter, Index, Partitions, _DelayedExpr
    from dask.dataframe.dask_expr._reductions import Len, Reduction, Size
    from dask.dataframe.dask_expr._shuffle import Shuffle
except ImportError as error:
    raise ImportError(
        f".hurst on dask frames works with dask 2025.7 to 2026.11, and this is dask "
        f"{version('dask')} ({error}). Install one of those, or upgrade hurst-accessor. Dask "
        "arrays and xarray work all the same."
    ) from error

# Before Python 3.12, a cached property has one lock for all objects. Dask holds it while a cluster
# finds the divisions of a sort, and the scheduler of a LocalCluster then waits for it for ever.
# Without the lock, dask behaves as on later Pythons.
if hasattr(Expr.divisions, "lock"):
    Expr.divisions.lock = contextlib.nullcontext()

LazyFrame: TypeAlias = dd.Series | dd.DataFrame
Lazy: TypeAlias = LazyFrame | Scalar
Graph: TypeAlias = dict[Key, object]
#: Given a name and the keys of each input's partitions, tasks that end in (name, 0), (name, 1), ...
TaskBuilder: TypeAlias = Callable[..., Graph]
_Dependents: TypeAlias = Mapping[str, list[Callable[[], Any]]]

#: The column that tells `shuffle_to` where each row goes.
DESTINATION = "_partitions"


class _Step(Reduction):
    """To the optimiser, a reduction is what we are: every row may depend on every other.

    It takes a reduction to line up with its input. Yet it moves no filter and no choice of
    partitions to before one, as it does with blockwise steps, which would change the windows.
    """

    _parameters = ["frame", "make", "meta", "other"]  # noqa: RUF012
    _defaults = {"other": None}  # noqa: RUF012

    @functools.cached_property
    def _readers(self) -> list[Expr]:
        return [_Reader(one) for one in super().dependencies()]

    def dependencies(self) -> list[Expr]:
        return [*super().dependencies(), *self._readers]

    def _substitute(self, old: object, new: object, _seen: set[str]) -> Expr:
        # Above a merge, dask splits `a & b` into two filters, and gives b the rows that pass a.
        if isinstance(new, Filter) and new.frame._name == getattr(old, "_name", None):
            return self
        replaced: Expr = super()._substitute(old, new, _seen)
        return replaced

    def __str__(self) -> str:
        return f"Hurst({self.frame})"

    @property
    def _meta(self) -> Frame:
        meta: Frame = self.operand("meta")
        return meta

    def _divisions(self) -> tuple[Hashable, ...]:
        return tuple(self.frame.divisions)

    @property
    def _projection_columns(self) -> list[Hashable]:
        return [name for one in super().dependencies() for name in one.columns]

    @property
    def unique_partition_mapping_columns_from_shuffle(self) -> set[Hashable]:
        return set()

    def _simplify_up(self, parent: Expr, dependents: _Dependents) -> Expr | None:
        if not isinstance(parent, Partitions) or isinstance(self.frame, _Pinned):
            return None
        # Partitions chosen by number must keep their numbers.
        pinned = _Pinned((self.frame.simplify().lower_completely(),))
        return Partitions(type(self)(pinned, *self.operands[1:]), parent.partitions)


class _Reader(_DelayedExpr):
    """One more reader of a step's input, which makes no task.

    Dask moves a filter to beneath a sort, a merge or a change of type if only the filter's own
    condition reads the result, and the condition then gets other rows. It does not count a delayed
    object as a part of the condition, so with this reader the filter stays where it is.
    """

    _parameters = ["frame"]  # noqa: RUF012

    def __init__(self, *operands: object, **options: object) -> None:
        """`Expr.__new__` has stored the operands."""

    def __str__(self) -> str:
        return f"Reader({self.frame})"

    @property
    def _name(self) -> str:
        return f"reader-{self.frame._name}"

    @property
    def _meta(self) -> Frame:
        meta: Frame = self.frame._meta
        return meta

    def _layer(self) -> Graph:
        return {}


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
    def _lower(self) -> Expr | None:
        return None

    def _layer(self) -> Graph:
        inputs = [one for one in (self.frame, self.operand("other")) if one is not None]
        parts = [[(one._name, i) for i in range(one.npartitions)] for one in inputs]
        graph: Graph = self.operand("make")(self._name, *parts)
        return graph


class _ThinningStep(_TaskStep):
    """A step that leaves rows out."""

    _parameters = [*_Step._parameters, "counted"]  # noqa: RUF012
    _defaults = _Step._defaults | {"counted": ()}

    def _simplify_up(self, parent: Expr, dependents: _Dependents) -> Expr | None:
        """Dask takes `len(a + b)` for `len(a)`. Have it count the sum itself.

        The sum is already gone when its length reaches us, so it is noted while it is still there.
        """
        if counted := self.operand("counted"):
            (whole,) = counted
            if isinstance(parent, Len):
                return Len(_Divided(whole, whole.divisions))
            return super()._simplify_up(parent, dependents)
        above, sizes, lengths = [self], {}, []
        while above:
            for one in (reference() for reference in dependents[above.pop()._name]):
                if isinstance(one, Size):
                    sizes[one.frame._name] = one.frame
                elif isinstance(one, Len):
                    lengths.append(one.frame)
                elif isinstance(one, Index) or getattr(one, "_is_length_preserving", False):
                    above.append(one)
        # A plan has one `len`, and any others are the optimiser's steps down from it.
        whole = max(sizes.values() or lengths or [self], key=lambda one: len(list(one.walk())))
        if len(sizes) > 1 or whole._name == self._name:
            return super()._simplify_up(parent, dependents)
        noted = self.substitute_parameters({"counted": (whole,)})
        return cast(Expr, parent.substitute(self, noted))


class _GatheredStep(_TaskStep):
    """One partition. If its rows are the labels of columns, it has the divisions of `mean()`."""

    _parameters = [*_Step._parameters, "ends", "forgets"]  # noqa: RUF012
    _defaults = _Step._defaults | {"ends": (None, None), "forgets": False}

    def _divisions(self) -> tuple[Hashable, ...]:
        return tuple(self.operand("ends"))

    def _simplify_up(self, parent: Expr, dependents: _Dependents) -> Expr | None:
        """Dask's reductions forget their divisions when they are lowered. Beside one, so do we."""
        if self.known_divisions and not self.operand("forgets"):
            below = {one._name for one in self.walk()}
            plan = (reference() for readers in dependents.values() for reference in readers)
            theirs = (
                one for one in plan if isinstance(one, Reduction) and not isinstance(one, _Step)
            )
            if any(one.ndim and one._name not in below for one in theirs):
                return cast(
                    Expr, parent.substitute(self, self.substitute_parameters({"forgets": True}))
                )
        return super()._simplify_up(parent, dependents)

    def _lower(self) -> Expr | None:
        return _GatheredStep(*self.operands[:4]) if self.operand("forgets") else None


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


def with_tasks(frame: LazyFrame, build: TaskBuilder, meta: Frame, thins: bool = False) -> LazyFrame:
    """A result with a partition for each of the frame's, and all their rows unless it `thins`."""
    step = _ThinningStep if thins else _TaskStep
    result: LazyFrame = new_collection(step(frame.expr, build, meta))
    return result


def gathered(
    frame: LazyFrame,
    build: TaskBuilder,
    meta: Frame,
    labels: list[Any] | None = None,
    other: LazyFrame | None = None,
) -> LazyFrame:
    """A result in one partition, whose rows may be the `labels` of the frame's columns."""
    ends: tuple[Hashable, Hashable] = None, None
    with contextlib.suppress(TypeError):  # labels of several types
        ends = (min(labels), max(labels)) if labels else ends
    step = _GatheredStep(frame.expr, build, meta, None if other is None else other.expr, ends)
    result: LazyFrame = new_collection(step)
    return result


def planned(frame: LazyFrame, plan: Callable[[LazyFrame], LazyFrame], meta: Frame) -> LazyFrame:
    """`plan(frame)`, called once the partitions are final. It must keep them and their rows."""
    result: LazyFrame = new_collection(_Planned(frame.expr, plan, meta))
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
