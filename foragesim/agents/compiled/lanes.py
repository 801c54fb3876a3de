"""A few numbers as one Numba value, so that a kernel steps as many replicates in lockstep.

`Reals`, `Words` and `Mask` are LLVM vectors, which become whatever SIMD instructions the processor
has. Every operation is plain IEEE arithmetic, lane by lane, so a result depends neither on the
other lanes nor on their number. In memory a vector is one of an array of `rows`.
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

Reals = Any  # float64
Words = Any  # uint64
Mask = Any  # bool
Rows = NDArray[Any]

# Kernels allocate nothing, and counting references to their arrays would dominate their time.
NO_HEAP: dict[str, Any] = {"_nrt": False}
_CACHE_LINE = 64


def called(function: Callable[..., Any], **options: Any) -> Any:
    """Compiles a part of a kernel. It cannot be called from Python."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **NO_HEAP}
    return numba.njit(error_model="numpy", **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """The same, written out wherever it is used."""
    return called(function, forceinline=True)


def rows(count: int, width: int, dtype: DTypeLike = np.float64) -> Rows:
    """Zeros. The width is part of their type; `["lanes"]` views them as [row, lane]."""
    row = np.dtype([("lanes", dtype, width)], align=True)
    spare = np.zeros(count * row.itemsize + _CACHE_LINE, np.uint8)
    skip = -spare.ctypes.data % _CACHE_LINE
    return spare[skip : skip + count * row.itemsize].view(row)


class _Vector(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"{element}x{width}")

    @property
    def llvm(self) -> ir.VectorType:
        element = {_REAL: ir.DoubleType(), _WORD: ir.IntType(64), _TRUTH: ir.IntType(1)}
        return ir.VectorType(element[self.element], self.width)


_REAL, _WORD, _TRUTH = types.float64, types.uint64, types.boolean


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _Vector)), None)


def _row_of(array: Any) -> _Vector:
    lanes = array.dtype.typeof("lanes")
    return _Vector(lanes.dtype, lanes.shape[0])


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: _Vector) -> Any:
    # Loops over a table are short, and unrolling them costs more than it saves.
    builder.function.attributes.add("optsize")
    if given == wanted:
        return value
    scalar = context.cast(builder, value, given, wanted.element)
    first = builder.insert_element(wanted.llvm(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), wanted.width)(None))


def _define(operations: list[Any], emitters: dict[Any, Any], gives: Any = None) -> None:
    """Teaches Numba a binary operation, between vectors or between a vector and a number."""

    def typer(left: Any, right: Any) -> Any:
        kind = _vector_among(left, right)
        if kind is None or kind.element not in emitters:
            return None
        return _Vector(gives or kind.element, kind.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, pairs = _vector_among(*signature.args), zip(values, signature.args, strict=True)
        operands = [_as_vector(context, builder, *pair, kind) for pair in pairs]
        return emitters[kind.element](builder, *operands)

    for operation in operations:
        type_callable(operation)(lambda _: typer)
        for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(operation, *pair)(lower)


def smaller(left: Reals, right: Reals) -> Reals:
    """The right one if either is NaN. Like all operations here, it exists only in kernels."""


def larger(left: Reals, right: Reals) -> Reals:
    """The right one if either is NaN."""


def _compare(symbol: str) -> dict[Any, Any]:
    return {_REAL: lambda build, left, right: build.fcmp_ordered(symbol, left, right)}


def _choose(symbol: str) -> dict[Any, Any]:
    return {_REAL: lambda build, *pair: build.select(build.fcmp_ordered(symbol, *pair), *pair)}


_Build = ir.IRBuilder
_define([operator.add, operator.iadd], {_REAL: _Build.fadd, _WORD: _Build.add})
_define([operator.sub, operator.isub], {_REAL: _Build.fsub})
_define([operator.mul, operator.imul], {_REAL: _Build.fmul})
_define([operator.truediv], {_REAL: _Build.fdiv})
_define([operator.and_], {_WORD: _Build.and_, _TRUTH: _Build.and_})
_define([operator.or_], {_WORD: _Build.or_})
_define([operator.xor], {_WORD: _Build.xor})
_define([operator.lshift], {_WORD: _Build.shl})
_define([operator.rshift], {_WORD: _Build.lshr})
_define([operator.ne], _compare("!="), _TRUTH)
_define([operator.lt], _compare("<"), _TRUTH)
_define([operator.le], _compare("<="), _TRUTH)
_define([operator.gt], _compare(">"), _TRUTH)
_define([operator.ge], _compare(">="), _TRUTH)
_define([smaller], _choose("<"))
_define([larger], _choose(">"))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, row = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    first = builder.bitcast(data, _row_of(array).llvm.as_pointer())
    return builder.gep(first, [context.cast(builder, values[1], row, types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """`array[row]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _row_of(array)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """`array[row] = value`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], value, _row_of(array))
        builder.store(vector, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@intrinsic
def spread(_: Any, number: Any, like: Any) -> Any:
    """A float as `Reals`, or an integer as `Words`, as wide as the rows or the vector `like`."""
    width = (_vector_among(like) or _row_of(like)).width
    kind = _Vector(_REAL if isinstance(number, types.Float) else _WORD, width)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], number, kind)

    return kind(number, like), emit


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    kind = _vector_among(yes, no) or _Vector(_REAL, mask.width)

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
        bits = builder.bitcast(values[0], ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@intrinsic
def reinterpret(_: Any, vector: Any) -> Any:
    """The bits of `Reals` as `Words`, or the reverse."""
    kind = _Vector(_WORD if vector.element == _REAL else _REAL, vector.width)
    return kind(vector), lambda _, builder, __, values: builder.bitcast(values[0], kind.llvm)


@intrinsic
def call_loop(_: Any, address: Any, pointers: Any, steps: Any) -> Any:
    """Calls what `tracing.Loop.finish` made, on the arrays at these addresses."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        arrays = [
            builder.inttoptr(p, cgutils.voidptr_t) for p in cgutils.unpack_tuple(builder, values[1])
        ]
        kind = ir.FunctionType(values[2].type, [each.type for each in (*arrays, values[2])])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [*arrays, values[2]])

    return types.int64(address, pointers, steps), emit


def _from_llvm(name: str, *, binary: bool = False) -> Any:
    def emit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        function = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(kind.llvm, [kind.llvm] * len(values)),
            f"llvm.{name}.v{kind.width}f64",
        )
        return builder.call(function, values)

    if binary:
        return intrinsic(lambda _, left, right: (left(left, right), emit))
    return intrinsic(lambda _, reals: (reals(reals), emit))


sqrt, floor = _from_llvm("sqrt"), _from_llvm("floor")
# These call the C library lane by lane. They are slow, but right for any argument.
true_exp, true_log, sin, cos = map(_from_llvm, ("exp", "log", "sin", "cos"))
power = _from_llvm("pow", binary=True)
