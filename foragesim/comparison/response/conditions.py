"""The conditions of a feeding trial: what is held fixed, and what should be eaten."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from foragesim.comparison.kinds import given, kind_of, part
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
class Conditions(ABC):
    scenario: Scenario
    hold: Hold
    predators: float
    epsilon: float

    curve_points: ClassVar[int] = 400  # how many predictions a figure can afford

    @classmethod
    @abstractmethod
    def of(cls, scenario: Any, hold: Hold, predators: float, epsilon: float) -> Self:
        """Refuses what cannot be held as asked. `predators` may be 0."""

    @property
    def prey(self) -> tuple[str, ...]:
        """The first is the one whose density varies."""
        return self.scenario.food

    @property
    @abstractmethod
    def prediction_name(self) -> str: ...

    @property
    def chooses_diet(self) -> bool:
        return False

    @property
    def counts_prey(self) -> bool:
        """Whether held prey are a whole number, which a smaller ε makes finer at no cost."""
        return False

    def stock(self, density: float) -> Floats:
        """Every prey's density when the first is held at `density`."""
        initial = dict(zip(self.scenario.species, self.scenario.initial_densities, strict=True))
        return np.array([density, *(initial[name] for name in self.prey[1:])])

    def stocks(self, densities: Sequence[float]) -> Floats:
        return np.array([self.stock(density) for density in densities])

    def best_shared(self, stock: Floats) -> tuple[Floats, Floats]:
        """Intakes and preferences under the best shared strategy, where total prey are held."""
        raise NotImplementedError

    def as_counted(self, stock: Floats, size: float) -> tuple["Conditions", Floats]:
        """The conditions and the stock that whole numbers of individuals make at this size."""
        return self, stock

    @abstractmethod
    def predict(self, stock: Floats) -> Feeding: ...

    @abstractmethod
    def values(self, density: float) -> dict[str, Any]:
        """The scenario's keys that put the first prey at `density`, and the predators at theirs."""


@dataclass(frozen=True)
class CommunityConditions(Conditions):
    scenario: Community

    @classmethod
    def of(cls, scenario: Community, hold: Hold, predators: float, epsilon: float) -> Self:
        if hold == "total" and scenario.patches > 1:
            raise _has_patches(scenario)
        if hold == "total" and not predators:
            raise InputError(
                f"--hold total: {scenario.source} starts without predators, and the response "
                "depends on their density. Give --predators."
            )
        if hold == "free" and (mobile := Parameters.of(scenario).mobile).any():
            name = scenario.species[mobile.argmax()]
            raise InputError(
                f"{scenario.source}: prey.{name} moves between patches, so a trial cannot hold its "
                "density in each. Replace its movement with a patch."
            )
        return cls(scenario, hold, predators or 1.0, epsilon)

    @property
    def prediction_name(self) -> str:
        if self.hold == "total":
            return "F(x, y)" if len(self.prey) == 1 else "the balance of free and handled prey"
        name = "Holling's type II" if self.parameters.handling_time.any() else "the linear response"
        if self.chooses_diet:
            name += f" with the {self.parameters.diet} diet"
        return name + (" over the patches in use" if self.parameters.patches > 1 else "")

    @property
    def counts_prey(self) -> bool:
        return self.scenario.space is None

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
        return {"prey": prey, "predator.initial": self.predators}

    def as_counted(self, stock: Floats, size: float) -> tuple[Conditions, Floats]:
        per_density = size / self.epsilon
        conditions = replace(self, predators=round(self.predators * size) / size)
        return conditions, np.round(stock * per_density) / per_density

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
class LeavingConditions(Conditions):
    scenario: PatchLeaving

    curve_points = 40
    prediction_name = "Green's rate for this leaving rule"

    @classmethod
    def of(cls, scenario: PatchLeaving, hold: Hold, predators: float, epsilon: float) -> Self:
        if hold == "total":
            raise _has_patches(scenario)
        return cls(scenario, hold, predators or 1.0, epsilon)

    @cached_property
    def strategy(self) -> Any:
        return given(self.scenario)

    def values(self, density: float) -> dict[str, Any]:
        prey, values = self.scenario.prey, {"prey.initial": density}
        if prey.aggregation_law == "proportional":
            values["prey.aggregation_at"] = prey.aggregation_at or prey.initial
        return values | {"predator.initial": self.predators}

    def predict(self, stock: Floats) -> Feeding:
        from foragesim.meanfield.leaving.model import functional_response

        if stock[0] > self.strategy.ceilings[-1]:
            raise InputError(f"--densities: {self.strategy.outgrown}. Give lower densities.")
        predator = self.scenario.predator
        visit = predator.travel_time + 1 + predator.handling_time * stock[0]
        intake = functional_response(self.scenario, stock)
        # The engines bring their foragers to a steady state before time 0, so less is needed here.
        return Feeding(intake, np.full(1, np.nan), 1.0, visit / 4, self.strategy)


def conditions_for(
    scenario: Scenario, hold: str, predators: float | None, epsilon: float
) -> Conditions:
    """Refuses scenarios that cannot be held as asked."""
    if hold not in ("free", "total"):
        raise InputError(f"--hold: '{hold}' is unknown. {suggestion(str(hold), ('free', 'total'))}")
    if (trials := kind_of(scenario).trials) is None:
        raise InputError(
            f"{scenario.source}: {scenario.kind} scenarios go by generations and have no feeding "
            "rate to measure. Use run to see their attacks, or a community scenario."
        )
    return part(trials).of(scenario, hold, predators or scenario.consumer_density, epsilon)


def _has_patches(scenario: Scenario) -> InputError:
    return InputError(
        f"--hold total: {scenario.source} has patches, and the response to total prey is "
        "known for one patch only. Use --hold free."
    )
