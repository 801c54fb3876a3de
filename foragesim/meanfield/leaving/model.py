"""Predators and prey with a patch-leaving functional response (Green 1990, eqs. 3-4, b = 1)."""

from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from foragesim.meanfield.leaving.dynamics import Equilibrium, classify, first_crossing, integrate
from foragesim.meanfield.leaving.response import SPARSEST, response_of
from foragesim.meanfield.solution import Solution, one_segment
from foragesim.scenarios.base import Floats
from foragesim.scenarios.fields import LARGEST
from foragesim.scenarios.leaving import (
    GivingUpRule,
    PatchLeaving,
    Rule,
    Strategy,
    beyond_best_rules,
)


def functional_response(scenario: PatchLeaving, densities: ArrayLike) -> Floats:
    """R(N) at each density. A tuned rule stays tuned as the scenario has it."""
    return np.vectorize(response_of(scenario).intake, otypes=[float])(densities)


def response_slope(scenario: PatchLeaving, densities: ArrayLike) -> Floats:
    """The slope of R(N)/N at each density. An equilibrium is stable where it is positive."""
    response = response_of(scenario)

    def slope(density: float) -> float:
        density = density or 1e-4
        return response.intake(density) / density * (response.elasticity(density) - 1) / density

    return np.vectorize(slope, otypes=[float])(densities)


def equilibrium(scenario: PatchLeaving) -> Equilibrium | None:
    """The state where both species persist unchanged, if there is one."""
    response = response_of(scenario)
    growth, predator = scenario.prey.growth_rate, scenario.predator
    if min(growth, predator.mortality, predator.conversion) <= 0:
        return None
    needed = predator.mortality / predator.conversion
    if needed * predator.handling_time >= 1:
        return None
    # No forager beats one that empties each patch in no time.
    highest = min(response.densest, LARGEST)
    lowest = min(needed * predator.travel_time / 2, highest)
    prey = first_crossing(response.intake, needed, lowest, highest)
    if prey is None:
        return None
    elasticity = response.elasticity(prey)
    jacobian = [[growth * (1 - elasticity), -growth], [predator.mortality * elasticity, 0]]
    slope = needed / prey * (elasticity - 1) / prey
    return classify(prey, growth * prey / needed, slope, jacobian)


def given(scenario: PatchLeaving) -> Strategy:
    """The leaving rule. It also serves a copy of the scenario with another `prey.initial`."""
    return response_of(scenario).strategy()


def solve(scenario: PatchLeaving) -> Solution:
    response, predator = response_of(scenario), scenario.predator

    def per_capita(prey: float, predators: float) -> tuple[float, float]:
        counted = max(prey, SPARSEST)
        risk = response.quick_intake(counted) / counted
        return (
            scenario.prey.growth_rate - risk * predators,
            predator.conversion * risk * prey - predator.mortality,
        )

    times = scenario.times
    frame, stopped = integrate(per_capita, scenario.initial_densities, times, response.densest)
    if len(frame) < len(times):
        stopped = stopped or beyond_best_rules(response.densest)
    counted = frame["prey"].clip(lower=SPARSEST)
    frame["intake_prey"] = counted.map(response.quick_intake) / counted * frame["prey"]
    balance = equilibrium(scenario)
    figures = {
        "equilibrium": balance and asdict(balance),
        "initial_rule": _figures_of(response.rule_at(scenario.prey.initial)),
    }
    segments = one_segment(frame["time"].iloc[-1], f"{predator.leaving_rule} rule")
    return Solution("classical", frame, segments, stopped, figures=figures)


def _figures_of(rule: Rule) -> dict[str, object]:
    if isinstance(rule, GivingUpRule):
        return {"giving_up_time": rule.time}
    if hasattr(rule, "intercept"):
        return {key: getattr(rule, key) for key in ("intercept", "slope")}
    return {"stopping_times": rule.times.tolist(), "longest": rule.longest}
