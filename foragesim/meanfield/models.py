"""Which mean fields each kind of scenario has.

A model is a module with `solve(scenario)`, or `solve(scenario, epsilon)` if it is structured. A
kind's classical module also has `given(scenario)`: the plain data that its agents start from.
"""

from importlib import import_module
from types import ModuleType
from typing import Any

from foragesim.meanfield.solution import NoSuchModel, Solution
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import suggestion

_MODULES = {
    "community": {"classical": "classical.model", "structured": "structured.model"},
    "patch-leaving": {"classical": "leaving.model"},
    "host-parasitoid": {"classical": "parasitoids"},
}


def model_names(scenario: Scenario) -> list[str]:
    return list(_MODULES[scenario.kind])


def solve_classical(scenario: Scenario) -> Solution:
    """Raises `NoSuchModel` where no classical model can be derived."""
    return _module(scenario, "classical").solve(scenario)


def solve_structured(scenario: Scenario, epsilon: float) -> Solution:
    return _module(scenario, "structured").solve(scenario, epsilon)


def given(scenario: Scenario) -> Any:
    """The computed numbers that agents need, such as the starting split or a stopping rule."""
    return _module(scenario, "classical").given(scenario)


def require_model(scenario: Scenario, model: str) -> None:
    if model not in model_names(scenario):
        raise NoSuchModel(
            f"--model: {scenario.kind} scenarios have no model '{model}'. "
            + suggestion(model, model_names(scenario))
        )


def _module(scenario: Scenario, model: str) -> ModuleType:
    require_model(scenario, model)
    return import_module(f"foragesim.meanfield.{_MODULES[scenario.kind][model]}")
