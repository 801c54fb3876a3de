"""A scenario as the arena of a feeding trial: what is held there, and what should be eaten."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from foragesim.meanfield import models
from foragesim.meanfield.closed_forms.total_prey_diet import individual_balance, shared_optimum
from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.census import Hold
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.start import Start, balanced_start


@dataclass(frozen=True)
class Feeding:
    """The predicted steady state of one trial. Arrays are indexed by prey."""

    intake: Floats  # per predator
    preference: Floats  # attacks per encounter; NaN for prey that are never met
    searching: float  # the share of predators
    settling: float  # the time, at ε = 1, in which the start is forgotten by a factor e
    given: Any  # what the agents are handed


@dataclass(frozen=True)
class Arena(ABC):
    scenario: Scenario
    hold: Hold
    predators: float
    epsilon: float

    @property
    def prey(self) -> tuple[str, ...]:
        return self.scenario.species[:-1]

    def stock(self, density: float) -> Floats:
        """Every prey's density when the first is held at `density`."""
        return np.array([density, *self.scenario.initial_densities[1:-1]])

    def as_counted(self, stock: Floats, size: float) -> tuple["Arena", Floats]:
        """The arena and the stock that whole numbers of individuals make at this size."""
        return self, stock

    @abstractmethod
    def predict(self, stock: Floats) -> Feeding: ...

    @abstractmethod
    def values(self, density: float) -> dict[str, Any]:
        """The scenario's keys that put the first prey at `density`."""


@dataclass(frozen=True)
class CommunityArena(Arena):
    scenario: Community

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.of(self.scenario)

    @property
    def chooses_diet(self) -> bool:
        patches = range(self.parameters.patches)
        return any(rules.DietRule.of(self.parameters, patch).weights.any() for patch in patches)

    def values(self, density: float) -> dict[str, Any]:
        prey = self.scenario.as_dict()["prey"]
        prey[self.prey[0]]["initial"] = density
        return {"prey": prey}

    def as_counted(self, stock: Floats, size: float) -> tuple[Arena, Floats]:
        per_density = size / self.epsilon
        arena = replace(self, predators=round(self.predators * size) / size)
        return arena, np.round(stock * per_density) / per_density

    def predict(self, stock: Floats) -> Feeding:
        return self._with_total(stock) if self.hold == "total" else self._with_free(stock)

    def best_shared(self, stock: Floats) -> tuple[Floats, Floats]:
        """Intakes and preferences at the optimum of Křivan & Vrkoč's eq. 8."""
        best = shared_optimum(self.parameters, stock, self.epsilon * self.predators)
        return best.intake, best.preference

    def _with_free(self, stock: Floats) -> Feeding:
        parameters = replace(self.parameters, initial=stock, predators=self.predators)
        start = balanced_start(parameters)
        met = parameters.search_rate * start.prey * start.searching / self.predators
        intake = (rules.preferences(parameters, start.prey) * met).sum(axis=1)
        preference = intake / np.where(met.any(axis=1), met.sum(axis=1), np.nan)
        searching = start.searching.sum() / self.predators
        moving = 1 / searching if parameters.patches > 1 else 0.0
        return Feeding(intake, preference, searching, self._longest_meal(intake) + moving, start)

    def _with_total(self, stock: Floats) -> Feeding:
        steady = individual_balance(self.parameters, stock, self.epsilon * self.predators)
        busy = steady.intake * self.parameters.handling_time[:, 0]
        searching = max(1 - busy.sum(), 0.0)
        start = Start(
            steady.free[:, None],
            np.array([searching * self.predators]),
            busy[:, None] * self.predators,
        )
        settling = self._longest_meal(steady.intake)
        return Feeding(steady.intake, steady.preference, searching, settling, start)

    def _longest_meal(self, intake: Floats) -> float:
        handling_time = self.parameters.handling_time * self.parameters.present
        return float(handling_time[intake > 0].max(initial=0))


@dataclass(frozen=True)
class LeavingArena(Arena):
    scenario: PatchLeaving

    @cached_property
    def strategy(self) -> Any:
        return models.given(self.scenario)

    def values(self, density: float) -> dict[str, Any]:
        prey, values = self.scenario.prey, {"prey.initial": density}
        if prey.aggregation_law == "proportional":
            values["prey.aggregation_at"] = prey.aggregation_at or prey.initial
        return values

    def predict(self, stock: Floats) -> Feeding:
        from foragesim.meanfield.leaving.model import functional_response

        if stock[0] > self.strategy.ceilings[-1]:
            raise InputError(f"--densities: {self.strategy.outgrown}. Give lower densities.")
        predator = self.scenario.predator
        visit = predator.travel_time + 1 + predator.handling_time * stock[0]
        intake = functional_response(self.scenario, stock)
        # The engines bring their foragers to a steady state before time 0, so less is needed here.
        return Feeding(intake, np.full(1, np.nan), 1.0, visit / 4, self.strategy)


def arena_for(scenario: Scenario, hold: str, predators: float | None, epsilon: float) -> Arena:
    """Refuses scenarios that cannot be held as asked."""
    if hold not in ("free", "total"):
        raise InputError(f"--hold: '{hold}' is unknown. {suggestion(str(hold), ('free', 'total'))}")
    if not isinstance(scenario, Community | PatchLeaving):
        raise InputError(
            f"{scenario.source}: {scenario.kind} scenarios go by generations and have no feeding "
            "rate to measure. Use run to see their attacks, or a community scenario."
        )
    predators = predators or scenario.initial_densities[-1]
    if hold == "total":
        if isinstance(scenario, PatchLeaving) or scenario.patches > 1:
            raise InputError(
                f"--hold total: {scenario.source} has patches, and the response to total prey is "
                "known for one patch only. Use --hold free."
            )
        if not predators:
            raise InputError(
                f"--hold total: {scenario.source} starts without predators, and the response "
                "depends on their density. Give --predators."
            )
        return CommunityArena(scenario, "total", predators, epsilon)
    if isinstance(scenario, PatchLeaving):
        return LeavingArena(scenario, "free", predators or 1.0, epsilon)
    if (mobile := Parameters.of(scenario).mobile).any():
        name = scenario.species[mobile.argmax()]
        raise InputError(
            f"{scenario.source}: prey.{name} moves between patches, so a trial cannot hold its "
            "density in each. Replace its movement with a patch."
        )
    return CommunityArena(scenario, "free", predators or 1.0, epsilon)
