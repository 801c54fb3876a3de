"""Machine code for one loop, written down while Python runs the loop's body once.

The body is handed `Lanes` for numbers, and each operation on them adds a line of LLVM. Loops over
a table unroll on the way, so counts stay in registers and nothing is looked up. NumPy's numbers
become data and not code, so tables of one shape share their machine code whatever their parameters.
"""

import hashlib
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial, partialmethod
from itertools import count
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from foragesim.agents.compiled.lanes import Rows, rows

REAL, WORD, TRUTH = "double", "i64", "i1"


class Lanes:
    """A value in every lane."""

    __array_ufunc__ = None  # so that NumPy's numbers leave the arithmetic to this class

    def __init__(self, loop: "Loop", kind: str, name: str, literal: float | None = None) -> None:
        self.loop, self.kind, self.name, self.literal = loop, kind, name, literal
        self.factors: tuple[Lanes, ...] = ()

    def __str__(self) -> str:
        return f"{self.loop.vector(self.kind)} {self.name}"

    def _binary(self, real: str, whole: str, other: Any, *, swap: bool = False) -> "Lanes":
        other = self.loop.lift(other, self.kind)
        left, right = (other, self) if swap else (self, other)
        neutral = {"fadd": 0.0, "fmul": 1.0}.get(real) if self.kind == REAL else None
        if neutral is not None and neutral in (left.literal, right.literal):
            return right if left.literal == neutral else left
        kind = TRUTH if real.startswith("fcmp") else self.kind
        return self.loop.emit(kind, f"{real if self.kind == REAL else whole} {left}, {right.name}")

    def __add__(self, other: Any) -> "Lanes":
        other = self.loop.lift(other, self.kind)
        for product, rest in ((other, self), (self, other)) if self.loop.fusing else ():
            if product.factors and rest.literal != 0:
                return self.loop.call("fmuladd", *product.factors, rest)
        return self._binary("fadd", "add", other)

    def __mul__(self, other: Any) -> "Lanes":
        other = self.loop.lift(other)
        product = self._binary("fmul", "", other)
        if product is not self and product is not other:
            product.factors = self, other
        return product

    __radd__, __rmul__ = __add__, __mul__
    __sub__ = partialmethod(_binary, "fsub", "sub")
    __rsub__ = partialmethod(_binary, "fsub", "sub", swap=True)
    __truediv__ = partialmethod(_binary, "fdiv", "")
    __rtruediv__ = partialmethod(_binary, "fdiv", "", swap=True)
    __and__ = partialmethod(_binary, "", "and")
    __or__ = partialmethod(_binary, "", "or")
    __xor__ = partialmethod(_binary, "", "xor")
    __lshift__ = partialmethod(_binary, "", "shl")
    __rshift__ = partialmethod(_binary, "", "lshr")
    __lt__ = partialmethod(_binary, "fcmp olt", "")
    __le__ = partialmethod(_binary, "fcmp ole", "")
    __gt__ = partialmethod(_binary, "fcmp ogt", "")
    __ge__ = partialmethod(_binary, "fcmp oge", "")


class Registers(dict[int, Any]):
    """Rows of an array while the loop runs. One that is read before it is set comes from memory."""

    def __init__(self, loop: "Loop", argument: int, kind: str) -> None:
        self.loop, self.argument, self.kind = loop, argument, kind
        self.carried: dict[int, Lanes] = {}

    def __missing__(self, row: int) -> Lanes:
        name = f"%carried.{self.argument}.{row}"
        self[row] = self.carried[row] = Lanes(self.loop, self.kind, name)
        return self[row]


