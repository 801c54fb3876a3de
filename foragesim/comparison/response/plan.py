"""How many individuals a feeding trial takes, and how long it lasts, in any units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.comparison.response.conditions import Conditions
from foragesim.comparison.sizing import Planner, round_down
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError

INTERVALS = 10  # the first is the start-up, and is discarded
_SETTLINGS = 8  # in the start-up
_CAPTURES = 1e5  # in a replicate: no trial is lengthened beyond this many
_MOST_TRIALS = 12  # beyond this many densities, each gets less work


@dataclass(frozen=True)
class Request:
    """What the user has fixed. The rest is chosen."""

    engine: str | None = None
    size: float | None = None
    epsilon: float | None = None
    replicates: int | None = None
    max_events: float | None = None
    custom: Mapping[str, Any] | None = None


def plan_trials(
    conditions: Conditions, densities: Sequence[float], request: Request
) -> tuple[Conditions, list[Setup], int]:
    """The conditions with their final ε, a setup for each density, and the number of replicates."""
    planner = Planner(conditions.scenario, request.custom)
    engine = request.engine or planner.default_engine
    traits = _Trial(conditions, densities[0], engine, request).at(1.0)[1].traits  # or a refusal
    work = traits.trial_work * min(1, _MOST_TRIALS / len(densities))
    size = request.size or _size(conditions, densities, engine, request, work)
    if round(conditions.predators * size) < 1:
        raise InputError(
            f"--size {size:g} makes no whole predator at a density of {conditions.predators:g}. "
            f"Give at least {1 / conditions.predators:.3g}."
        )
    if request.epsilon is None and conditions.hold == "free":
        conditions = _fine_grained(conditions, densities, size)
    replicates, setups = request.replicates or traits.trial_replicates, []
    for number, density in enumerate(densities):
        trial = _Trial(conditions, density, engine, request)
        planner, setup = trial.lengthened(size, work)
        planner.require_feasible(setup, replicates)
        setups.append(replace(setup, stream=(number,)))
    return conditions, setups, replicates


class _Trial:
    def __init__(
        self, conditions: Conditions, density: float, engine: str, request: Request
    ) -> None:
        self.conditions, self.density = conditions, density
        self.engine, self.request = engine, request
        self.feeding = feeding = conditions.predict(conditions.stock(density))
        settled = INTERVALS * _SETTLINGS * feeding.settling
        self.shortest = conditions.epsilon * (settled or 1 / (feeding.intake.sum() or 1))

    def at(self, size: float, duration: float | None = None) -> tuple[Planner, Setup]:
        conditions, duration = self.conditions, duration or self.shortest
        values = conditions.values(self.density) | {"duration": duration, "samples": INTERVALS + 1}
        scenario = conditions.scenario.with_values(values)
        stock = conditions.stock(self.density)
        steady = {
            scenario.consumer: conditions.predators,
            "searching": conditions.predators * self.feeding.searching,
        }
        for name, density, intake in zip(conditions.prey, stock, self.feeding.intake, strict=True):
            steady |= {name: density, f"intake_{name}": intake}
        planner = Planner(scenario, self.request.custom)
        planner.path = pd.DataFrame({"time": scenario.times} | steady)
        planner.given = self.feeding.given
        limit = self.request.max_events
        return planner, planner.setup(
            self.engine, size, conditions.epsilon, hold=conditions.hold, max_events=limit
        )

    def lengthened(self, size: float, work: float) -> tuple[Planner, Setup]:
        """As long as the work allows, until the first prey that is eaten has been counted well."""
        intake = next((rate for rate in self.feeding.intake if rate > 0), np.inf)
        longest = _CAPTURES * self.conditions.epsilon / (intake * self.conditions.predators * size)
        chosen, duration = self.at(size), 2 * self.shortest
        while duration <= min(longest, 1e12 * self.shortest):
            planner, setup = self.at(size, duration)
            if planner.work(setup, setup.traits.trial_replicates) > work:
                break
            chosen, duration = (planner, setup), 2 * duration
        return chosen


def _size(
    conditions: Conditions, densities: Sequence[float], engine: str, request: Request, work: float
) -> float:
    """Predators that share total prey must be many, like their prey. Others feed alone."""
    scarcest, fewest = conditions.predators, 3.0
    if conditions.hold == "total":
        stocks = conditions.stocks(densities) / conditions.epsilon
        scarcest, fewest = stocks[stocks > 0].min(initial=scarcest), 100.0
    traits = ENGINES[engine]
    size, work = traits.trial_individuals / scarcest, math.inf if traits.leaps else work
    for density in densities:
        planner, setup = _Trial(conditions, density, engine, request).at(size)
        size = planner.affordable_size(setup, traits.trial_replicates, work)
    return round_down(max(size, fewest / conditions.predators, 3 / scarcest))


def _fine_grained(conditions: Conditions, densities: Sequence[float], size: float) -> Conditions:
    """With free prey held, ε changes only how finely they are counted, so lower it as needed."""
    if not conditions.counts_prey:
        return conditions
    counts = conditions.stocks(densities) * size / conditions.epsilon
    finer = 1.0
    while (
        not np.allclose(np.round(counts * finer), counts * finer, rtol=1e-9, atol=0)
        and counts.max() * finer < 1e13
    ):
        finer *= 10
    return replace(conditions, epsilon=conditions.epsilon / finer)
