"""The model on trial: the scenario's own, another scenario's, or a user's equations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from foragesim.comparison.distance import densities
from foragesim.comparison.kinds import restarts_of, solve_model
from foragesim.comparison.restarts import Pair, Restarts
from foragesim.meanfield.solution import Solution
from foragesim.meanfield.user_equations import solve_equations
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.errors import InputError


@dataclass(frozen=True)
class Target:
    name: str  # as it reads in a sentence
    solution: Solution
    path: Floats  # [sample, species]
    scenario: Scenario  # of the individuals
    judged: Any  # a scenario, or equations
    epsilon: float | None

    @cached_property
    def _restarts(self) -> Restarts:
        return restarts_of(self.judged if isinstance(self.judged, Scenario) else self.scenario)

    @property
    def is_own_classical(self) -> bool:
        return self.judged is self.scenario and self.solution.model == "classical"

    @property
    def follows_every_stage(self) -> bool:
        """Whether the model has the same variables as the individuals."""
        stages = restarts_of(self.scenario).variables
        if not isinstance(self.judged, Scenario):
            return len(stages) == len(self.scenario.species)
        return self._restarts.variables == stages and set(stages) <= set(self.solution.frame)

    def restarted(self, time: float, start: Mapping[str, float], timing: dict) -> Solution:
        """From other densities, with `time` as its time 0."""
        scenario = self._restarts.at(time, start, timing)
        if isinstance(self.judged, Scenario):
            return solve_model(scenario, self.solution.model, self.epsilon)
        return solve_equations(self.judged, scenario, time)

    def intakes(self, solution: Solution) -> dict[Pair, Floats]:
        """Those that the model states, along one of its solutions."""
        stated = isinstance(self.judged, Scenario)
        return self._restarts.predicted_intakes(solution) if stated else {}


def find_target(scenario: Scenario, against: Any, model: str, epsilon: float | None) -> Target:
    """`against` is `None`, a scenario, or equations. A structured model needs `epsilon`."""
    judged = scenario if against is None else against
    if isinstance(judged, Scenario):
        if against is not None:
            _require_same_species(scenario, against)
            judged = against.as_model_of(scenario)
        solution = solve_model(judged, model, epsilon)
        name = f"the {solution.model} model" + (f" of {against.source}" if against else "")
        if against and judged.initial_densities != against.initial_densities:
            moved = f"It starts from the densities of {scenario.source}, as the individuals do."
            solution = replace(solution, notes=(*solution.notes, moved))
    else:
        solution, name = solve_equations(against, scenario), "your model"
    path = densities(solution.frame, scenario.species, len(scenario.times))
    return Target(name, solution, path, scenario, judged, epsilon)


def _require_same_species(scenario: Scenario, other: Scenario) -> None:
    if set(other.species) != set(scenario.species) or other.continuous != scenario.continuous:
        raise InputError(
            f"{other.source}: its species are {', '.join(other.species)}, but those of "
            f"{scenario.source} are {', '.join(scenario.species)}. Give both the same prey names "
            "and predator names, and the same kind of time: continuous, or generations."
        )
