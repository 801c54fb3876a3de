"""A community as a table of transitions."""

import math
from typing import Any

import numpy as np

from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ABSENT, ONE, Census, Hold
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import TIE, DietRule, fitness_margin
from foragesim.scenarios.table import Choice, Fitness, Move, Table, Term, Threshold


class CommunityTable(Table):
    census: Census

    def __init__(
        self, scenario: Community, size: float, epsilon: float, hold: Hold | None, _infinite: bool
    ) -> None:
        super().__init__(epsilon)
        self.parameters = parameters = Parameters.of(scenario)
        self.census, self.hold = Census(parameters, size, epsilon), hold
        self.margin = fitness_margin(parameters)
        self.turnover = max(parameters.mortality.max(), np.abs(parameters.growth_rate).max())
        self.restless = frozenset(np.flatnonzero(parameters.mobile).tolist())
        self.searchers = tuple(self.census.searching.tolist())
        self.tally_columns = tuple(
            f"{tally}_{name}" for tally in ("attacks", "encounters") for name in parameters.names
        )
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

    def along(self, path: Any) -> tuple[Floats, Floats]:
        parameters, census = self.parameters, self.census
        counts, gates = np.zeros((census.slots, len(path))), np.zeros((len(self.gates), len(path)))

        def column(name: str, otherwise: float) -> Floats:
            values = path[name].to_numpy() if name in path else np.full(len(path), np.nan)
            return np.where(np.isnan(values), otherwise, values)

        def share(name: str, patch: int) -> Floats:
            return column(f"{name}_share_{patch + 1}", 1 / parameters.patches)

        counts[ONE] = 1
        for patch, slot in enumerate(census.searching):
            searching = column("searching", 0) * census.predators_per_density
            counts[slot] = searching * share("predator", patch)
        for (prey, patch), (_, gate) in self._diet.items():
            name = parameters.names[prey]
            density = column(name, 0) * (share(name, patch) if parameters.mobile[prey] else 1.0)
            counts[census.prey[prey, patch]] = density * census.prey_per_density
            preference = column(f"preference_{name}", 1)
            if gate is not None:
                gates[gate] = preference
            if (handler := census.handling[prey, patch]) != ABSENT:
                busy = parameters.search_rate[prey, patch] * parameters.handling_time[prey, patch]
                counts[handler] = busy * preference * density * counts[census.searching[patch]]
        for row, move in zip(gates, self.gates, strict=True):
            if isinstance(move, Move):  # a patch is the best for about as long as its share says
                row[:] = share(self.choices[move.choice].mover, move.target)
        return counts, gates

    def _prey_in(self, patch: int) -> list[int]:
        return np.flatnonzero(self.parameters.present[:, patch]).tolist()

    def _add_diet(self, rule: DietRule, prey: int, patch: int) -> None:
        per_count = rule.weights[prey] / self.census.prey_per_density
        if math.isinf(rule.precision):
            per_count = per_count / (1 - TIE)
        weights = {int(self.census.prey[k, patch]): float(w) for k, w in enumerate(per_count) if w}
        self._diet[prey, patch] = float(rule.ceiling[prey]), len(self.gates) if weights else None
        if weights:
            parameters = self.parameters
            place = f" in patch {patch + 1}" if parameters.patches > 1 else ""
            met = parameters.search_rate[prey, patch] > 0
            response = self.epsilon * parameters.handling_time[:, patch].max() if met else math.inf
            subject = parameters.names[prey] + place if met else ""
            self.gates.append(Threshold(weights, rule.precision, subject, response))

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
        self._add_choice("predator", searching, fitness, 1 + parameters.handling_time.max())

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
        self._add_choice(parameters.names[prey], census.prey[prey], fitness, 1)

    def _attack_term(self, coefficient: float, slot: int, prey: int, patch: int) -> Term:
        ceiling, gate = self._diet[prey, patch]
        return Term(float(coefficient * ceiling), int(slot), gate)

    def _add_choice(
        self, mover: str, slots: np.ndarray, fitness: list[Fitness], wait: float
    ) -> None:
        for origin, here in enumerate(slots):
            for target, there in enumerate(slots):
                if origin != target:
                    step = [(here, -1), (there, 1)]
                    self._add("move", 1 / self.epsilon, (here, ONE), step, len(self.gates))
                    self.gates.append(Move(len(self.choices), origin, target))
        self.choices.append(
            Choice(mover, tuple(slots.tolist()), tuple(fitness), self.epsilon * wait)
        )
