"""A user's own equations, solved from a scenario's start at its times."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.system import PiecewiseSystem, solve_piecewise
from foragesim.meanfield.solution import Solution, one_segment
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError

_NAME = "user's"


def solve_equations(equations: Any, scenario: Scenario) -> Solution:
    """`equations` is a `PiecewiseSystem` or `f(time, densities)`, on the scenario's species.

    In discrete generations `f` returns the next densities, and otherwise their rates of change.
    """
    continuous = scenario.continuous
    if not (callable(equations) or (continuous and isinstance(equations, PiecewiseSystem))):
        raise InputError(
            f"against: {equations!r} is no model of this scenario. Give a scenario, a function of "
            "(time, densities), or for continuous time a PiecewiseSystem."
        )
    if not continuous:
        return _iterate(equations, scenario)
    system = PiecewiseSystem(equations) if callable(equations) else equations
    path = solve_piecewise(system, scenario.initial_densities, float(scenario.times[-1]))
    times = scenario.times[scenario.times <= path.end]
    stopped = None if path.outcome is Outcome.FINISHED else path.outcome.message.rstrip(".")
    return Solution(_NAME, _frame(scenario, path(times)), path.segments, stopped)


def _iterate(advance: Callable[..., Any], scenario: Scenario) -> Solution:
    states, stopped = [np.array(scenario.initial_densities)], None
    for generation in scenario.times[:-1]:
        following = np.array(advance(generation, states[-1].copy()), dtype=float)
        if following.shape != states[0].shape:
            raise InputError(f"against: return one density for each of {scenario.species}.")
        if not np.isfinite(following).all():
            stopped = f"a density stopped being finite after generation {generation:g}"
            break
        states.append(following)
    segments = one_segment(len(states) - 1, "map")
    return Solution(_NAME, _frame(scenario, np.array(states)), segments, stopped)


def _frame(scenario: Scenario, states: np.ndarray) -> pd.DataFrame:
    columns = dict(zip(scenario.species, states.T, strict=True))
    return pd.DataFrame({"time": scenario.times[: len(states)]} | columns)
