"""A user's own equations, solved from a scenario's start at its times."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.returned import numbers
from foragesim.meanfield.filippov.system import PiecewiseSystem, accepts, solve_piecewise
from foragesim.meanfield.solution import Solution, one_segment
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.errors import InputError

_NAME = "user's"


def solve_equations(equations: Any, scenario: Scenario, start: float = 0.0) -> Solution:
    """`equations` is a `PiecewiseSystem` or `f(time, densities)`, on the scenario's species.

    In discrete generations `f` returns the next densities, and otherwise their rates of change.
    `start` is the time on the equations' clock at which the scenario begins.
    """
    continuous = scenario.continuous
    if not (callable(equations) or (continuous and isinstance(equations, PiecewiseSystem))):
        raise InputError(
            f"against: {equations!r} is no model of this scenario. Give a scenario, a function of "
            "(time, densities), or for continuous time a PiecewiseSystem."
        )
    if callable(equations) and not (
        accepts(equations, 2) or (continuous and accepts(equations, 3))
    ):
        raise InputError(
            "against: your function cannot be called as f(time, densities). Give it those two "
            f"arguments. The densities come as one list: {', '.join(scenario.species)}."
        )
    if not continuous:
        advance = _checked(equations, scenario, "next density", "in generation")
        return _iterate(lambda time, densities: advance(start + time, densities), scenario)
    system = PiecewiseSystem(equations) if callable(equations) else equations
    field = _checked(system.field, scenario, "rate of change", "at time")
    plain = not system.surfaces and accepts(system.field, 2)
    system = replace(system, field=field if plain else lambda t, x, above: field(t, x, above))
    times = start + scenario.times
    path = solve_piecewise(system, scenario.initial_densities, (start, float(times[-1])))
    times = times[times <= path.end]
    stopped = None if path.outcome is Outcome.FINISHED else path.outcome.message.rstrip(".")
    return Solution(_NAME, _frame(scenario, path(times)), path.segments, stopped)


def _checked(
    function: Callable[..., Any], scenario: Scenario, each: str, when: str
) -> Callable[..., Floats]:
    """The same function, refusing any result that is not one number for each species."""
    species, continuous = scenario.species, scenario.continuous
    started = not continuous

    def call(time: float, *rest: Any) -> Floats:
        nonlocal started
        result = function(time, *rest)
        found = numbers(result, len(species))
        if found is None or not (started or np.isfinite(found).all()):
            raise InputError(
                f"against: your equations gave {result!r} {when} {time:.6g}. Return a list of "
                f"{len(species)} finite numbers, the {each} of each of: {', '.join(species)}."
            )
        started = True  # later on, a result that is not finite only ends the solution
        return found

    return call


def _iterate(advance: Callable[..., Any], scenario: Scenario) -> Solution:
    states, stopped = [np.array(scenario.initial_densities)], None
    for generation in scenario.times[:-1]:
        following = advance(generation, states[-1].copy())
        if not np.isfinite(following).all():
            stopped = f"a density stopped being finite after generation {generation:g}"
            break
        states.append(following)
    segments = one_segment(len(states) - 1, "map")
    return Solution(_NAME, _frame(scenario, np.array(states)), segments, stopped)


def _frame(scenario: Scenario, states: np.ndarray) -> pd.DataFrame:
    columns = dict(zip(scenario.species, states.T, strict=True))
    return pd.DataFrame({"time": scenario.times[: len(states)]} | columns)
