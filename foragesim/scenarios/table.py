"""A community as a table of transitions: a change of counts, a rate, and a gate.

The one table drives the `exact` and `leap` engines and the structured mean field.
"""

import math
from dataclasses import dataclass

import numpy as np

from foragesim.scenarios.census import ONE, Census, Hold
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import TIE, DietRule, fitness_margin


@dataclass(frozen=True)
class Threshold:
    """A diet decision on plenty = Σ weight × count.

    Its value is `plenty < 1` when `precision` is infinite, and else 1/(1 + plenty^precision).
    """

    weights: dict[int, float]
    precision: float


@dataclass(frozen=True)
class Term:
    """coefficient × count[slot] × the value of a `Threshold` gate, if it names one."""

    coefficient: float
    slot: int
    gate: int | None = None


@dataclass(frozen=True)
class Fitness:
    """constant + Σ numerator / (1 + Σ denominator)."""

    constant: float
    numerator: tuple[Term, ...]
    denominator: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Move:
    """Open when `target` is the best patch of `choice`, and `origin` is not as good.

    A patch is as good as the best when its fitness is within `Table.margin` of the highest. Of
    several such patches the first is the best.
    """

    choice: int
    origin: int
    target: int


@dataclass(frozen=True)
class Transition:
    """Fires at coefficient × count[actor] × count[partner] × gate, or × (1 − gate) if `refusal`."""

    name: str
    coefficient: float
    actor: int
    partner: int
    change: dict[int, int]
    gate: int | None = None
    refusal: bool = False


