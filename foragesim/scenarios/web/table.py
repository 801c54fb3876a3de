"""A food web as a table of transitions: a row for each way in which an event can turn out."""

import math
from collections.abc import Iterator
from itertools import product as combinations
from typing import Any

import numpy as np

from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ONE, Hold
from foragesim.scenarios.expressions.cases import by_cases, is_sure
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import (
    ROUNDING,
    TIME,
    Expression,
    build,
    difference,
    product,
    split_constant,
    substitute,
    total,
)
from foragesim.scenarios.table import Formula, Table
from foragesim.scenarios.web.census import WebCensus
from foragesim.scenarios.web.description import Effect, Event, Species
from foragesim.scenarios.web.schema import FoodWeb

_Changes = list[tuple[int, int]]

_STEP_ERROR = 1e-5  # the structured model may overshoot the point where a rate ends at 0


class WebTable(Table):
    census: WebCensus

    def __init__(
        self, scenario: FoodWeb, size: float, epsilon: float, hold: Hold | None, infinite: bool
    ) -> None:
        super().__init__(epsilon)
        self.web = web = scenario.web
        self.census = census = WebCensus(scenario, size, epsilon, hold)
        self._infinite = infinite
        self._numbers: dict[Formula, int] = {}
        members = {name: (each, each.states) for name, each in web.species.items()}
        members |= {state: (each, (state,)) for state, each in web.states.items()}
        self.densities = {
            name: (tuple(census.slot[s] for s in states), census.per_density[species.name])
            for name, (species, states) in members.items()
        }
        for event in census.events:
            for origin in event.origins:
                self._add_event(event, origin)
        if not hold:
            self.windows = web.windows
            for species in web.species.values():
                self._add_immigration(species)
        if infinite:
            self.points = web.points
            self.turnover = max(self._typical_rates(fast=False), default=0.0)
            self.response_time = epsilon / min(self._typical_rates(fast=True), default=math.inf)

    def _typical_rates(self, *, fast: bool) -> Iterator[float]:
        """Per head, around the start. Fast meetings are left out, as they may be rare."""
        near = {name: values[:64] for name, values in self.web.points.items()}
        for event in self.web.events:
            if event.is_fast == fast and not (fast and event.partner):
                rates = evaluate(self.web.cased(event.rate, total(*event.partners) or 1.0), near)
                if (usable := np.extract(np.isfinite(rates) & (rates > 0), rates)).size:
                    yield float(np.median(usable))

    def along(self, path: Any) -> tuple[Floats, Floats]:
        counts = self.census.along(path)
        values = self.census.densities(counts.T) | {TIME: path[TIME].to_numpy()}
        gates = np.zeros((len(self.gates), len(path)))
        for row, formula in zip(gates, self._numbers, strict=True):
            row[:] = np.nan_to_num(evaluate(formula.value, values), posinf=0.0)
        return counts, np.maximum(gates, 0.0)

    def require_valid(self, counts: Floats, time: float) -> None:
        self.census.require_valid(counts, time, _STEP_ERROR if self._infinite else ROUNDING)

    def _value(self, expression: Expression) -> Expression:
        """In numbers, and made undefined where it is negative, so that engines notice."""
        value = self.web.numeric(expression)
        if self.census.hold:
            value = substitute(value, {TIME: 0.0})
        return value if self._infinite or is_sure(by_cases(value)) else build("valid", value)

    def _gate(self, value: Expression, needed: Expression, key: str) -> int:
        formula = Formula(value) if is_sure(value) else Formula(value, needed, key)
        if formula not in self._numbers:
            self._numbers[formula] = len(self.gates)
            self.gates.append(formula)
        return self._numbers[formula]

    def _add_immigration(self, species: Species) -> None:
        scale, rest = split_constant(by_cases(self._value(species.immigration)))
        if rest != 0:
            key = f"species.{species.name}.immigration"
            self._add(
                key,
                scale * self.census.per_density[species.name] / species.batch,
                (ONE, ONE),
                [(self.census.slot[species.states[0]], species.batch)],
                None if rest == 1 else self._gate(rest, 1.0, key),
            )

    def _add_event(self, event: Event, origin: str) -> None:
        census, rate = self.census, self._value(event.rate)
        gate = 1.0 if event.gate is None else self._value(event.gate)
        tally = [(census.went[event], 1)] if event in census.went else []
        for met in self._partners(event):
            outcomes = self._outcomes(event, origin, met[0] if met else None)
            for chance, changes, brood in outcomes:
                for share, young in self._litters(brood):
                    weight = product(chance, share, gate, rate)
                    self._add_outcome(event, origin, met, weight, [*tally, *changes], young)
        if event in census.refused:
            weight = product(self._value(difference(1.0, event.gate or 0.0)), rate)
            self._add_outcome(event, origin, event.partners, weight, [(census.refused[event], 1)])

    def _partners(self, event: Event) -> list[tuple[str, ...]]:
        """The states that are met, told apart only if the partner can be changed."""
        changed = any(
            self._steps(event, effect, event.origins[0], met)
            for effect in self._effects(event) & {"kills", "partner_to"}
            for met in event.partners
        )
        return [(met,) for met in event.partners] if changed else [event.partners]

    def _steps(
        self, event: Event, effect: Effect, origin: str, met: str | None
    ) -> list[tuple[str, int]]:
        return event.changes(effect, origin, met)

    def _effects(self, event: Event) -> set[Effect]:
        if self.census.hold:
            return event.orders.keys() & ({"to", "partner_to"} if event.is_fast else set())
        return set(event.orders)

    def _outcomes(
        self, event: Event, origin: str, met: str | None
    ) -> Iterator[tuple[float, _Changes, Expression]]:
        """Each with its probability, its changes, and its mean number of offspring."""
        wanted = self._effects(event)
        draws = [draw for draw in event.draws(self.epsilon) if wanted.intersection(draw[1])]
        ways = ([(p, effects), (1 - p, ())] if p < 1 else [(p, effects)] for p, effects in draws)
        for outcome in combinations(*ways):
            effects = [effect for _, together in outcome for effect in together]
            changes = [
                (self.census.slot[state], step)
                for effect in effects
                if effect != "offspring" and not (effect == "to" and "dies" in effects)
                for state, step in self._steps(event, effect, origin, met)
            ]
            brood: Expression = 0.0
            if "offspring" in effects and event.offspring is not None:
                brood = product(event.brood_scale(self.epsilon), self._value(event.offspring))
            yield math.prod(p for p, _ in outcome), changes, brood

    def _litters(self, mean: Expression) -> list[tuple[Expression, Expression]]:
        """The chance and the size of each: the whole part of the mean, or one more."""
        whole = build("floor", mean)
        rest = difference(mean, whole)
        return [(difference(1.0, rest), whole), (rest, total(whole, 1.0))]

    def _add_outcome(
        self,
        event: Event,
        origin: str,
        met: tuple[str, ...],
        weight: Expression,
        changes: _Changes,
        young: Expression = 0.0,
    ) -> None:
        """It befalls each individual in `origin` at `weight` times the density of those met."""
        census = self.census
        actor, nursery = census.slot[origin], census.slot[event.species.states[0]]
        if isinstance(young, float):
            changes = [*changes, (nursery, int(young))]
        if weight == 0 or (isinstance(young, float) and not any(step for _, step in changes)):
            return
        others = total(*met) if met else 1.0
        if origin in met and not self._infinite:  # nobody meets itself
            others = difference(others, 1 / census.per_density[event.species.name])
        needed = product(origin, others)
        scale, rest = split_constant(by_cases(weight))
        if not met and isinstance(rest, str):  # crowding is mass action too
            rest, others = 1.0, rest
        slots, per_density = self.densities.get(str(others), ((), 1.0))
        if len(slots) == 1:
            partner, scale = slots[0], scale / per_density
        else:
            partner, rest = ONE, product(rest, others)
        scale *= event.speed(self.epsilon)
        gate = None if rest == 1 else self._gate(rest, needed, event.key)
        self._add(event.key, scale, (actor, partner), changes, gate)
        if scale > 0 and not isinstance(young, float):
            litter = len(self.transitions) - 1, self._gate(by_cases(young), needed, event.key)
            mean = self._gate(by_cases(product(rest, young)), needed, event.key)
            self._add(event.key, scale, (actor, partner), [(nursery, 1)], mean, litter=litter)
