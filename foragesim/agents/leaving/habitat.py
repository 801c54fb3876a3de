"""What every patch-leaving engine starts from, reports and is expected to cost."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.agents.serial_batch import refuse_custom
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.leaving import GivingUpRule, PatchLeaving, Strategy


@dataclass(frozen=True)
class Habitat:
    """A scenario in counts. In a feeding trial nothing is born, dies or runs out."""

    scenario: PatchLeaving
    strategy: Strategy
    size: float
    epsilon: float
    trial: bool = False

    @classmethod
    def of(cls, setup: Setup[PatchLeaving]) -> Self:
        scenario = setup.scenario
        refuse_custom(setup)
        if setup.hold not in (None, "free"):
            raise InputError("--hold: patch-leaving trials hold the prey in patches. Use free.")
        trial = setup.hold is not None
        return cls(scenario, setup.given, float(setup.size), float(setup.epsilon), trial)

    @property
    def prey_per_density(self) -> float:
        return self.size / self.epsilon

    @property
    def initial_prey(self) -> float:
        exact = self.scenario.prey.initial * self.prey_per_density
        return exact if self.trial else float(round(exact))

    @property
    def initial_predators(self) -> int:
        return round(self.scenario.predator.initial * self.size)

    @property
    def young_per_meal(self) -> float:
        return self.epsilon * self.scenario.predator.conversion

    @property
    def warm_up(self) -> float:
        """Foragers set out one to two of these before time 0, and change nothing until then.

        So time 0 finds them spread over travel, search and handling as they are in the long run.
        It is a whole number of cycles, which spreads even clockwork foragers evenly.
        """
        predator, density = self.scenario.predator, self.scenario.prey.initial
        rule = self.strategy.rule_at(density)
        k = self.strategy.prey.aggregation_for(density)
        rich = density * (1 + 1 / max(k, 0.05))  # prey in the patch that a typical prey is in
        if isinstance(rule, GivingUpRule):
            cycle = predator.travel_time + rule.time + math.log1p(rich * rule.time)
        else:
            cycle, rich = predator.travel_time + rule.longest, rich * rule.longest
        return self.epsilon * cycle * math.ceil(2 + 2 * predator.handling_time * rich / cycle)

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        """Result columns from rows of prey, predators, and captures since the last sample."""
        prey, predators, captures = np.moveaxis(counts, -1, 0)
        effort = np.full_like(predators, np.nan)
        effort[..., 1:] = np.diff(times) * (predators[..., 1:] + predators[..., :-1]) / 2
        return {
            "prey": prey / self.prey_per_density,
            "predator": predators / self.size,
            "intake_prey": captures * self.epsilon / np.where(effort > 0, effort, np.nan),
        }

    def busyness(self, density: Any, intake: Any) -> Any:
        """Roughly the events in a unit of time of one forager, for judging costs."""
        predator = self.scenario.predator
        rule = self.strategy.rule_at(float(np.median(density)) if np.ndim(density) else density)
        if isinstance(rule, GivingUpRule):
            stay = rule.time + 0.8 * np.log1p(density * rule.time)
        else:
            first = rule.leaves_at(0)
            finds_one = density * first / (1 + density * first)
            keeps_up = density / (density + 2 * len(rule.times) + 1e-9)
            stay = first + (rule.longest - first) * np.minimum(finds_one, keeps_up)
        unoccupied = np.maximum(1 - predator.handling_time * intake, 0)
        visits = unoccupied / (stay + predator.travel_time)
        return (2 * visits + intake * (2 if predator.handling_time else 1)) / self.epsilon

    def expected(self, path: pd.DataFrame) -> tuple[float, float, float]:
        """Along `path`: the foragers' events, the prey's, and the most foragers at one time."""
        prey, times = path["prey"].to_numpy(), path["time"].to_numpy()
        foragers = path["predator"].to_numpy() * self.size
        each = self.busyness(prey, path["intake_prey"].bfill().fillna(0).to_numpy())
        foraging = np.trapezoid(each * foragers, times) + 1.5 * self.warm_up * each[0] * foragers[0]
        growth = 0.0 if self.trial else abs(self.scenario.prey.growth_rate)
        breeding = growth * np.trapezoid(prey, times) * self.prey_per_density
        return float(foraging), float(breeding), float(foragers.max())
