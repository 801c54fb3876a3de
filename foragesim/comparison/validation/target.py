"""The model on trial: the scenario's own, another scenario's, or a user's equations."""

from dataclasses import dataclass, replace
from typing import Any

from foragesim.comparison.distance import densities
from foragesim.comparison.kinds import solve_model
from foragesim.meanfield.solution import Solution
from foragesim.meanfield.user_equations import solve_equations
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.errors import InputError


@dataclass(frozen=True)
class Target:
    name: str  # as it reads in a sentence
    solution: Solution
    path: Floats  # [sample, species]


def find_target(scenario: Scenario, against: Any, model: str, epsilon: float | None) -> Target:
    """`against` is `None`, a scenario, or equations. A structured model needs `epsilon`."""
    if against is None or isinstance(against, Scenario):
        judged = scenario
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
    return Target(name, solution, densities(solution.frame, scenario.species, len(scenario.times)))


def _require_same_species(scenario: Scenario, other: Scenario) -> None:
    if set(other.species) != set(scenario.species) or other.continuous != scenario.continuous:
        raise InputError(
            f"{other.source}: its species are {', '.join(other.species)}, but those of "
            f"{scenario.source} are {', '.join(scenario.species)}. Give both the same prey names "
            "and predator names, and the same kind of time: continuous, or generations."
        )
