"""Arrays of records, which a kernel sees as bare addresses.

Numba hands an array on as seven numbers. A world has a dozen arrays and many small functions, so
with addresses alone it compiles and runs much faster. No index is checked: a kernel makes sure of
its room before each event, and returns to Python for more.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Record = Any

NOBODY = -1
_CACHE_LINE = 64


def record_type(reals: str = "", wholes: str = "", singles: str = "", indices: str = "") -> Any:
    """`singles` and `indices` take four bytes, and the others eight."""
    groups = (("f8", reals), ("i8", wholes), ("f4", singles), ("i4", indices))
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


def record(kind: np.dtype, **values: Any) -> Record:
    """One record, which a kernel can change in place. Fields that are not given hold 0."""
    return records(kind, 1, **values)[0]


def records(kind: DTypeLike, length: int, **columns: Any) -> Array:
    """Zeros but for `columns`, and starting at a cache line."""
    size = length * np.dtype(kind).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -spare.ctypes.data % _CACHE_LINE
    array = spare[skip : skip + size].view(kind)
    for name, values in columns.items():
        array[name] = values
    return array


def extended(array: Array, length: int, **columns: Any) -> Array:
    """A longer copy, whose new part is as from `records`."""
    longer = records(array.dtype, length, **columns)
    longer[: len(array)] = array
    return longer


class _Address(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"address of {dtype}")


register_model(_Address)(models.OpaqueModel)


@intrinsic
def bare(_: Any, group: Any) -> Any:
    """A named tuple with addresses in place of its arrays. `None` stays as it is."""
    if group == types.none:
        return group(group), lambda _, __, ___, values: values[0]
    members = [_Address(each.dtype) if isinstance(each, types.Array) else each for each in group]
    result = types.NamedTuple(members, group.instance_class)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, values[0])
        for index, kind in enumerate(group):
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, parts[index]).data
                parts[index] = builder.bitcast(data, cgutils.voidptr_t)
        return context.make_tuple(builder, result, parts)

    return result(group), emit


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    first = builder.bitcast(values[0], context.get_data_type(array.dtype).as_pointer())
    return builder.gep(first, [context.cast(builder, values[1], index, types.intp)])


@type_callable(operator.getitem)
def _type_of_element(_: Any) -> Any:
    return lambda array, index: array.dtype if isinstance(array, _Address) else None


@type_callable(operator.setitem)
def _type_of_assignment(_: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, _Address) else None


@lower_builtin(operator.getitem, _Address, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    place = _element(context, builder, signature, values)
    return context.unpack_value(builder, signature.return_type, place)


@lower_builtin(operator.setitem, _Address, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0].dtype
    value = context.cast(builder, values[2], signature.args[2], kind)
    context.pack_value(builder, kind, value, _element(context, builder, signature, values))
    return context.get_dummy_value()


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Starts to bring an element into the processor's cache. Any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = builder.bitcast(_element(context, builder, signature, values), cgutils.voidptr_t)
        whole = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [place.type, whole, whole, whole])
        function = builder.module.declare_intrinsic("llvm.prefetch", [place.type], kind)
        builder.call(function, [place, whole(0), whole(3), whole(1)])
        return context.get_dummy_value()

    return types.none(array, index), emit
