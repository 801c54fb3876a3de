"""A model's comparisons as switching surfaces, and the shares that take their places."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.expressions.cases import (
    by_cases,
    comparisons,
    find_boundaries,
    plain_comparisons,
)
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import (
    TIME,
    Expression,
    Operation,
    build,
    difference,
    fold,
    names,
    product,
    substitute,
    total,
)
from foragesim.scenarios.web.description import Stage, Web
from foragesim.scenarios.web.moves import fraction, on_stages, stage_totals, without_sums


class Decisions:
    """The `boundaries` of the comparisons in some expressions, which name these variables."""

    def __init__(
        self, web: Web, variables: Sequence[Stage], expressions: Iterable[Expression]
    ) -> None:
        self._web, self._variables = web, variables
        tests = [test for each in expressions for test in comparisons(self._numeric(_plain(each)))]
        self.boundaries, self._shares = find_boundaries(tests, self._points if tests else {})

    @classmethod
    def of_events(cls, web: Web, source: str) -> "Decisions":
        """Raises `NoSuchModel` if a comparison reads a fast state."""
        values = [(f"species.{name}.immigration", s.immigration) for name, s in web.species.items()]
        values += [
            (event.key, value)
            for event in web.events
            for value in (event.gate, event.rate, event.offspring)
            if event.orders and value is not None
        ]
        staged = [(key, on_stages(web, value)) for key, value in values]
        for key, value in staged:
            read = {name for test in comparisons(web.cased(value)) for name in test.names}
            for state in (state for state in web.states if fraction(state) in read):
                because = f"{key} makes a comparison on {state}, which is a fast state"
                raise NoSuchModel(
                    f"{source}: there is no classical model, as {because}. Use --model structured.",
                    because,
                )
        return cls(web, web.stages, (value for _, value in staged))

    @cached_property
    def _points(self) -> dict[str, Any]:
        points = self._web.points
        return stage_totals(self._variables, points) | {TIME: points[TIME]}

    def _numeric(self, expression: Expression) -> Expression:
        return without_sums(self._web.numeric(expression), self._variables)

    def in_place(self, expression: Expression) -> Expression:
        """With numbers for parameters, and a share in the place of each comparison."""
        return substitute(_blind(self._numeric(_plain(expression))), self._shares)

    def averaged(self, expression: Expression) -> Expression:
        """With numbers for parameters, and averaged over the cases that the shares weigh."""
        return self.in_place(self._cased(expression))

    def spelled_out(self, expression: Expression) -> Expression:
        """What a user would type, so that `in_place` gives this expression's average."""
        if not comparisons(_plain(expression)):
            return expression
        if isinstance(expression, Operation) and expression.operator == "*":
            left, right = expression.operands
            if not (comparisons(_plain(left)) and comparisons(_plain(right))):
                return Operation("*", self.spelled_out(left), self.spelled_out(right))
        typed, wanted = self.in_place(expression), self.averaged(expression)
        random, points = np.random.default_rng(0), self._points
        others = sorted((names(typed) | names(wanted)) - points.keys())
        points = points | {name: random.random(len(points[TIME])) for name in others}
        if np.allclose(evaluate(typed, points), evaluate(wanted, points), 1e-9, 0, equal_nan=True):
            return expression
        return fold(self._cased(expression), lambda leaf: leaf, _without_blend)

    def _cased(self, expression: Expression) -> Expression:
        """By cases, in which comparisons on one boundary are one comparison."""
        plain, same = _plain(expression), dict[Operation, Expression]()
        firsts: dict[frozenset[str], tuple[Operation, Expression]] = {}
        for test in comparisons(plain):
            numeric = self._numeric(test)
            if isinstance(numeric, Operation) and (share := self._shares.get(numeric)):
                first, its_share = firsts.setdefault(names(share), (test, share))
                same[test] = first if share == its_share else build("blend", first, 0.0, 1.0)
            else:  # it reads only parameters, or a parameter of 0 has silenced it
                same[test] = numeric if isinstance(numeric, float) else 0.0
        return by_cases(substitute(plain, same))


def _plain(expression: Expression) -> Expression:
    """With plain comparisons, none inside another, so that every surface is continuous."""

    def join(part: Operation, operands: list[Expression]) -> Expression:
        whole = build(part.operator, *operands)
        return by_cases(whole) if part.operator == "<" and comparisons(whole)[1:] else whole

    return fold(plain_comparisons(expression), lambda leaf: leaf, join)


def _blind(expression: Expression) -> Expression:
    """A product with a comparison that fails is 0, even if another factor is undefined."""

    def join(part: Operation, operands: list[Expression]) -> Expression:
        for k in {"*": (0, 1), "/": (0,)}.get(part.operator, ()):
            factor = operands[k]
            if isinstance(factor, Operation) and factor.operator in ("<", "blend"):
                test, *sides = factor.operands if factor.operator == "blend" else (factor, 1.0, 0.0)
                if 0 in sides:
                    cases = ((*operands[:k], side, *operands[k + 1 :]) for side in sides)
                    return build("blend", test, *(build(part.operator, *case) for case in cases))
        return part if part.operator == "<" else build(part.operator, *operands)

    return fold(expression, lambda leaf: leaf, join)


def _without_blend(part: Operation, operands: list[Expression]) -> Expression:
    if part.operator != "blend":
        return build(part.operator, *operands)
    test, yes, no = operands
    return total(product(test, yes), product(difference(1.0, test), no))
