"""The conditions of a feeding trial: what is held fixed, and what should be eaten."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from foragesim.comparison.kinds import given, kind_of, part
from foragesim.comparison.sizing import Planner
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
    states: dict[str, float]  # densities, by result column, for foreseeing the cost
    settling: float  # the time, at ε = 1, in which the start is forgotten by a factor e
    given: Any  # what the agents are handed


@dataclass(frozen=True)
class Conditions(ABC):
    """A trial holds a `stock`: a density for each of `variables`, the consumer's included."""

    scenario: Scenario
    hold: Hold
    consumer: str
    varied: str  # the prey whose density `stock` sets
    predators: float  # the consumer's density in those stocks
    epsilon: float

    curve_points: ClassVar[int] = 400  # how many predictions a figure can afford
    literal: ClassVar[bool] = False  # whether ε is 1 unless another is asked for

    @classmethod
    def pair(cls, scenario: Any, consumer: str | None, prey: str | None) -> tuple[str, str]:
        """The consumer and the prey that varies, of which the user may have named either."""
        require_among("--consumer", consumer, [scenario.consumer], "eats nothing here")
        require_among("--prey", prey, scenario.food, "is no prey here")
        return scenario.consumer, prey or scenario.food[0]

    @abstractmethod
    def require_holdable(self, *, stated: bool) -> None:
        """Refuses what cannot be held as asked. Unless `stated`, nobody gave `predators`."""

    @property
    def variables(self) -> tuple[str, ...]:
        return self.scenario.species

    @property
    def prey(self) -> tuple[str, ...]:
        """Those whose intakes are measured."""
        return self.scenario.food

    @property
    def intake_columns(self) -> list[str]:
        return [f"intake_{name}" for name in self.prey]

    @property
    def interacts(self) -> bool:
        """Whether individuals depend on one another, so that their number matters."""
        return self.hold == "total"

    @property
    def capture_weight(self) -> float:
        """What one capture counts for in the equations, at a size of 1."""
        return self.epsilon

    @property
    @abstractmethod
    def prediction_name(self) -> str: ...

    @property
    def chooses_diet(self) -> bool:
        return False

    def counted_finely(self, stocks: Floats) -> Floats:
        """The densities whose whole numbers a smaller ε makes finer at no cost."""
        return np.empty(0)

    def stock(self, density: float) -> Floats:
        """With the varied prey at `density`, the consumer at `predators`, and the rest as given."""
        held = dict(zip(self.variables, self.scenario.initial_densities, strict=True))
        return np.array([*(held | {self.consumer: self.predators, self.varied: density}).values()])

    def stocks(self, densities: Sequence[float] | Floats) -> Floats:
        """[trial, variable], from densities of the varied prey. Whole stocks stay as they are."""
        return np.array([each if np.ndim(each) else self.stock(each) for each in densities])

    def density(self, stock: Floats, species: str) -> float:
        return float(stock[self.variables.index(species)])

    def per_size(self, stock: Floats) -> Floats:
        """The individuals that a stock stands for, at a size of 1."""
        return self.scenario.headcounts(stock, 1.0, self.epsilon)

    def scarcest(self, stocks: Floats) -> float:
        """The fewest individuals at a size of 1, of any whose number matters."""
        if not self.interacts:
            return min(self.density(stock, self.consumer) for stock in stocks)
        counts = self.per_size(stocks)
        return float(counts[counts > 0].min())

    def best_shared(self, stock: Floats) -> tuple[Floats, Floats]:
        """Intakes and preferences under the best shared strategy, where total prey are held."""
        raise NotImplementedError

    def as_counted(self, stock: Floats, size: float) -> Floats:
        """The stock that whole numbers of individuals make at this size."""
        return stock

    @abstractmethod
    def predict(self, stock: Floats) -> Feeding: ...

    def intake(self, stock: Floats) -> Floats:
        """The prediction on trial."""
        return self.predict(stock).intake

    @abstractmethod
    def values(self, stock: Floats) -> dict[str, Any]:
        """The scenario's keys that agents need to start from this stock."""


