"""The values and derivatives of expressions. What is undefined is NaN, and never an exception."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from foragesim.scenarios.expressions.tree import (
    OPERATORS,
    Expression,
    Operation,
    build,
    difference,
    fold,
    names,
    product,
    total,
)

Function = Callable[[Sequence[float]], float]

# Quicker than NumPy on single numbers. Where these raise, NumPy has the last word.
_QUICK: dict[str, Callable[..., float]] = {
    "neg": operator.neg,
    "^": math.pow,
    "abs": abs,
    "min": lambda a, b: a if a < b or a != a else b,
    "max": lambda a, b: a if a > b or a != a else b,
    "<": lambda a, b: 1.0 if a < b else 0.0 if a >= b else math.nan,
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
}


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """For numbers or arrays of them, by name."""
    with np.errstate(all="ignore"):
        return fold(
            expression,
            lambda leaf: values[leaf] if isinstance(leaf, str) else leaf,
            lambda part, operands: OPERATORS[part.operator](*operands),
        )


def as_function(expression: Expression, order: Sequence[str]) -> Function:
    """A quick function of a list of Python floats, one for each name in `order`."""
    places = {name: order.index(name) for name in names(expression)}
    quick = fold(
        expression,
        lambda leaf: operator.itemgetter(places[leaf]) if isinstance(leaf, str) else lambda _: leaf,
        _joined,
    )

    def function(values: Sequence[float]) -> float:
        try:
            return quick(values)
        except (ArithmeticError, ValueError):
            return float(evaluate(expression, {name: values[k] for name, k in places.items()}))

    return function


def _joined(part: Operation, operands: list[Any]) -> Any:
    apply = _QUICK.get(part.operator) or (lambda *v: float(OPERATORS[part.operator](*v)))
    match part.operator, operands:
        case "*", (left, right):
            return lambda values: left(values) * right(values)
        case "/", (left, right):
            return lambda values: left(values) / right(values)
        case "+", (left, right):
            return lambda values: left(values) + right(values)
        case "+", _:

            def added(values: Sequence[float]) -> float:
                result = 0.0
                for term in operands:  # `sum` rounds in its own way from Python 3.12 on
                    result += term(values)
                return result

            return added
        case "blend", (share, yes, no):

            def blended(values: Sequence[float]) -> float:
                weight = share(values)
                if weight == 1 or weight == 0:
                    return yes(values) if weight else no(values)
                return (low := no(values)) + weight * (yes(values) - low)

            return blended
        case _, (only,):
            return lambda values: apply(only(values))
    left, right = operands
    return lambda values: apply(left(values), right(values))


def derivative(expression: Expression, name: str) -> Expression:
    """With comparisons taken to be flat."""

    def join(part: Operation, slopes: list[Expression]) -> Expression:
        if part.operator == "blend":
            share, yes, no = part.operands
            return total(
                product(slopes[0], difference(yes, no)), build("blend", share, *slopes[1:])
            )
        if part.operator in ("min", "max"):
            left, right = part.operands if part.operator == "min" else part.operands[::-1]
            return build("blend", build("<", left, right), *slopes)
        moving = [(k, slope) for k, slope in enumerate(slopes) if slope != 0]
        return total(*(product(_partial(part, k), slope) for k, slope in moving))

    return fold(expression, lambda leaf: float(leaf == name), join)


def _partial(part: Operation, k: int) -> Expression:
    """With respect to operand `k`."""
    first, last = part.operands[0], part.operands[-1]
    match part.operator:
        case "+" | "valid":
            return 1.0
        case "neg":
            return -1.0
        case "*":
            return first if k else last
        case "/":
            return build("/", build("neg", part) if k else 1.0, last)
        case "^" if k:
            return product(part, build("log", first))
        case "^":
            return product(last, build("^", first, total(last, -1.0)))
        case "exp":
            return part
        case "log":
            return build("/", 1.0, first)
        case "sqrt":
            return build("/", 0.5, part)
        case "sin":
            return build("cos", first)
        case "cos":
            return build("neg", build("sin", first))
        case "abs":
            return build("blend", build("<", first, 0.0), -1.0, 1.0)
    return 0.0