class Loop:
    """Becomes `int function(data, *arrays, steps)`, which returns the number of steps it took."""

    def __init__(self, width: int, *kinds: str) -> None:
        """`kinds` says what each of the arrays holds."""
        self.width = width
        self.fusing = True  # whether a × b + c may be rounded once, where the processor can
        self.arrays = [Registers(self, 1 + place, kind) for place, kind in enumerate(kinds)]
        self._data: list[int] = []
        self._lines: list[str] = []
        self._after: list[str] = []
        self._known: dict[str, Lanes] = {}
        self._declarations: dict[str, None] = {}
        self._addresses = count()
        self._stop = "false"

    def vector(self, kind: str) -> str:
        return f"<{self.width} x {kind}>"

    def emit(self, kind: str, operation: str) -> Lanes:
        if operation not in self._known:
            self._known[operation] = Lanes(self, kind, f"%v{len(self._known)}")
            self._lines.append(f"{self._known[operation].name} = {operation}")
        return self._known[operation]

    def lift(self, value: Any, kind: str = REAL) -> Lanes:
        if isinstance(value, Lanes):
            return value
        bits = int(value) if kind == WORD else struct.unpack("Q", struct.pack("d", value))[0]
        if isinstance(value, np.generic):
            self._data.append(bits)
            address = self._address(self._lines, 0, len(self._data) - 1, kind)
            return self.emit(kind, f"load {self.vector(kind)}, {address}")
        element = f"{kind} {bits}" if kind == WORD else f"{kind} 0x{bits:016X}"
        return Lanes(self, kind, f"<{', '.join([element] * self.width)}>", value)

    def call(self, name: str, *operands: Any) -> Lanes:
        function = f"{self.vector(REAL)} @llvm.{name}.v{self.width}f64"
        self._declarations[
            f"declare {function}({', '.join([self.vector(REAL)] * len(operands))})"
        ] = None
        return self.emit(REAL, f"call {function}({', '.join(str(self.lift(o)) for o in operands)})")

    def select(self, mask: Lanes, yes: Any, no: Any) -> Lanes:
        kind = next((each.kind for each in (yes, no) if isinstance(each, Lanes)), REAL)
        return self.emit(kind, f"select {mask}, {self.lift(yes, kind)}, {self.lift(no, kind)}")

    def next_from(self, array: Registers, stride: int) -> Lanes:
        """From an array that has `stride` numbers for each step."""
        place = self.emit("", f"mul i64 %before, {stride}").name
        address = self._address(self._lines, array.argument, place, array.kind)
        return self.emit(array.kind, f"load {self.vector(array.kind)}, {address}")

    def append_to(self, array: Registers, value: Lanes) -> None:
        self._write(self._lines, array, self.emit("", f"mul i64 %before, {self.width}").name, value)

    @contextmanager
    def rounding_every_step(self) -> Iterator[None]:
        self.fusing = False
        yield
        self.fusing = True

    def write_at_end(self, array: Registers, row: int, value: Lanes) -> None:
        self._write(self._after, array, row, value)

    def stop_if(self, mask: Lanes) -> None:
        """Ends the loop after a step in which this holds in any lane."""
        self._stop, bits = "%stop", f"i{self.width}"
        self._lines += [f"%lanes = bitcast {mask} to {bits}", f"%stop = icmp ne {bits} %lanes, 0"]

    def finish(self) -> tuple[int, Rows]:
        """The function's address, and its data."""
        before: list[str] = []
        joins: list[str] = []
        carried: list[str] = []
        for array in self.arrays:
            for row, first in array.carried.items():
                address = self._address(before, array.argument, row, array.kind)
                before.append(f"{first.name}.start = load {self.vector(array.kind)}, {address}")
                last = self.lift(array[row], array.kind)
                joins.append(
                    f"{first.name} = phi {self.vector(array.kind)} "
                    f"[{first.name}.start, %start], [{last.name}, %step]"
                )
                self._write(carried, array, row, last)
        arguments = ", ".join(f"i8* noalias %array{k}" for k in range(1 + len(self.arrays)))
        text = [
            *self._declarations,
            f"define i64 @loop({arguments}, i64 %steps) nounwind alignstack(64) {{",
            *("start:", *before, "br label %step"),
            *("step:", "%before = phi i64 [0, %start], [%taken, %step]", *joins, *self._lines),
            "%taken = add i64 %before, 1",
            *("%enough = icmp sge i64 %taken, %steps", f"%over = or i1 %enough, {self._stop}"),
            "br i1 %over, label %done, label %step, !prof !0",
            *("done:", *carried, *self._after, "ret i64 %taken", "}"),
            '!0 = !{!"branch_weights", i32 1, i32 2000}',
        ]
        data = rows(len(self._data), self.width, np.uint64)
        data["lanes"] = np.array(self._data, np.uint64)[:, None]
        return _compile("\n".join(text)), data

    def _address(self, lines: list[str], argument: int, place: int | str, kind: str) -> str:
        """Of a row, or of the lanes that start at the number whose position is named."""
        name, place = (
            f"%at{next(self._addresses)}",
            place if isinstance(place, str) else self.width * place,
        )
        lines += [
            f"{name}.0 = bitcast i8* %array{argument} to {kind}*",
            f"{name}.1 = getelementptr {kind}, {kind}* {name}.0, i64 {place}",
            f"{name} = bitcast {kind}* {name}.1 to {self.vector(kind)}*",
        ]
        return f"{self.vector(kind)}* {name}, align 8"

    def _write(self, lines: list[str], array: Registers, place: int | str, value: Lanes) -> None:
        address = self._address(lines, array.argument, place, array.kind)
        lines.append(f"store {value}, {address}")


_LIBRARIES: dict[str, Any] = {}  # LLVM never frees machine code, so none is forgotten here


@global_compiler_lock
def _compile(text: str) -> int:
    """Through Numba, which knows the processor and where the C library's functions are."""
    name = f"loop_{hashlib.sha256(text.encode()).hexdigest()[:24]}"
    if name not in _LIBRARIES:
        cpu_target.target_context.refresh()
        library = cpu_target.target_context.codegen().create_library(name)
        module = binding.parse_assembly(text.replace("@loop(", f"@{name}("))
        module.triple, module.name = binding.get_process_triple(), name
        library.add_llvm_module(module)
        library.finalize()
        _LIBRARIES[name] = library
    return int(_LIBRARIES[name].get_pointer_to_function(name))


def reinterpret(value: Lanes) -> Lanes:
    kind = WORD if value.kind == REAL else REAL
    return value.loop.emit(kind, f"bitcast {value} to {value.loop.vector(kind)}")


def _intrinsic(name: str, *operands: Any) -> Lanes:
    return next(each for each in operands if isinstance(each, Lanes)).loop.call(name, *operands)


# What the operations of `lanes` mean here.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "load": lambda array, row: array[int(row)],
    "store": lambda array, row, value: array.update({int(row): array.loop.lift(value, array.kind)}),
    "spread": lambda number, like: like.loop.lift(number),
    "where": lambda mask, yes, no: mask.loop.select(mask, yes, no),
    "smaller": lambda left, right: (mask := left < right).loop.select(mask, left, right),
    "larger": lambda left, right: (mask := left > right).loop.select(mask, left, right),
    "reinterpret": reinterpret,
    "power": partial(_intrinsic, "pow"),
    **{name: partial(_intrinsic, name) for name in ("sqrt", "floor", "sin", "cos")},
    **{f"true_{name}": partial(_intrinsic, name) for name in ("exp", "log")},
}


@cache
def traced(part: Any) -> Callable[..., Any]:
    """A part of a kernel, as a Python function of `Lanes` and `Registers`."""
    function = part.py_func
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if name in _OPERATIONS:
            names[name] = _OPERATIONS[name]
        elif hasattr(names.get(name), "py_func"):
            names[name] = traced(names[name])
    return FunctionType(function.__code__, names)
