"""The table of transitions as formulas in densities, with their first two derivatives.

All is for size 1. The covariance and the shift of the mean at size N are 1/N of those.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.census import ONE
from foragesim.scenarios.expressions.cases import comparisons, find_boundaries
from foragesim.scenarios.expressions.evaluation import as_function, derivative
from foragesim.scenarios.expressions.tree import (
    OPERATORS,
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
from foragesim.scenarios.table import Fitness, Formula, Move, Table, Term, Threshold, Transition

Flags = NDArray[np.bool_]


class Rates:
    """A *state* is a density in each of the census's slots, and a *side* is 1 or 0 for each switch.

    A switch's side is 1 where its level is negative. Methods that take `times` work on many
    points at once, with states indexed [point, slot].
    """

    def __init__(self, scenario: Scenario, epsilon: float) -> None:
        self.table = table = Table.of(scenario, 1.0, epsilon, infinite=True)
        self.slots = slots = range(ONE + 1, table.census.first_tally)
        one_each = np.eye(table.census.slots)
        seen = table.census.observe(one_each, np.arange(len(one_each), dtype=float))
        weights = np.array([seen[name][slots] for name in scenario.species])
        self.members: Floats = (weights > 0).astype(float)  # [species, slot]
        self.per_density: Floats = 1 / weights.sum(axis=0)
        self._states = [f"`slot {slot}`" for slot in slots]
        self._counts: list[Expression] = [1.0, *map(product, self.per_density, self._states)]

        self.levels: list[Expression] = []
        self.response_times: list[float] = []  # how long behaviour takes to follow each switch
        self._sides: list[str] = []
        gates = self._gates()
        steps = np.array([[t.change.get(s, 0) for s in slots] for t in table.transitions])
        self.jumps: Floats = steps.reshape(-1, len(slots)) / self.per_density
        # Those that only tally are kept, as litters refer to their parents by number.
        parents = {t.litter[0] for t in table.transitions if t.litter}
        self._rates = [
            self._rate(each, gates) if self.jumps[k].any() or k in parents else 0.0
            for k, each in enumerate(table.transitions)
        ]
        self._litters = [
            (k, t.litter[0], gates[t.litter[1]])
            for k, t in enumerate(table.transitions)
            if t.litter
        ]
        self._slopes = [(k, *s) for k, rate in enumerate(self._rates) for s in self._gradient(rate)]
        self._bends = [(k, i, *b) for k, i, slope in self._slopes for b in self._gradient(slope)]
        finite = Table.of(scenario, 1.0, epsilon)
        own = {k: self._formula(g) for k, g in enumerate(finite.gates) if isinstance(g, Formula)}
        self._finite_rates = [self._rate(each, own or gates) for each in finite.transitions]

    def _gates(self) -> dict[int, Expression]:
        table = self.table
        formulas = [_with_corners(g.value) for g in table.gates if isinstance(g, Formula)]
        tests = (test for f in formulas for test in comparisons(f) if test.names != {TIME})
        boundaries, self._shares = find_boundaries(tests, table.points)
        for boundary in boundaries:
            self._switch(self._in_states(boundary.level), table.response_time, boundary.name)
        gates: dict[int, Expression] = {}
        for k, gate in enumerate(table.gates):
            if isinstance(gate, Formula):
                gates[k] = self._formula(gate)
            elif isinstance(gate, Threshold):
                plenty = total(*(product(w, self._counts[s]) for s, w in gate.weights.items()))
                if math.isinf(gate.precision):
                    gates[k] = self._switch(difference(plenty, 1.0), gate.response_time)
                else:
                    gates[k] = build("/", 1.0, total(1.0, build("^", plenty, gate.precision)))
        best = []
        for choice in table.choices:
            fitness = [self._fitness(each, gates) for each in choice.fitness]
            wins: list[Expression] = [1.0] * len(fitness)
            for i, j in combinations(range(len(fitness)), 2):
                worse = self._switch(difference(fitness[i], fitness[j]), choice.response_time)
                wins[i], wins[j] = product(wins[i], difference(1.0, worse)), product(wins[j], worse)
            best.append(wins)
        moves = ((k, gate) for k, gate in enumerate(table.gates) if isinstance(gate, Move))
        return gates | {k: best[move.choice][move.target] for k, move in moves}

    def _switch(self, level: Expression, response_time: float, name: str = "") -> str:
        self.levels.append(level)
        self.response_times.append(response_time)
        self._sides.append(name or f"`side {len(self.levels)}`")
        return self._sides[-1]

    def _formula(self, gate: Formula) -> Expression:
        return self._in_states(_with_corners(gate.value))

    def _in_states(self, expression: Expression) -> Expression:
        densities = {
            name: total(*(self._states[self.slots.index(slot)] for slot in slots))
            for name, (slots, _) in self.table.densities.items()
        }
        return substitute(substitute(expression, self._shares), densities)

    def _fitness(self, fitness: Fitness, gates: dict[int, Expression]) -> Expression:
        def value(term: Term) -> Expression:
            gate = 1.0 if term.gate is None else gates[term.gate]
            return product(term.coefficient, self._counts[term.slot], gate)

        gain, divisor = (
            total(*map(value, fitness.numerator)),
            total(*map(value, fitness.denominator)),
        )
        return total(fitness.constant, build("/", gain, total(1.0, divisor)))

    def _rate(self, transition: Transition, gates: dict[int, Expression]) -> Expression:
        gate = 1.0 if transition.gate is None else gates[transition.gate]
        scale, factors = transition.coefficient, []
        for slot in (transition.actor, transition.partner):
            if slot != ONE:
                scale *= self.per_density[place := self.slots.index(slot)]
                factors.append(self._states[place])
        return product(difference(1.0, gate) if transition.refusal else gate, scale, *factors)

    def _gradient(self, expression: Expression) -> list[tuple[int, Expression]]:
        used = names(expression)
        slopes = ((i, derivative(expression, n)) for i, n in enumerate(self._states) if n in used)
        return [(i, slope) for i, slope in slopes if slope != 0]

    # One point at a time, for the solver.

    @cached_property
    def _quick(self) -> list[list[Any]]:
        order = [TIME, *self._states, *self._sides]
        groups = (self._rates, [slope for *_, slope in self._slopes], self.levels)
        return [[as_function(each, order) for each in group] for group in groups]

    def _at(self, group: int, time: float, state: Floats, sides: Floats) -> Floats:
        values = [float(time), *np.maximum(state, 0.0).tolist(), *sides.tolist()]
        found = [function(values) for function in self._quick[group]]
        return np.array(found) if math.isfinite(sum(found)) else _defined(np.array(found))

    def rates(self, time: float, state: Floats, sides: Floats) -> Floats:
        return self._at(0, time, state, sides)

    def drift(self, time: float, state: Floats, sides: Floats) -> Floats:
        return self._at(0, time, state, sides) @ self.jumps

    def jacobian(self, time: float, state: Floats, sides: Floats) -> Floats:
        return self._jacobians(self._at(1, time, state, sides)[None])[0]

    def sides(self, time: float, state: Floats, assumed: Floats) -> Floats:
        """A level may depend on the sides of earlier switches, which are taken as `assumed`."""
        return (self._at(2, time, state, assumed) < 0).astype(float)

    def settled_sides(self, time: float, state: Floats) -> Floats:
        sides = np.zeros(len(self.levels))
        while ((found := self.sides(time, state, sides)) != sides).any():
            sides = found
        return sides

    # Many points at a time.

    def _values(
        self, expressions: Sequence[Expression], times: Floats, states: Floats, sides: Floats
    ) -> Floats:
        """Indexed [point, expression]."""
        named: dict[Any, Any] = dict(zip(self._states, np.maximum(states, 0.0).T, strict=True))
        named |= dict(zip(self._sides, sides, strict=True)) | {TIME: times}
        values = np.zeros((len(expressions), len(times)))
        known: dict[Operation, Any] = {}
        with np.errstate(all="ignore"):
            for row, each in zip(values, expressions, strict=True):
                row[:] = fold(each, lambda leaf: named.get(leaf, leaf), _apply, known)
        return _defined(values.T)

    def _jacobians(self, slopes: Floats) -> Floats:
        by_transition = np.zeros((len(slopes), *self.jumps.shape))
        by_transition[:, [s[0] for s in self._slopes], [s[1] for s in self._slopes]] = slopes
        return self.jumps.T @ by_transition

    def linearised(self, *points: Floats) -> tuple[Floats, Floats]:
        """J, and B = Σ ν νᵀ a, at `times, states, sides`."""
        rates = self._values(self._rates, *points)
        sizes = self._values([size for *_, size in self._litters], *points)
        shared = np.zeros((len(rates), len(self.slots), len(self.slots)))
        for (k, parent, _), size in zip(self._litters, sizes.T, strict=True):
            # A litter and its parent's change are one jump.
            shared += rates[:, k, None, None] * np.outer(self.jumps[k], self.jumps[parent])
            rates[:, k] *= size
        noise = (self.jumps.T * rates[:, None]) @ self.jumps + shared + shared.swapaxes(1, 2)
        return self._jacobians(self._values([s for *_, s in self._slopes], *points)), noise

    def push(self, covariances: Floats, *points: Floats) -> Floats:
        """What shifts the mean: ½ Σ Cₖₗ ∂²f/∂ₖ∂ₗ, less the meetings with oneself."""
        k, i, j = (np.array([bend[place] for bend in self._bends], int) for place in range(3))
        bends = self._values([bend[3] for bend in self._bends], *points) * covariances[:, i, j]
        missed = self._values(self._finite_rates, *points) - self._values(self._rates, *points)
        return bends / 2 @ self.jumps[k] + missed @ self.jumps

    def surface(self, switch: int, *points: Floats) -> tuple[Floats, Floats, Floats]:
        """A switch's level, its rate of change with time alone, and its normal [point, slot]."""
        level = self.levels[switch]
        gradient = dict(self._gradient(level))
        slopes = [gradient.get(i, 0.0) for i in range(len(self.slots))]
        values = self._values([level, derivative(level, TIME), *slopes], *points)
        return values[:, 0], values[:, 1], values[:, 2:]

    def matters(self, switch: int, times: Floats, states: Floats, sides: Floats) -> Flags:
        """Whether anything would happen at another rate on the switch's other side."""
        other = np.where(np.arange(len(sides)) == switch, 1 - sides, sides)
        here, there = (self._values(self._rates, times, states, s) for s in (sides, other))
        if (here == there).all():  # at a corner only the slopes differ
            slopes = [slope for *_, slope in self._slopes]
            here, there = (self._values(slopes, times, states, s) for s in (sides, other))
        return (here != there).any(axis=1)

    # Who depends on whom.

    def _changed_by(self, transitions: Sequence[int]) -> Flags:
        return self.members @ self.jumps[list(transitions)].any(axis=0) > 0

    def _reading(self, name: str) -> Flags:
        """The species that are changed at a rate which reads this state or side."""
        found = self._changed_by([k for k, rate in enumerate(self._rates) if name in names(rate)])
        for side, level in zip(self._sides, self.levels, strict=True):
            if name in names(level):
                found |= self._reading(side)
        return found

    @cached_property
    def influence(self) -> Flags:
        """[species, species]: whether the first affects the second, however indirectly."""
        direct = self.members @ np.array([self._reading(name) for name in self._states])
        reach = (direct > 0) | np.eye(len(direct), dtype=bool)
        for _ in range(len(reach).bit_length()):
            reach = reach @ reach
        return reach

    def switched(self, switch: int) -> Flags:
        """The species that a switch affects."""
        return self._reading(self._sides[switch]) @ self.influence

    @cached_property
    def curved(self) -> Flags:
        """The species whose equations are not linear. The others' mean and variance are exact."""
        return self._changed_by([bend[0] for bend in self._bends]) @ self.influence

    @cached_property
    def mortal(self) -> Flags:
        """The species that can fall, and that no immigrant brings back."""
        net = self.jumps @ self.members.T
        arriving = np.array([each.actor == ONE for each in self.table.transitions], bool)
        return (net < 0).any(axis=0) & ~(net[arriving] > 0).any(axis=0)


def _apply(part: Operation, operands: list[Any]) -> Any:
    return OPERATORS[part.operator](*operands)


def _defined(values: Floats) -> Floats:
    """A rate may be undefined where nobody is there to use it."""
    return np.where(np.isfinite(values), values, 0.0)


def _with_corners(expression: Expression) -> Expression:
    """With `min`, `max` and `abs` as switches, since a rate has no second derivative there."""

    def join(part: Operation, operands: list[Expression]) -> Expression:
        if part.operator not in ("min", "max", "abs") or part.names == {TIME}:
            return build(part.operator, *operands)
        first, last = operands[0], operands[-1]
        if part.operator == "abs":
            return build("blend", build("<", first, 0.0), build("neg", first), first)
        taken = (first, last) if part.operator == "min" else (last, first)
        return build("blend", build("<", first, last), *taken)

    return fold(expression, lambda leaf: leaf, join)
