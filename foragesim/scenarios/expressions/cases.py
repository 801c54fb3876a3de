"""Comparisons: splitting an expression into its cases, and which of them share a boundary."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.parsing import unparse
from foragesim.scenarios.expressions.tree import (
    Expression,
    Operation,
    build,
    difference,
    fold,
    parts,
    substitute,
)

MAX_CASES = 256

# An array of positive values for each name.
Points = Mapping[str, Any]

_BISECTIONS = 32


def plain_comparisons(expression: Expression) -> Expression:
    """The same, with `<` as the only comparison, and `blend` for and, or and not.

    A share from 0 to 1 can then take a comparison's place.
    """

    def less(left: Expression, right: Expression) -> Expression:
        return build("<", left, right)

    def negated(test: Expression) -> Expression:
        return build("blend", test, 0.0, 1.0)

    def unequal(left: Expression, right: Expression) -> Expression:
        return build("+", less(left, right), less(right, left))

    def truth(value: Expression) -> Expression:
        return value if is_condition(value) else unequal(value, 0.0)

    def join(part: Operation, operands: list[Expression]) -> Expression:
        first, last = operands[0], operands[-1]
        match part.operator:
            case ">":
                return less(last, first)
            case "<=":
                return negated(less(last, first))
            case ">=":
                return negated(less(first, last))
            case "!=":
                return negated(negated(unequal(first, last)))
            case "==":
                return negated(unequal(first, last))
            case "not":
                return negated(truth(first))
            case "and":
                return build("blend", truth(first), truth(last), 0.0)
            case "or":
                return build("blend", truth(first), 1.0, truth(last))
        return build(part.operator, *operands)

    return fold(expression, lambda leaf: leaf, join)


def is_condition(expression: Expression) -> bool:
    """Whether an expression with plain comparisons can only be 0 or 1."""
    match expression:
        case (
            Operation(operator="blend", operands=(_, *sides))
            | Operation(operator="*", operands=sides)
        ):
            return all(map(is_condition, sides))
        case Operation(operator=operator):
            return operator == "<"
    return expression in (0, 1)


def is_sure(expression: Expression, *, signed: bool = False) -> bool:
    """Whether it is plainly finite, and unless `signed` not negative, at all densities."""
    if not isinstance(expression, Operation):
        return (
            isinstance(expression, str)
            or (-math.inf if signed else -1e-300) < expression < math.inf
        )
    operator, operands = expression.operator, expression.operands
    if operator == "/":
        divisor = operands[1]
        return is_sure(operands[0], signed=signed) and isinstance(divisor, float) and divisor > 0
    signed = signed or operator in ("<", "abs")
    allowed = ("+", "*", "min", "max", "abs", "<", "blend", *(("neg", "sin", "cos") * signed))
    return operator in allowed and all(is_sure(each, signed=signed) for each in operands)


def comparisons(expression: Expression) -> list[Operation]:
    """Those of an expression with plain comparisons, inner ones first."""
    return [part for part in parts(expression) if part.operator == "<"]


def by_cases(expression: Expression) -> Expression:
    """As nested `blend(a < b, if so, if not)`, with no comparison anywhere else.

    With a share in a comparison's place, that is the average over the cases. Raises `ValueError`
    if they are too many.
    """
    cases = 1

    def split(rest: Expression) -> Expression:
        nonlocal cases
        found = comparisons(rest)
        if not found:
            return rest
        if (cases := cases + 1) > MAX_CASES:
            raise ValueError(f"its comparisons make more than {MAX_CASES} cases. Use fewer.")
        sides = (split(substitute(rest, _settled(found, truth))) for truth in (1.0, 0.0))
        return build("blend", found[0], *sides)

    return split(plain_comparisons(expression))


def _settled(tests: list[Operation], truth: float) -> dict[Operation, float]:
    """The first test's truth, and what follows from it: if time < 1, then time < 2 too."""
    settled = {tests[0]: truth}
    if first := _against_number(tests[0]):
        subject, limit, below = first
        below = below == bool(truth)
        for test in tests[1:]:
            other = _against_number(test)
            if other and other[0] == subject and (limit < other[1] if below else limit > other[1]):
                settled[test] = float(other[2] == below)
    return settled


