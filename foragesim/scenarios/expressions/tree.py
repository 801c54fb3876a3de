"""An expression is a number, a name, or an operation on expressions."""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, TypeAlias, TypeVar

import numpy as np

TIME = "time"
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "abs", "min", "max")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
ROUNDING = 1e-12  # a rate that is negative by no more than this counts as 0

Result = TypeVar("Result")


class Operation:
    """`+` takes any number of operands, and a difference is a sum with a `neg`."""

    __slots__ = ("_hash", "depth", "names", "operands", "operator", "size")

    def __init__(self, operator: str, *operands: "Expression") -> None:
        self.operator, self.operands = operator, operands
        inner = [each for each in operands if isinstance(each, Operation)]
        self.names: frozenset[str] = frozenset().union(*map(names, operands))
        self.depth: int = 1 + max((each.depth for each in inner), default=0)
        self.size: int = 1 + len(operands) + sum(each.size - 1 for each in inner)
        self._hash = hash((operator, operands))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Operation)
            and self._hash == other._hash
            and (self.operator, self.operands) == (other.operator, other.operands)
        )

    def __reduce__(self) -> tuple[type, tuple]:
        return Operation, (self.operator, *self.operands)  # hashes differ between processes

    def __repr__(self) -> str:
        return f"Operation{(self.operator, *self.operands)!r}"


Expression: TypeAlias = float | str | Operation


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """1 or 0, but undefined if an operand is."""
    return lambda *values: np.where(np.isnan(reduce(np.maximum, values)), np.nan, test(*values))


def _blend(share: Any, yes: Any, no: Any) -> Any:
    return np.where(share == 1, yes, np.where(share == 0, no, no + share * (yes - no)))


# What each operator means, on numbers or arrays. Users cannot type the last four.
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "neg": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "floor": np.floor,
    "valid": lambda value: np.where(value >= -ROUNDING, np.maximum(value, 0.0), np.nan),
    "magnitude": lambda value: np.where(np.isfinite(value), np.abs(value), 0.0),
    "blend": _blend,  # share × yes + (1 − share) × no, blind to a side that has no share
}


def names(expression: Expression) -> frozenset[str]:
    if isinstance(expression, Operation):
        return expression.names
    return frozenset([expression] if isinstance(expression, str) else [])


def build(operator: str, *operands: Expression) -> Expression:
    """The operation, worked out as far as its numbers allow. Nought times anything is nought."""
    operands = tuple(
        each if isinstance(each, str | Operation) else float(each) for each in operands
    )
    if all(isinstance(each, float) for each in operands):
        with np.errstate(all="ignore"):
            return float(OPERATORS[operator](*operands))
    match operator, operands:
        case "+", _:
            terms = [term for term in operands if term != 0]
            return terms[0] if len(terms) == 1 else Operation("+", *terms)
        case ("*" | "/" | "and", (0.0, _)) | ("*" | "and", (_, 0.0)):
            return 0.0
        case ("*", (1.0, other)) | ("*" | "/" | "^", (other, 1.0)) | ("blend", (1.0, other, _)):
            return other
        case ("blend", (0.0, _, other)) | ("neg", (Operation(operator="neg", operands=(other,)),)):
            return other
        case "or", (float(number), _) | (_, float(number)) if number:
            return 1.0
        case "blend", (_, yes, no) if yes == no:
            return yes
    return Operation(operator, *operands)


def total(*terms: Expression) -> Expression:
    return build("+", 0.0, *terms)


def product(*factors: Expression) -> Expression:
    return reduce(lambda left, right: build("*", left, right), (1.0, *factors))


def difference(left: Expression, right: Expression) -> Expression:
    return build("+", left, build("neg", right))


def fold(
    expression: Expression,
    leaf: Callable[[float | str], Result],
    join: Callable[[Operation, list[Result]], Result],
    known: dict[Operation, Result] | None = None,
) -> Result:
    """Works from the leaves up, and on each repeated part once. `known` holds finished parts."""
    if not isinstance(expression, Operation):
        return leaf(expression)
    known = {} if known is None else known
    if expression not in known:
        operands = [fold(each, leaf, join, known) for each in expression.operands]
        known[expression] = join(expression, operands)
    return known[expression]


def substitute(expression: Expression, values: Mapping[Any, Expression]) -> Expression:
    """With these names, or whole operations, replaced."""
    return fold(
        expression,
        lambda leaf: values.get(leaf, leaf) if isinstance(leaf, str) else leaf,
        lambda part, new: values[part] if part in values else build(part.operator, *new),
    )


def parts(expression: Expression) -> Iterator[Operation]:
    """Every operation once, from the left, and each after its operands."""
    known: dict[Operation, None] = {}
    fold(expression, lambda _: None, lambda *_: None, known)
    return iter(known)


def split_constant(expression: Expression) -> tuple[float, Expression]:
    """A positive number and an expression, whose product this is."""
    match expression:
        case float(number) if 0 < number < np.inf:
            return number, 1.0
        case Operation(operator="*" | "/" as operator, operands=operands):
            (left, left_rest), (right, right_rest) = map(split_constant, operands)
            number = left * right if operator == "*" else left / right
            if 0 < number < np.inf:
                return number, build(operator, left_rest, right_rest)
    return 1.0, expression
