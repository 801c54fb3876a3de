"""How many individuals a feeding trial takes, and how long it lasts, in any units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.comparison.response.conditions import Conditions
from foragesim.comparison.sizing import Planner, round_down
from foragesim.scenarios.base import Floats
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
    conditions: Conditions, stocks: Floats, request: Request
) -> tuple[Conditions, list[Setup], int]:
    """The conditions with their final ε, a setup for each stock, and the number of replicates."""
    consumers = min(conditions.density(stock, conditions.consumer) for stock in stocks)
    if not consumers:
        raise InputError(
            f"--densities: '{conditions.consumer}' is also the consumer, so at 0 there is nobody "
            "to feed. Give densities above 0."
        )
    abundant = conditions.consumer in conditions.scenario.abundant
    fewest = consumers / (conditions.epsilon if abundant else 1)
    planner = Planner(conditions.scenario, request.custom)
    engine = request.engine or planner.default_engine
    planner.require_suited(planner.setup(engine, 1.0, 1.0))
    traits = _Trial(conditions, stocks[0], engine, request).at(1.0)[1].traits  # or a refusal
    work = traits.trial_work * min(1, _MOST_TRIALS / len(stocks))
    size = request.size or _size(conditions, stocks, engine, request, work, fewest)
    if round(fewest * size) < 1:
        raise InputError(
            f"--size {size:g} makes no whole {conditions.consumer} at a density of "
            f"{consumers:g}. Give at least {1 / fewest:.3g}."
        )
    if request.epsilon is None and conditions.hold == "free":
        conditions = _fine_grained(conditions, stocks, size)
    replicates, setups = request.replicates or traits.trial_replicates, []
    for number, stock in enumerate(stocks):
        trial = _Trial(conditions, stock, engine, request)
        planner, setup = trial.lengthened(size, work)
        planner.require_feasible(setup, replicates)
        setups.append(replace(setup, stream=(number,)))
    return conditions, setups, replicates


class _Trial:
    def __init__(
        self, conditions: Conditions, stock: Floats, engine: str, request: Request
    ) -> None:
        self.conditions, self.stock = conditions, stock
        self.engine, self.request = engine, request
        self.feeding = feeding = conditions.predict(stock)
        settled = conditions.epsilon * INTERVALS * _SETTLINGS * feeding.settling
        self.shortest = settled or conditions.capture_weight / (feeding.intake.sum() or 1)

    def at(self, size: float, duration: float | None = None) -> tuple[Planner, Setup]:
        conditions, duration = self.conditions, duration or self.shortest
        values = conditions.values(self.stock) | {"duration": duration, "samples": INTERVALS + 1}
        scenario = conditions.scenario.with_values(values)
        steady = {name: conditions.density(self.stock, name) for name in scenario.species}
        steady |= zip(conditions.intake_columns, self.feeding.intake, strict=True)
        planner = Planner(scenario, self.request.custom)
        planner.path = pd.DataFrame({"time": scenario.times} | steady | self.feeding.states)
        planner.given = self.feeding.given
        limit = self.request.max_events
        return planner, planner.setup(
            self.engine, size, conditions.epsilon, hold=conditions.hold, max_events=limit
        )

    def lengthened(self, size: float, work: float) -> tuple[Planner, Setup]:
        """As long as the work allows, until the first prey that is eaten has been counted well."""
        intake = next((rate for rate in self.feeding.intake if rate > 0), np.inf)
        consumers = self.conditions.density(self.stock, self.conditions.consumer)
        longest = _CAPTURES * self.conditions.capture_weight / (intake * consumers * size)
        chosen, duration = self.at(size), 2 * self.shortest
        while duration <= min(longest, 1e12 * self.shortest):
            planner, setup = self.at(size, duration)
            if planner.work(setup, setup.traits.trial_replicates) > work:
                break
            chosen, duration = (planner, setup), 2 * duration
        return chosen


def _size(
    conditions: Conditions,
    stocks: Floats,
    engine: str,
    request: Request,
    work: float,
    consumers: float,
) -> float:
    """Individuals that depend on one another must be many. Others feed alone."""
    scarcest, fewest = conditions.scarcest(stocks), 100.0 if conditions.interacts else 3.0
    traits = ENGINES[engine]
    size, work = traits.trial_individuals / scarcest, math.inf if traits.leaps else work
    for stock in stocks:
        planner, setup = _Trial(conditions, stock, engine, request).at(size)
        size = planner.affordable_size(setup, traits.trial_replicates, work)
    return round_down(max(size, fewest / consumers, 3 / scarcest))


def _fine_grained(conditions: Conditions, stocks: Floats, size: float) -> Conditions:
    """With free prey held, ε changes only how finely they are counted, so lower it as needed."""
    counts = conditions.counted_finely(stocks) * size / conditions.epsilon
    finer = 1.0
    while (
        not np.allclose(np.round(counts * finer), counts * finer, rtol=1e-9, atol=0)
        and counts.max(initial=0) * finer < 1e13
    ):
        finer *= 10
    return replace(conditions, epsilon=conditions.epsilon / finer)
