"""How far an expression can move while time passes and densities stand still.

Interval arithmetic gives bounds that are certain, so no pulse is too brief to be seen.
"""

import math
from collections.abc import Iterable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import (
    TIME,
    Expression,
    Operation,
    build,
    difference,
    fold,
    names,
    total,
)

UNTIL = "`until`"  # no file can hold this name
MAX_WINDOWS = 500_000

_Range = tuple[Expression, Expression]

_FEWEST_WINDOWS = 200
_MOST_CHANGE = 0.1  # within a window, as a share of the value there or else of its mean
_HALVINGS = 30


def bounds(expression: Expression) -> _Range:
    """The least and the most from `time` to `UNTIL`. Comparisons must be plain."""
    return fold(expression, lambda leaf: (leaf, UNTIL if leaf == TIME else leaf), _join)


def _join(part: Operation, ranges: list[_Range]) -> _Range:
    if TIME not in part.names:
        return part, part
    (low, high), (other_low, other_high) = ranges[0], ranges[-1]
    match operator := part.operator:
        case "+" | "min" | "max" | "exp" | "floor":
            return build(operator, *(r[0] for r in ranges)), build(
                operator, *(r[1] for r in ranges)
            )
        case "log" | "sqrt":
            return build(operator, build("max", low, 0.0)), build(operator, high)
        case "valid":
            return build("max", low, 0.0), build("max", high, 0.0)
        case "neg":
            return build("neg", high), build("neg", low)
        case "abs":
            least = build("max", build("max", low, build("neg", high)), 0.0)
            return least, build("max", high, build("neg", low))
        case "<":
            return build("<", high, other_low), build("<", low, other_high)
        case "*":
            return _corners("*", *ranges)
        case "/":
            return _unless_zero_within(ranges[1], _corners("/", *ranges), (-math.inf, math.inf))
        case "^":
            return _power(*ranges)
        case "sin" | "cos":
            return _wave(operator, low, high)
    yes, no = ranges[1:]
    either = build("min", yes[0], no[0]), build("max", yes[1], no[1])
    return _choose(low, yes, _choose(high, either, no))


def _choose(test: Expression, yes: _Range, no: _Range) -> _Range:
    return build("blend", test, yes[0], no[0]), build("blend", test, yes[1], no[1])


def _extremes(values: Iterable[Expression]) -> _Range:
    distinct = list(dict.fromkeys(values))
    return (
        reduce(lambda left, right: build("min", left, right), distinct),
        reduce(lambda left, right: build("max", left, right), distinct),
    )


def _corners(operator: str, left: _Range, right: _Range) -> _Range:
    return _extremes(build(operator, a, b) for a in left for b in right)


def _unless_zero_within(span: _Range, usual: _Range, otherwise: _Range) -> _Range:
    if span[0] == span[1]:
        return usual
    # A span that rises to 0 counts too, since 1 / 0 would give infinity of the wrong sign.
    from_below = _choose(build("<", span[1], 0.0), usual, otherwise)
    return _choose(build("<", span[0], 0.0), from_below, usual)


def _power(base: _Range, exponent: _Range) -> _Range:
    power = exponent[0]
    if not (power == exponent[1] and isinstance(power, float) and power.is_integer()):
        return _corners("^", (build("max", base[0], 0.0), base[1]), exponent)
    low, high = usual = _corners("^", base, exponent)
    through_zero = (build("min", low, 0.0), high) if power >= 0 else (-math.inf, math.inf)
    return _unless_zero_within(base, usual, through_zero)


def _wave(operator: str, low: Expression, high: Expression) -> _Range:
    def passes(phase: float) -> Expression:
        turns = (
            build("floor", build("/", difference(end, phase), math.tau)) for end in (low, high)
        )
        return build("<", *turns)

    crest = math.pi / 2 if operator == "sin" else 0.0
    least, most = _extremes([build(operator, low), build(operator, high)])
    return (
        build("blend", passes(crest + math.pi), -1.0, least),
        build("blend", passes(crest), 1.0, most),
    )


def windows(expressions: Iterable[Expression], duration: float) -> NDArray[np.float64]:
    """Times from 0 to `duration`, between which whatever depends on time alone changes little.

    A jump lies in a window of its own, too brief to matter. It is empty if time plays no part.
    Raises `InputError` if more than `MAX_WINDOWS` are needed.
    """
    seasons = dict.fromkeys(part for each in expressions for part in _seasons(each))
    edges = [_edges(season, duration) for season in seasons]
    return _within_limit(np.unique(np.concatenate([np.zeros(0), *edges])))


def _seasons(expression: Expression) -> list[Expression]:
    """Its largest parts that depend on time alone."""
    if names(expression) == {TIME}:
        return [expression]
    if not isinstance(expression, Operation) or TIME not in expression.names:
        return []
    return [season for operand in expression.operands for season in _seasons(operand)]


def _edges(season: Expression, duration: float) -> NDArray[np.float64]:
    limits = bounds(season)
    width, edges = total(limits[1], build("neg", limits[0])), np.zeros(0)
    finer = np.linspace(0.0, duration, _FEWEST_WINDOWS + 1)
    for _ in range(_HALVINGS):
        edges = _within_limit(np.union1d(edges, finer), 4)
        values = evaluate(season, {TIME: edges})
        sizes = np.abs(np.nan_to_num(values, posinf=0.0, neginf=0.0))
        least = np.minimum(sizes[:-1], sizes[1:])
        allowed = _MOST_CHANGE * np.maximum(least, np.trapezoid(sizes, edges) / duration)
        coarse = ~(evaluate(width, {TIME: edges[:-1], UNTIL: edges[1:]}) + 0 * edges[1:] <= allowed)
        coarse &= np.isfinite(values[:-1]) | np.isfinite(values[1:])
        if not coarse.any():
            break
        finer = (edges[:-1] + edges[1:])[coarse] / 2
    # Closing in on a jump leaves a trail of edges at which nothing happens.
    still = evaluate(width, {TIME: edges[:-2], UNTIL: edges[2:]}) + 0 * edges[2:] == 0
    kept = edges[np.concatenate([[True], ~still, [True]])]
    return np.union1d(kept, np.linspace(0.0, duration, _FEWEST_WINDOWS + 1))


def _within_limit(edges: NDArray[np.float64], leeway: int = 1) -> NDArray[np.float64]:
    if len(edges) > leeway * MAX_WINDOWS:
        raise InputError(
            f"duration: rates change with time too often to follow in {MAX_WINDOWS:,} steps. "
            "Shorten the duration, or slow the seasons."
        )
    return edges
