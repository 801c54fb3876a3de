"""The model that a food web's file writes in its `[equations]` table."""

import math
from dataclasses import replace

from foragesim.meanfield.derived.course import course
from foragesim.meanfield.derived.dynamics import Dynamics, written_dynamics
from foragesim.meanfield.derived.tabulating import solution
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME
from foragesim.scenarios.web.schema import FoodWeb

_FIX = "Keep it from dividing by 0, and from the root or logarithm of a negative number"


def dynamics(scenario: FoodWeb) -> Dynamics:
    """Raises `NoSuchModel` if none is written, and `InputError` if it is undefined at the start."""
    model = written_dynamics(scenario)
    if fault := _undefined(model, 0.0, model.initial):
        raise InputError(f"{scenario.source}: {fault}. {_FIX}.")
    return model


def solve(scenario: FoodWeb) -> Solution:
    model = dynamics(scenario)
    path = course(model, scenario.duration)
    note = f"The written model is the [equations] table of {scenario.source}."
    if scenario.web.events:
        note += " For the one derived from its events, solve or validate with --model classical."
    solved, point = replace(solution("written", path), notes=(note,)), path.undefined
    if point and (fault := _undefined(model, *point[:2])):
        return replace(solved, stopped=f"{fault}; {_FIX.lower()}")
    return solved


def _undefined(model: Dynamics, time: float, state: Floats) -> str | None:
    """Which equation is, in words."""
    values = dict(zip(model.names, state.tolist(), strict=True))
    known = values | {TIME: time}
    known |= {boundary.name: evaluate(boundary.test, known) for boundary in model.boundaries}
    for name, rate in zip(model.names, model.rates, strict=True):
        if not math.isfinite(evaluate(rate, known)):
            where = ", ".join(f"{each} = {density:.6g}" for each, density in values.items())
            return f'equations."{name}\'" is undefined at time {time:.6g}, where {where}'
    return None
