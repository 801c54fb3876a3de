"""A food web's derived classical model, and the start that it gives the individuals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foragesim.meanfield.derived import written
from foragesim.meanfield.derived.course import course
from foragesim.meanfield.derived.dynamics import Dynamics, derived_dynamics
from foragesim.meanfield.derived.limits import require_classical, restless_states, unusual_waits
from foragesim.meanfield.derived.tabulating import solution
from foragesim.meanfield.derived.validity import require_valid_along, require_valid_at
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import balanced_start

_LOOKS = 8  # for a second equilibrium of the fast events, along the path


def dynamics(scenario: FoodWeb) -> Dynamics:
    """The derived model, or the written one if there are no events. May raise `NoSuchModel`."""
    if _only_written(scenario):
        return written.dynamics(scenario)
    model = derived_dynamics(scenario)
    start = 0.0, model.initial, model.shares(0.0, model.initial)
    require_valid_at(model, start)
    require_classical(model, start)
    return model


def solve(scenario: FoodWeb) -> Solution:
    if _only_written(scenario):
        return written.solve(scenario)
    model = dynamics(scenario)
    path = course(model, scenario.duration)
    require_valid_along(path)
    if point := path.undefined:
        require_valid_at(model, point)
        require_classical(model, point)
    regimes = path.segments.drop_duplicates("regime").head(_LOOKS)
    looks = np.union1d(np.linspace(0, path.end, _LOOKS + 1)[1:], (regimes.start + regimes.end) / 2)
    for system, regime, time, state in path.moments(looks):
        require_classical(model, (time, state, system.shares(regime, time, state)))
    reasons = [*unusual_waits(scenario.web), *restless_states(path)]
    figures = {"not_the_limit": reasons} if reasons else {}
    return replace(solution("classical", path), figures=figures, notes=(*_notes(model, reasons),))


def _notes(model: Dynamics, reasons: list[str]) -> Iterator[str]:
    scenario = model.scenario
    note = "The classical model is the one derived from the events"
    note += ", sliding by Filippov's convex rule." if model.convex else "."
    yield note + (
        " For the file's equations, use --model written." if scenario.written.rates else ""
    )
    yield from (f"It is not the individuals' limit. {reason}" for reason in reasons)
    if scenario.individual_options() and not any(unusual_waits(scenario.web)):
        yield "Its gamma or fixed waits are fast and cannot be cut short, so the limit is the same."


def given(scenario: FoodWeb) -> dict[str, float]:
    """Each state's density at time 0."""
    return balanced_start(scenario.web)


def _only_written(scenario: FoodWeb) -> bool:
    return bool(scenario.written.rates) and not scenario.web.events
