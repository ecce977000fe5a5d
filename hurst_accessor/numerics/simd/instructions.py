"""The instructions of `simd.py` in LLVM. This is imported only with the compiler."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from hurst_accessor.numerics import simd

from . import LANES, PANEL_COLUMNS

_PANEL_VECTORS = 3
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


_LANES = _LanesType()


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


def _load_run(_: object, x: Any, first: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        address = builder.bitcast(_row(context, builder, x, values), _VECTOR.as_pointer())
        return builder.load(address, align=8)

    return (_LANES(x, types.intp), code) if _is_tile(x) else None


def _lane(_: object, value: Any, number: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.extract_element(*values)

    return types.float64(_LANES, types.intp), code


def _sum_of_lanes(_: object, value: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vector, places = values[0], ir.VectorType(ir.IntType(32), LANES)
        for half in (4, 2, 1):
            swapped = builder.shuffle_vector(
                vector, vector, places([k ^ half for k in range(LANES)])
            )
            vector = builder.fadd(vector, swapped)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_LANES), code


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


def _unary(name: str) -> Callable[..., object]:
    def typed(_: object, a: Any) -> object:
        def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            shape, full = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), values)

        return _LANES(_LANES), code

    return typed


def _extreme(comparison: str) -> Callable[..., object]:
    def typed(_: object, a: Any, b: Any) -> object:
        def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            both = [_spread(builder, value) for value in values]
            return builder.select(builder.fcmp_ordered(comparison, *both), *both)

        return _LANES(a, b), code

    return typed


def _panel_code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
    """One panel of a product, summed in registers: the compiler does not find this by itself."""
    count = 8 if "+avx512f" in context.codegen().magic_tuple()[2] else 4
    for first in range(0, PANEL_COLUMNS, count * _PANEL_VECTORS):
        _pass_code(context, builder, signature, values, count, first)


def _pass_code(
    context: Any, builder: Any, signature: Any, values: Sequence[Any], count: int, skipped: int
) -> None:
    left, right, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], values, strict=False)
    )
    rows, column = cgutils.unpack_tuple(builder, values[3]), values[4]
    depth, width = (cgutils.unpack_tuple(builder, array.shape)[1] for array in (left, out))
    vector = ir.VectorType(ir.DoubleType(), count)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), count), None)

    def lanes(array: Any, first: Any, part: int) -> Any:
        offset = builder.add(first, width.type(skipped + part * count))
        return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

    sums = [
        [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_PANEL_VECTORS)]
        for _ in rows
    ]
    with cgutils.for_range(builder, depth) as loop:
        start = builder.mul(loop.index, width.type(PANEL_COLUMNS))
        parts = [builder.load(lanes(right, start, part), align=8) for part in range(_PANEL_VECTORS)]
        for row, totals in zip(rows, sums, strict=True):
            offset = builder.add(builder.mul(row, depth), loop.index)
            one = builder.load(builder.gep(left.data, [offset]))
            factor = builder.insert_element(vector(None), one, ir.IntType(32)(0))
            factor = builder.shuffle_vector(factor, factor, first_lane)
            for part, total in zip(parts, totals, strict=True):
                term = builder.fmul(factor, part, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    for row, totals in zip(rows, sums, strict=True):
        start = builder.add(builder.mul(row, width), column)
        for part, total in enumerate(totals):
            builder.store(builder.load(total), lanes(out, start, part), align=8)


def _multiply_panel(_: object, *arguments: Any) -> object:
    return types.void(*arguments), _panel_code


def _unsigned(_: object, index: Any) -> object:
    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return context.cast(builder, values[0], index, types.uint64)

    return types.uint64(index), code


def _arithmetic(instruction: str) -> Callable[..., object]:
    def typed(_: object, a: Any, b: Any) -> object:
        def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            return getattr(builder, instruction)(*(_spread(builder, value) for value in values))

        fits = _LANES in (a, b) and {a, b} <= {_LANES, types.float64}
        return (_LANES(a, b), code) if fits else None

    return typed


def _define(function: Any, typed: Callable[..., Any], *operands: tuple[Any, ...]) -> None:
    """`typed` gives a signature and its code. Unlike an overload, this compiles no function."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Sequence[Any], keywords: object) -> Any:
            found = typed(None, *map(types.unliteral, arguments))
            return found and found[0]

    def code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        result = typed(None, *signature.args)[1](context, builder, signature, values)
        return context.get_dummy_value() if result is None else result

    infer_global(function)(Template)
    for kinds in operands or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *kinds)(code)


for _function, _typed in {
    simd.unsigned: _unsigned,
    simd.load: _load,
    simd.store: _store,
    simd.zeros_like: _zero,
    simd.fma: _fma,
    simd.select_less: _select_less,
    simd.load_run: _load_run,
    simd.lane: _lane,
    simd.sum_of_lanes: _sum_of_lanes,
    simd.load_columns: _load_columns,
    simd.store_columns: _store_columns,
    simd.minimum: _extreme("<"),
    simd.maximum: _extreme(">"),
    simd.sqrt: _unary("sqrt"),
    simd.abs: _unary("fabs"),
    simd.multiply_panel: _multiply_panel,
}.items():
    _define(_function, cast(Any, _typed))

_OPERANDS = (_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType)
for _instruction, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv,),
}.items():
    for _operator in _operators:
        _define(_operator, _arithmetic(_instruction), *_OPERANDS)
