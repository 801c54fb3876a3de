"""Following a `Program` in every lane. `scenarios.expressions.tree` says what each step means."""

import math
from typing import Any

from foragesim.agents.compiled.lanes import (
    Reals,
    Rows,
    called,
    cos,
    floor,
    inlined,
    larger,
    load,
    power,
    sin,
    smaller,
    sqrt,
    store,
    true_exp,
    true_log,
    where,
)
from foragesim.agents.compiled.layout import Records
from foragesim.scenarios.expressions import program
from foragesim.scenarios.expressions.tree import ROUNDING


@called
def follow(steps: Records, state: Rows, fault: int) -> None:
    """A check that fails leaves its number in the row `fault`."""
    for step in steps:
        a, b = load(state, step.a), load(state, step.b)
        if step.code == program.CHECK:
            failed = where(a < math.inf, load(state, fault), step.c)
            store(state, fault, where(b > 0.0, failed, load(state, fault)))
            store(state, step.out, where((b > 0.0) & (a < math.inf), a, 0.0))
        elif step.code == program.BLEND:
            no = load(state, step.c)
            partly = where((a <= 0.0) & (a >= 0.0), no, no + a * (b - no))
            store(state, step.out, where(a >= 1.0, b, partly))
        else:
            store(state, step.out, _apply(step.code, a, b))


@inlined
def _apply(code: Any, a: Reals, b: Reals) -> Reals:
    if code == program.ADD:
        return a + b
    if code == program.SUBTRACT:
        return a - b
    if code == program.MULTIPLY:
        return a * b
    if code == program.DIVIDE:
        return a / b
    if code == program.VALID:
        return where(a >= -ROUNDING, larger(a, 0.0), math.nan)
    if code == program.LESS:
        return where(a < b, 1.0, where(a >= b, 0.0, math.nan))
    if code == program.MIN:
        return where(a <= a, smaller(a, b), a)
    if code == program.MAX:
        return where(a <= a, larger(a, b), a)
    if code == program.ABS:
        return larger(0.0 - a, a)
    if code == program.MAGNITUDE:
        return where(larger(0.0 - a, a) < math.inf, larger(0.0 - a, a), 0.0)
    if code == program.FLOOR:
        return floor(a)
    if code == program.SQRT:
        return sqrt(a)
    if code == program.POWER:
        return power(a, b)
    if code == program.EXP:
        return true_exp(a)
    if code == program.LOG:
        return true_log(a)
    return sin(a) if code == program.SIN else cos(a)
