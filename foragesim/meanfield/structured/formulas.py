"""The table's formulas and their derivatives, for the compiled stepper."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions import program
from foragesim.scenarios.expressions.evaluation import derivative
from foragesim.scenarios.expressions.tree import Expression, names
from foragesim.scenarios.jit import inner

_LARGEST = 1e50


class Formulas(NamedTuple):
    steps: NDArray[Any]
    rows: Floats  # a copy of the state, then the program's working
    values: NDArray[np.int64]  # [formula, (entry of the state, row)]
    slopes: NDArray[np.int64]  # [slope, (entry, the entry that it depends on, row)]
    per_unit: Floats  # [slope], how many of that entry make one of the name's units


def compile_formulas(
    by_entry: Mapping[int, Expression],
    inputs: Mapping[str, tuple[Sequence[int], float]],
    entries: int,
) -> Formulas:
    """`inputs` says of each name which entries it adds up, and how many make a unit."""
    code = program.Program(entries, {}, inputs)
    values = [(entry, code.row(value)) for entry, value in by_entry.items()]
    slopes = [
        (entry, source, code.row(derivative(value, name)), inputs[name][1])
        for entry, value in by_entry.items()
        for name in sorted(names(value))
        for source in inputs[name][0]
    ]
    rows = np.zeros(code.height)
    rows[list(code.constants.values())] = list(code.constants)
    return Formulas(
        code.take(),
        rows,
        np.array(values, np.int64).reshape(-1, 2),
        np.array([slope[:3] for slope in slopes], np.int64).reshape(-1, 3),
        np.array([slope[3] for slope in slopes], float),
    )


@inner
def renew(formulas: Formulas, state: Floats) -> None:
    """Sets the formulas' entries. What is undefined is 0 here, and is reported from the samples."""
    rows = formulas.rows
    for entry in range(len(state) if len(formulas.values) else 0):
        rows[entry] = max(state[entry], 0.0)
    for step in formulas.steps:
        rows[step.out] = _apply(step.code, rows[step.a], rows[step.b], rows[step.c])
    for entry, row in formulas.values:
        state[entry] = 0.0 if math.isnan(rows[row]) else min(max(rows[row], -_LARGEST), _LARGEST)


@inner
def _apply(code: int, a: float, b: float, c: float) -> float:
    if code == program.ADD:
        return a + b
    if code == program.SUBTRACT:
        return a - b
    if code == program.MULTIPLY:
        return a * b
    if code == program.DIVIDE:
        return a / b
    if code == program.BLEND:
        return b if a == 1 else c if a == 0 else c + a * (b - c)
    if code == program.LESS:
        return 1.0 if a < b else 0.0
    if code == program.MIN:
        return np.minimum(a, b)
    if code == program.MAX:
        return np.maximum(a, b)
    if code == program.ABS:
        return abs(a)
    if code == program.FLOOR:
        return np.floor(a)
    if code == program.SQRT:
        return np.sqrt(a)
    if code == program.POWER:
        return np.power(a, b)
    if code == program.EXP:
        return np.exp(a)
    if code == program.LOG:
        return np.log(a)
    return np.sin(a) if code == program.SIN else np.cos(a)
