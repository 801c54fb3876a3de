"""Expressions as lists of steps on numbered rows, which compiled code can follow."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.expressions.tree import OPERATORS, Expression, Operation

ADD, SUBTRACT, MULTIPLY, DIVIDE, BLEND, CHECK, VALID, LESS, MIN, MAX, ABS = range(11)
MAGNITUDE, FLOOR, SQRT, POWER, EXP, LOG, SIN, COS = range(11, 19)

# row[out] = code(row[a], row[b], row[c]). CHECK passes on row[a] where row[b] is positive, and
# reports the fault numbered c where that is undefined.
STEP = np.dtype([(name, "u4") for name in ("code", "out", "a", "b", "c")], align=True)

_CODES = {"*": MULTIPLY, "/": DIVIDE, "^": POWER, "<": LESS, "blend": BLEND, "valid": VALID}
_CODES |= {"min": MIN, "max": MAX, "abs": ABS, "magnitude": MAGNITUDE, "floor": FLOOR}
_CODES |= {"sqrt": SQRT, "exp": EXP, "log": LOG, "sin": SIN, "cos": COS}
_BINARY = (ADD, SUBTRACT, MULTIPLY, DIVIDE, LESS, MIN, MAX, POWER)


def follow(steps: NDArray[Any], rows: NDArray[np.float64]) -> None:
    """With NumPy, and without reporting faults."""
    meanings = {code: OPERATORS[name] for name, code in _CODES.items()}
    meanings |= {ADD: np.add, SUBTRACT: np.subtract, CHECK: meanings[MAGNITUDE]}
    for code, out, *operands in steps.tolist():
        count = 3 if code == BLEND else 2 if code in _BINARY else 1
        rows[out] = meanings[code](*rows[operands[:count]])


class Program:
    """Gives each distinct expression a row, from `height` on.

    `rows` are those that are filled elsewhere. `densities` are names for Σ rows / a number.
    """

    def __init__(
        self,
        height: int,
        rows: Mapping[Expression, int],
        densities: Mapping[str, tuple[Iterable[int], float]],
    ) -> None:
        self.height, self.rows, self._densities = height, dict(rows), densities
        self.constants: dict[float, int] = {}
        self._steps: list[tuple[int, int, int, int, int]] = []

    def new_row(self) -> int:
        self.height += 1
        return self.height - 1

    def row(self, expression: Expression) -> int:
        if isinstance(expression, float):
            if expression not in self.constants:
                self.constants[expression] = self.new_row()
            return self.constants[expression]
        if expression not in self.rows:
            self.rows[expression] = self._compute(expression)
        return self.rows[expression]

    def step(self, code: int, a: int, b: int = 0, c: int = 0) -> int:
        self._steps.append((code, out := self.new_row(), a, b, c))
        return out

    def take(self) -> NDArray[Any]:
        """The steps since the last call. They may read rows that earlier ones fill."""
        steps, self._steps = self._steps, []
        return np.array(steps, STEP)

    def _compute(self, expression: str | Operation) -> int:
        if isinstance(expression, str):
            (row, *others), per_density = self._densities[expression]
            for other in others:
                row = self.step(ADD, row, other)
            return self.step(DIVIDE, row, self.row(float(per_density)))
        match expression.operator, expression.operands:
            case "+", (first, *terms):
                row = self.row(first)
                for term in terms:
                    if isinstance(term, Operation) and term.operator == "neg":
                        row = self.step(SUBTRACT, row, self.row(term.operands[0]))
                    else:
                        row = self.step(ADD, row, self.row(term))
                return row
            case "neg", (only,):
                return self.step(SUBTRACT, self.row(0.0), self.row(only))
            case "^", (base, 2.0):
                return self.step(MULTIPLY, self.row(base), self.row(base))
        return self.step(_CODES[expression.operator], *map(self.row, expression.operands))
