"""Eight floats as one value, so that a kernel written for one series can take eight at once.

Arithmetic is the same in every lane as for a plain float, so no series affects another. The
compiler does not find this by itself: it would keep the running sums in memory.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .types import Array, Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


_LANES = _LanesType()
_intrinsic = cast(Any, intrinsic)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _row(context: Any, builder: Any, kind: Any, values: Sequence[Any]) -> Any:
    data = context.make_array(kind)(context, builder, values[0]).data
    if kind.ndim == 1:
        return builder.gep(data, [values[1]])
    address = builder.gep(data, [builder.mul(values[1], values[1].type(LANES))])
    return builder.bitcast(address, _VECTOR.as_pointer())


def _is_tile(kind: Any) -> bool:
    return bool(kind.layout == "C" and kind.dtype == types.float64)


def _load(_: object, tile: Any, row: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.load(_row(context, builder, tile, values), align=8)

    kind = types.float64 if tile.ndim == 1 else _LANES
    return (kind(tile, types.intp), code) if _is_tile(tile) else None


def _store(_: object, tile: Any, row: Any, value: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        builder.store(values[2], _row(context, builder, tile, values), align=8)

    return (types.void(tile, types.intp, value), code) if _is_tile(tile) else None


def _zero(_: object, tile: Any) -> object:
    if tile.ndim == 1:
        return types.float64(tile), lambda *_: ir.DoubleType()(0.0)
    return _LANES(tile), lambda *_: _VECTOR(None)


def _fma(_: object, a: Any, b: Any, total: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        name = "f64"
        if total == _LANES:
            name, values = f"v{LANES}f64", [_spread(builder, value) for value in values]
        shape = ir.FunctionType(values[2].type, [values[2].type] * 3)
        fma = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.{name}")
        return builder.call(fma, values)

    return total(a, b, total), code


def _select_less(_: object, a: Any, b: Any, then: Any, otherwise: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        left, right, *choices = (_spread(builder, value) for value in values)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return _LANES(a, b, then, otherwise), code


def _load_columns(_: object, rows: Any, first: Any, step: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        array = context.make_array(rows)(context, builder, values[0])
        address = cgutils.get_item_pointer(context, builder, rows, array, values[1:])
        stored = ir.VectorType(context.get_data_type(rows.dtype), LANES)
        return builder.fpext(
            builder.load(builder.bitcast(address, stored.as_pointer()), align=1), _VECTOR
        )

    return _LANES(rows, types.intp, types.intp), code


def _store_columns(_: object, rows: Any, first: Any, step: Any, value: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        array = context.make_array(rows)(context, builder, values[0])
        address = cgutils.get_item_pointer(context, builder, rows, array, values[1:3])
        builder.store(values[3], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(rows, types.intp, types.intp, value), code


def _unary(name: str) -> Callable[[float], float]:
    def typed(_: object, a: Any) -> object:
        def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            shape, full = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), values)

        return _LANES(_LANES), code

    return cast(Callable[[float], float], _intrinsic(typed))


def _extreme(comparison: str) -> Callable[[float, float], float]:
    def typed(_: object, a: Any, b: Any) -> object:
        def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            both = [_spread(builder, value) for value in values]
            return builder.select(builder.fcmp_ordered(comparison, *both), *both)

        return _LANES(a, b), code

    return cast(Callable[[float, float], float], _intrinsic(typed))


#: A tile has a column for each of LANES series, or one axis for one series. No bound is checked.
load: Callable[[Floats, int], float] = _intrinsic(_load)
store: Callable[[Floats, int, float], None] = _intrinsic(_store)
zeros_like: Callable[[Floats], float] = _intrinsic(_zero)
#: `a * b + total`.
fma: Callable[[float, float, float], float] = _intrinsic(_fma)

# The rest is for whole lanes only.
#: `then if a < b else otherwise`.
select_less: Callable[[float, float, float, float], float] = _intrinsic(_select_less)
#: `rows[first : first + LANES, step]` of floats, which must be neighbours in memory.
load_columns: Callable[[Array, int, int], float] = _intrinsic(_load_columns)
store_columns: Callable[[Floats, int, int, float], None] = _intrinsic(_store_columns)
#: Where either is NaN, these give the second.
minimum, maximum = _extreme("<"), _extreme(">")
sqrt, abs = _unary("sqrt"), _unary("fabs")


def _define(instruction: str, *operators: object) -> None:
    def typed(_: object, a: Any, b: Any) -> object:
        def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            return getattr(builder, instruction)(*(_spread(builder, value) for value in values))

        return _LANES(a, b), code

    apply = _intrinsic(typed)

    def chosen(a, b):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        if _LANES in (a, b) and {a, b} <= {_LANES, types.float64}:
            return lambda a, b: apply(a, b)
        return None

    for one in operators:
        cast(Any, overload)(one)(chosen)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