def _against_number(test: Operation) -> tuple[Expression, float, bool] | None:
    """What is compared, the number, and whether the test holds below it."""
    left, right = test.operands
    if isinstance(right, float):
        return left, right, True
    return (right, left, False) if isinstance(left, float) else None


@dataclass(frozen=True)
class Boundary:
    """A switching surface. Its `name` stands for the share of the time for which `test` holds."""

    name: str
    test: Operation

    @property
    def level(self) -> Expression:
        """Negative where the test holds."""
        return difference(*self.test.operands)

    def describe(self, holds: bool, fails: bool) -> str:
        """The side that a path is on, which is both while it slides."""
        left, right = map(unparse, map(_rounded, self.test.operands))
        sign = "=" if holds and fails else "<" if holds else ">"
        if isinstance(self.test.operands[0], float):
            left, right, sign = right, left, {"<": ">", ">": "<"}.get(sign, sign)
        return f"{left} {sign} {right}"


def _rounded(expression: Expression) -> Expression:
    return fold(
        expression,
        lambda leaf: leaf if isinstance(leaf, str) else float(f"{leaf:.6g}"),
        lambda part, operands: Operation(part.operator, *operands),
    )


def find_boundaries(
    tests: Iterable[Operation], points: Points
) -> tuple[list[Boundary], dict[Operation, Expression]]:
    """The distinct boundaries of these comparisons, and what takes each comparison's place.

    `x > 2`, `x <= 2` and `x / 8 < 0.25` are one decision, so they must share one share. Two
    comparisons count as one if they agree, or always disagree, at `points` (arrays by name) and
    just to either side of their surfaces, which are found by bisection between those points.
    """
    boundaries: list[Boundary] = []
    shares: dict[Operation, Expression] = {}
    probes = {test: _probes(test, points) for test in dict.fromkeys(tests)}
    for test in probes:
        for boundary in boundaries:
            same = _agreement(test, boundary.test, probes)
            if same is not None:
                shares[test] = boundary.name if same else difference(1.0, boundary.name)
                break
        else:
            boundaries.append(Boundary(f"`share {len(boundaries) + 1}`", test))
            shares[test] = boundaries[-1].name
    return boundaries, shares


def _probes(test: Operation, points: Points) -> Points | None:
    """`points`, and pairs that straddle the surface. `None` if the surface was not found."""
    truth = evaluate(test, points)
    inside, outside = np.flatnonzero(truth == 1)[:32], np.flatnonzero(truth == 0)[:32]
    if not (pairs := min(len(inside), len(outside))):
        return None
    low, high = ({n: v[side[:pairs]] for n, v in points.items()} for side in (inside, outside))
    for _ in range(_BISECTIONS):
        middle = {name: np.sqrt(low[name] * high[name]) for name in points}
        holds = evaluate(test, middle) == 1
        low = {name: np.where(holds, middle[name], low[name]) for name in points}
        high = {name: np.where(holds, high[name], middle[name]) for name in points}
    # One more gap to either side keeps the probes clear of rounding.
    return {
        name: np.concatenate(
            [points[name], low[name] ** 2 / high[name], high[name] ** 2 / low[name]]
        )
        for name in points
    }


def _agreement(
    one: Operation, other: Operation, probes: Mapping[Operation, Points | None]
) -> bool | None:
    if one.operands == other.operands[::-1]:
        return False
    gaps = []
    for points in (probes[one], probes[other]):
        if points is None or not one.names & other.names:
            return None
        gaps.append(np.abs(evaluate(one, points) - evaluate(other, points)))
    found = set(np.concatenate(gaps).tolist()) & {0.0, 1.0}
    return found == {0.0} if len(found) == 1 else None
