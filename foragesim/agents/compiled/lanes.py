"""Eight numbers as one Numba value, so that kernels step eight replicates in lockstep.

`Reals`, `Words` and `Mask` are LLVM vectors, which become whatever SIMD instructions the processor
has. Every operation is plain IEEE arithmetic, lane by lane, so no lane can affect another. Scalars
are spread over the lanes. In memory a vector is one row of a `rows` array.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

WIDTH = 8

Reals = Any  # float64
Words = Any  # uint64
Mask = Any  # bool
Rows = NDArray[Any]  # [row, lane]

# Kernels allocate nothing, and counting references to their arrays would dominate their time.
NO_HEAP = {"_nrt": False}


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a part of a kernel. It cannot be called from Python."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **NO_HEAP}
    return numba.njit(forceinline=True, error_model="numpy", **options)(function)


def rows(count: int, dtype: DTypeLike = np.float64) -> Rows:
    """Zeros, with each row on a cache line of its own."""
    spare = np.zeros((count + 1) * WIDTH, dtype)
    skip = -spare.ctypes.data % spare[:WIDTH].nbytes // spare.itemsize
    return spare[skip : skip + count * WIDTH].reshape(count, WIDTH)


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{element}x{WIDTH}")


_REALS, _WORDS, _MASK = _Vector(types.float64), _Vector(types.uint64), _Vector(types.boolean)
_LLVM = {
    _REALS: ir.VectorType(ir.DoubleType(), WIDTH),
    _WORDS: ir.VectorType(ir.IntType(64), WIDTH),
    _MASK: ir.VectorType(ir.IntType(1), WIDTH),
}


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _LLVM[kind])


def _vector_among(*kinds: Any) -> _Vector | None:
    return next((kind for kind in kinds if isinstance(kind, _Vector)), None)


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: _Vector) -> Any:
    # Loops over a table are short, and unrolling them costs more than it saves.
    builder.function.attributes.add("optsize")
    if given == wanted:
        return value
    scalar = context.cast(builder, value, given, wanted.element)
    first = builder.insert_element(_LLVM[wanted](ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(
    operations: list[Any], emitters: dict[_Vector, Callable[..., Any]], result: Any = None
) -> None:
    """Teaches Numba a binary operator, between vectors or between a vector and a number."""

    def typer(left: Any, right: Any) -> Any:
        kind = _vector_among(left, right)
        return (result or kind) if kind in emitters else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _vector_among(*signature.args)
        assert kind is not None
        pairs = zip(values, signature.args, strict=True)
        return emitters[kind](builder, *(_as_vector(context, builder, *p, kind) for p in pairs))

    for operation in operations:
        type_callable(operation)(lambda _: typer)
        for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(operation, *pair)(lower)


def _comparison(symbol: str) -> dict[_Vector, Callable[..., Any]]:
    return {_REALS: lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)}


_Build = ir.IRBuilder
_define([operator.add, operator.iadd], {_REALS: _Build.fadd, _WORDS: _Build.add})
_define([operator.sub, operator.isub], {_REALS: _Build.fsub, _WORDS: _Build.sub})
_define([operator.mul, operator.imul], {_REALS: _Build.fmul})
_define([operator.truediv], {_REALS: _Build.fdiv})
_define([operator.and_], {_WORDS: _Build.and_, _MASK: _Build.and_})
_define([operator.or_], {_WORDS: _Build.or_, _MASK: _Build.or_})
_define([operator.xor], {_WORDS: _Build.xor})
_define([operator.lshift], {_WORDS: _Build.shl})
_define([operator.rshift], {_WORDS: _Build.lshr})
_define([operator.ne], _comparison("!="), _MASK)
_define([operator.lt], _comparison("<"), _MASK)
_define([operator.le], _comparison("<="), _MASK)
_define([operator.gt], _comparison(">"), _MASK)
_define([operator.ge], _comparison(">="), _MASK)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, row = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    first = builder.bitcast(data, _LLVM[_Vector(array.dtype)].as_pointer())
    return builder.gep(first, [context.cast(builder, values[1], row, types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """`array[row]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _Vector(array.dtype)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """`array[row] = value`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], value, _Vector(array.dtype))
        builder.store(vector, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """A float as `Reals`, or an integer as `Words`."""
    kind = _REALS if isinstance(number, types.Float) else _WORDS

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], number, kind)

    return kind(number), emit


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    kind = _vector_among(yes, no) or _REALS

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(
            values[0],
            _as_vector(context, builder, values[1], yes, kind),
            _as_vector(context, builder, values[2], no, kind),
        )

    return kind(mask, yes, no), emit


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def reinterpret(_: Any, vector: Any) -> Any:
    """The bits of `Reals` as `Words`, or the reverse."""
    kind = _WORDS if vector == _REALS else _REALS
    return kind(vector), lambda _, builder, __, values: builder.bitcast(values[0], _LLVM[kind])


def _from_llvm(name: str) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(_LLVM[_REALS], [_LLVM[_REALS]])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return intrinsic(lambda _, reals: (_REALS(reals), emit))


sqrt, floor = _from_llvm("sqrt"), _from_llvm("floor")


def _extreme(symbol: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        other = _as_vector(context, builder, values[1], signature.args[1], _REALS)
        return builder.select(builder.fcmp_ordered(symbol, values[0], other), values[0], other)

    return intrinsic(lambda _, reals, other: (_REALS(reals, other), emit))


smaller, larger = _extreme("<"), _extreme(">")  # of a NaN and a number, the second argument
