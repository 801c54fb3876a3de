"""A scenario made ready to watch: sizes that record quickly, and the mean field to draw behind."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.api.common import resolve
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Scenario

MOST_CONSUMERS = 5_000  # that a slider offers at the start
_MOST_SAMPLES = 501
_USUAL_CONSUMERS, _FEWEST_CONSUMERS = 300, 50
_USUAL_WORK, _MOST_WORK = 3.0, 8.0  # core-seconds that the page waits for a run
_EPSILONS = (0.03, 0.1)


@dataclass(frozen=True, eq=False)
class Plan:
    setup: Setup
    path: pd.DataFrame  # the mean field
    classical: Solution | None  # without one, `path` is the structured model

    @property
    def scenario(self) -> Scenario:
        return self.setup.scenario

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """For a scenario that states its size, as those from `watchable` do."""
        planner = Planner(scenario)
        assert scenario.agents.size
        setup = planner.setup("mesa", scenario.agents.size, planner.epsilon)
        classical = planner.classical
        return cls(setup, planner.path, classical if isinstance(classical, Solution) else None)


def watchable(
    scenario: Scenario, size: float | None = None, epsilon: float | None = None
) -> Scenario:
    """The scenario at sizes that Mesa individuals can play, unless `size` or `epsilon` insist.

    Its own `[agents]` table is kept if affordable. It is often meant for the compiled engines.
    """
    scenario = resolve(scenario, size=size, epsilon=epsilon)
    if len(scenario.times) > _MOST_SAMPLES:
        scenario = scenario.retimed(samples=_MOST_SAMPLES)
    planner, own = Planner(scenario), scenario.agents
    first = own.epsilon or _EPSILONS[0]
    epsilons = [first] if epsilon else [first, *(e for e in _EPSILONS if e > first)]
    if size or (own.size and _affordable(planner, own.size, first)):
        size, epsilon = own.size, first
    else:
        size, epsilon = _choose(planner, epsilons)
    return resolve(scenario, size=size, epsilon=epsilon if scenario.uses_epsilon else None)


def _affordable(planner: Planner, size: float, epsilon: float) -> bool:
    work = planner.work(planner.setup("mesa", size, epsilon), 1)
    return size <= planner.size_for(MOST_CONSUMERS) and work <= _MOST_WORK


def _choose(planner: Planner, epsilons: list[float]) -> tuple[float, float]:
    """The smallest ε that leaves enough predators, and as many of them as it leaves."""
    fewest = planner.size_for(_FEWEST_CONSUMERS)
    for epsilon in epsilons:
        usual = planner.setup("mesa", planner.size_for(_USUAL_CONSUMERS), epsilon)
        size = planner.affordable_size(usual, 1, _USUAL_WORK)
        if size >= 2 * fewest:
            break
    return max(size, float(f"{fewest:.1g}")), epsilon