@dataclass(frozen=True)
class CommunityConditions(Conditions):
    scenario: Community

    def require_holdable(self, *, stated: bool) -> None:
        scenario, hold = self.scenario, self.hold
        if hold == "total" and scenario.patches > 1:
            raise _has_patches(scenario)
        if hold == "total" and not stated:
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

    @property
    def prediction_name(self) -> str:
        if self.hold == "total":
            return (
                "the handled-prey response F(x, y)"
                if len(self.prey) == 1
                else "the balance of free and handled prey"
            )
        name = "Holling's type II" if self.parameters.handling_time.any() else "the linear response"
        if self.chooses_diet:
            name += f" with the {self.parameters.diet} diet"
        return name + (" over the patches in use" if self.parameters.patches > 1 else "")

    def counted_finely(self, stocks: Floats) -> Floats:
        return stocks[:, :-1] if self.scenario.space is None else np.empty(0)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.of(self.scenario)

    @property
    def chooses_diet(self) -> bool:
        patches = range(self.parameters.patches)
        return any(rules.DietRule.of(self.parameters, patch).weights.any() for patch in patches)

    def values(self, stock: Floats) -> dict[str, Any]:
        prey = self.scenario.as_dict()["prey"]
        for name in self.prey:
            prey[name]["initial"] = self.density(stock, name)
        return {"prey": prey, "predator.initial": self.density(stock, self.consumer)}

    def as_counted(self, stock: Floats, size: float) -> Floats:
        per_density = size * self.per_size(np.ones_like(stock))
        return np.round(stock * per_density) / per_density

    def predict(self, stock: Floats) -> Feeding:
        balance = self._with_total if self.hold == "total" else self._with_free
        return balance(stock[:-1], float(stock[-1]))

    def best_shared(self, stock: Floats) -> tuple[Floats, Floats]:
        """Intakes and preferences at the optimum of Křivan & Vrkoč's eq. 8."""
        best = shared_optimum(self.parameters, stock[:-1], self.epsilon * stock[-1])
        return best.intake, best.preference

    def _with_free(self, prey: Floats, predators: float) -> Feeding:
        parameters = replace(self.parameters, initial=prey, predators=predators)
        start = balanced_start(parameters)
        met = parameters.search_rate * start.prey * start.searching / predators
        intake = (rules.preferences(parameters, start.prey) * met).sum(axis=1)
        preference = intake / np.where(met.any(axis=1), met.sum(axis=1), np.nan)
        searching = start.searching.sum()
        moving = predators / searching if parameters.patches > 1 else 0.0
        settling = self._longest_meal(intake) + moving
        return Feeding(intake, preference, {"searching": searching}, settling, start)

    def _with_total(self, prey: Floats, predators: float) -> Feeding:
        steady = individual_balance(self.parameters, prey, self.epsilon * predators)
        busy = steady.intake * self.parameters.handling_time[:, 0]
        searching = max(1 - busy.sum(), 0.0) * predators
        start = Start(steady.free[:, None], np.array([searching]), busy[:, None] * predators)
        settling = self._longest_meal(steady.intake)
        return Feeding(steady.intake, steady.preference, {"searching": searching}, settling, start)

    def _longest_meal(self, intake: Floats) -> float:
        handling_time = self.parameters.handling_time * self.parameters.present
        return float(handling_time[intake > 0].max(initial=0))


@dataclass(frozen=True)
class LeavingConditions(Conditions):
    scenario: PatchLeaving

    curve_points = 40
    prediction_name = "Green's rate for this leaving rule"

    def require_holdable(self, *, stated: bool) -> None:
        if self.hold == "total":
            raise _has_patches(self.scenario)

    @cached_property
    def strategy(self) -> Any:
        return given(self.scenario)

    def values(self, stock: Floats) -> dict[str, Any]:
        prey, values = self.scenario.prey, {"prey.initial": float(stock[0])}
        if prey.exponent:
            values["prey.aggregation_at"] = prey.aggregation_at or prey.initial
        return values | {"predator.initial": float(stock[1])}

    def predict(self, stock: Floats) -> Feeding:
        from foragesim.meanfield.leaving.model import functional_response

        if stock[0] > self.strategy.ceilings[-1]:
            raise InputError(f"--densities: {self.strategy.outgrown}. Give lower densities.")
        predator = self.scenario.predator
        visit = predator.travel_time + 1 + predator.handling_time * stock[0]
        intake = functional_response(self.scenario, stock[:1])
        # The engines bring their foragers to a steady state before time 0, so less is needed here.
        return Feeding(
            intake, np.full(1, np.nan), {"searching": stock[1]}, visit / 4, self.strategy
        )


def conditions_for(
    scenario: Scenario,
    hold: str = "free",
    predators: float | None = None,
    epsilon: float | None = None,
    consumer: str | None = None,
    prey: str | None = None,
) -> Conditions:
    """Refuses scenarios that cannot be held as asked."""
    if hold not in ("free", "total"):
        raise InputError(f"--hold: '{hold}' is unknown. {suggestion(str(hold), ('free', 'total'))}")
    if (trials := kind_of(scenario).trials) is None:
        raise InputError(
            f"{scenario.source}: {scenario.kind} scenarios go by generations and have no feeding "
            "rate to measure. Use run to see their attacks, or a community scenario."
        )
    scenario.require_individuals()
    kind = part(trials)
    consumer, prey = kind.pair(scenario, consumer, prey)
    predators = predators or scenario.initial_densities[scenario.species.index(consumer)]
    epsilon = epsilon or (1.0 if hold == "total" or kind.literal else Planner(scenario).epsilon)
    conditions = kind(scenario, hold, consumer, prey, predators or 1.0, epsilon)
    conditions.require_holdable(stated=bool(predators))
    return conditions


def require_among(option: str, name: str | None, known: Iterable[str], problem: str) -> None:
    if name is not None and name not in (known := [*dict.fromkeys(known)]):
        raise InputError(f"{option}: '{name}' {problem}. {suggestion(str(name), known)}")


def _has_patches(scenario: Scenario) -> InputError:
    return InputError(
        f"--hold total: {scenario.source} has patches, and the response to total prey is "
        "known for one patch only. Use --hold free."
    )