class Table:
    """The transitions of a community at one size and ε, or of a feeding trial in it."""

    def __init__(
        self, scenario: Community, size: float, epsilon: float, hold: Hold | None = None
    ) -> None:
        self.parameters = Parameters.of(scenario)
        self.census = Census(self.parameters, size, epsilon)
        self.epsilon = epsilon
        self.hold = hold
        self.margin = fitness_margin(self.parameters)
        self.transitions: list[Transition] = []
        self.gates: list[Threshold | Move] = []  # thresholds come first
        self.choices: list[tuple[Fitness, ...]] = []  # a fitness for each patch
        # For each prey and patch, a fixed attack probability and the gate that multiplies it.
        self._diet: dict[tuple[int, int], tuple[float, int | None]] = {}

        for patch in range(self.parameters.patches):
            rule = DietRule.of(self.parameters, patch)
            for prey in self._prey_in(patch):
                self._add_diet(rule, prey, patch)
                self._add_feeding(prey, patch)
                if hold is None:
                    self._add_prey_growth(prey, patch)
            if hold is None:
                self._add_predator_deaths(patch)
        if self.parameters.patches > 1:
            self._add_predator_moves()
            for prey in np.flatnonzero(self.parameters.mobile).tolist():
                self._add_prey_moves(prey)

    def _prey_in(self, patch: int) -> list[int]:
        return np.flatnonzero(self.parameters.present[:, patch]).tolist()

    def _add(
        self,
        name: str,
        coefficient: float,
        actors: tuple[int, int],
        changes: list[tuple[int, int]],
        gate: int | None = None,
        refusal: bool = False,
    ) -> None:
        net: dict[int, int] = {}
        for slot, step in changes:
            net[int(slot)] = net.get(int(slot), 0) + step
        change = {slot: step for slot, step in net.items() if step}
        if coefficient > 0:
            actor, partner = map(int, actors)
            self.transitions.append(
                Transition(name, float(coefficient), actor, partner, change, gate, refusal)
            )

    def _add_diet(self, rule: DietRule, prey: int, patch: int) -> None:
        per_count = rule.weights[prey] / self.census.prey_per_density
        if math.isinf(rule.precision):
            per_count = per_count / (1 - TIE)
        weights = {int(self.census.prey[k, patch]): float(w) for k, w in enumerate(per_count) if w}
        self._diet[prey, patch] = float(rule.ceiling[prey]), len(self.gates) if weights else None
        if weights:
            self.gates.append(Threshold(weights, rule.precision))

    def _add_feeding(self, prey: int, patch: int) -> None:
        parameters, census = self.parameters, self.census
        free, searcher = census.prey[prey, patch], census.searching[patch]
        ceiling, gate = self._diet[prey, patch]
        pair = (searcher, free)
        meeting = parameters.search_rate[prey, patch] / census.predators_per_density
        rejected = [(census.rejections[prey], 1)]
        self._add("rejection", meeting * (1 - ceiling), pair, rejected)
        if gate is not None:
            self._add("rejection", meeting * ceiling, pair, rejected, gate, refusal=True)

        replaced = self.hold == "free" or (self.hold is None and parameters.constant[prey])
        capture = [(census.attacks[prey], 1), (free, 0 if replaced else -1)]
        meal_end = [(free, 1)] if self.hold == "total" else []
        brood = 0.0 if self.hold else self.epsilon * parameters.conversion[prey, patch]
        litters = ((math.floor(brood), 1 - brood % 1), (math.floor(brood) + 1, brood % 1))
        handling_time = self.epsilon * parameters.handling_time[prey, patch]
        if handling_time == 0:
            for young, chance in litters:
                meal = [*capture, *meal_end, (searcher, young)]
                self._add("meal", meeting * ceiling * chance, pair, meal, gate)
            return
        handler = census.handling[prey, patch]
        seizing = [*capture, (searcher, -1), (handler, 1)]
        self._add("capture", meeting * ceiling, pair, seizing, gate)
        for young, chance in litters:
            release = [*meal_end, (handler, -1), (searcher, 1 + young)]
            self._add("end of handling", chance / handling_time, (handler, ONE), release)

    def _add_prey_growth(self, prey: int, patch: int) -> None:
        parameters, slot = self.parameters, self.census.prey[prey, patch]
        growth, turnover = parameters.growth_rate[prey, patch], parameters.death_rate[prey, patch]
        crowding = growth / parameters.capacity[prey, patch] / self.census.prey_per_density
        self._add("prey birth", max(growth, 0) + turnover, (slot, ONE), [(slot, 1)])
        self._add("prey death", max(-growth, 0) + turnover, (slot, ONE), [(slot, -1)])
        # With r < 0 the logistic term −r x²/K is a gain.
        self._add("crowding", abs(crowding), (slot, slot), [(slot, -1 if growth > 0 else 1)])

    def _add_predator_deaths(self, patch: int) -> None:
        handlers = [slot for slot in self.census.handling[:, patch] if slot > 0]
        for slot in (self.census.searching[patch], *handlers):
            self._add("predator death", self.parameters.mortality[patch], (slot, ONE), [(slot, -1)])

    def _add_predator_moves(self) -> None:
        parameters, searching = self.parameters, self.census.searching
        if parameters.patch_shares is not None:
            for origin in searching:
                for target, share in zip(searching, parameters.patch_shares, strict=True):
                    if origin != target:
                        step = [(origin, -1), (target, 1)]
                        self._add("predator move", share / self.epsilon, (origin, ONE), step)
            return

        def terms(per_attack: np.ndarray, patch: int) -> tuple[Term, ...]:
            rates = parameters.search_rate * per_attack / self.census.prey_per_density
            return tuple(
                self._attack_term(rates[prey, patch], self.census.prey[prey, patch], prey, patch)
                for prey in self._prey_in(patch)
                if rates[prey, patch]
            )

        fitness = [
            Fitness(-float(m), terms(parameters.conversion, j), terms(parameters.handling_time, j))
            for j, m in enumerate(parameters.mortality)
        ]
        self._add_choice("predator move", searching, fitness)

    def _add_prey_moves(self, prey: int) -> None:
        parameters, census = self.parameters, self.census
        fitness = []
        for patch in range(parameters.patches):
            growth = float(parameters.growth_rate[prey, patch])
            crowding = growth / parameters.capacity[prey, patch] / census.prey_per_density
            risk = parameters.search_rate[prey, patch] / census.predators_per_density
            losses = (
                Term(-float(crowding), int(census.prey[prey, patch])),
                self._attack_term(-risk, census.searching[patch], prey, patch),
            )
            fitness.append(Fitness(growth, tuple(term for term in losses if term.coefficient)))
        self._add_choice("prey move", census.prey[prey], fitness)

    def _attack_term(self, coefficient: float, slot: int, prey: int, patch: int) -> Term:
        ceiling, gate = self._diet[prey, patch]
        return Term(float(coefficient * ceiling), int(slot), gate)

    def _add_choice(self, name: str, slots: np.ndarray, fitness: list[Fitness]) -> None:
        for origin, here in enumerate(slots):
            for target, there in enumerate(slots):
                if origin != target:
                    step = [(here, -1), (there, 1)]
                    self._add(name, 1 / self.epsilon, (here, ONE), step, len(self.gates))
                    self.gates.append(Move(len(self.choices), origin, target))
        self.choices.append(tuple(fitness))
