"""Running the rungs of a ladder within a budget that is counted in work, not by the clock."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.distance import Cloud, densities
from foragesim.comparison.kinds import find_model, solve_model
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.base import Floats
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError, RunError

STAGES = ("engines", "size", "limit", "step", "advice", "sample", "literal", "rates")
_OVERRUN = 4  # a replicate stops at this many times its forecast, so that the budget holds

Runner = Callable[[Setup, int], Ensemble]


@dataclass(frozen=True)
class Rung:
    stage: str
    ensemble: Ensemble
    cloud: Cloud
    work: float

    @property
    def setup(self) -> Setup:
        return self.ensemble.setup

    @property
    def extinct(self) -> int:
        """Replicates that lost a species."""
        return int(self.ensemble.lost.any(axis=1).sum())

    @property
    def lost_consumer(self) -> bool:
        return bool(self.ensemble.extinctions()[self.setup.scenario.consumer])

    @property
    def stopped(self) -> int:
        return sum(map(bool, self.ensemble.stopped))


class Ladder:
    """Holds the budget, and everything that it has paid for."""

    def __init__(
        self, planner: Planner, engines: list[str], work: float, scale: Floats, runner: Runner
    ) -> None:
        self.planner, self.engines, self.scale = planner, engines, scale
        self.budget = work  # core-seconds
        self.spent = 0.0
        self.reserved = 0.0  # for later, or not to be spent at all
        self.events = 0
        self.rungs: list[Rung] = []
        self.structured_paths: dict[float, Floats] = {}
        self._runner = runner

    @property
    def climbed(self) -> list[Rung]:
        return [rung for rung in self.rungs if rung.stage == "limit"]

    @property
    def left(self) -> float:
        return self.budget - self.spent - self.reserved

    @property
    def plain(self) -> bool:
        """Whether the scenario's own equations leave out nothing that its agents do."""
        return not self.planner.scenario.left_out(self.planner.custom)

    @property
    def sampled(self) -> bool:
        """Whether the climb is that of a sample, and not of whole populations."""
        return ENGINES[self.engines[-1]].sampled

    @property
    def has_structured(self) -> bool:
        """Whether the structured model is the large-N limit of these very agents."""
        return self.plain and not self.sampled and "structured" in self.planner.kind.models

    def cost(self, setup: Setup, replicates: int, planner: Planner | None = None) -> float:
        """The ensemble's work, or infinity if it would outgrow its engine."""
        forecast = (planner or self.planner).forecast(setup, replicates)
        engine = setup.module
        fits = (
            forecast.events <= engine.MAX_EVENTS and forecast.individuals <= engine.MAX_INDIVIDUALS
        )
        return forecast.work * replicates if fits else np.inf

    def run(
        self, stage: str, setup: Setup, replicates: int, planner: Planner | None = None
    ) -> Rung:
        """Run a rung on random numbers of its own. `planner` is for a shortened scenario."""
        spent, number = self.spent, sum(rung.stage == stage for rung in self.rungs)
        ensemble = self.pay(stage, (number,), setup, replicates, planner)
        rung = Rung(stage, ensemble, Cloud.of(ensemble.densities, self.scale), self.spent - spent)
        self.rungs.append(rung)
        return rung

    def pay(
        self,
        stage: str,
        stream: tuple[int, ...],
        setup: Setup,
        replicates: int,
        planner: Planner | None = None,
    ) -> Ensemble:
        """Run an ensemble, and charge its forecast to the budget."""
        forecast = (planner or self.planner).forecast(setup, replicates)
        setup = replace(
            setup,
            stream=(10 + STAGES.index(stage), *stream),
            max_events=float(round(_OVERRUN * forecast.events + 1e6)),
        )
        self.spent += forecast.work * replicates
        ensemble = self._runner(setup, replicates)
        self.events += sum(map(int, ensemble.events))
        return ensemble

    def structured(self, epsilon: float, allowance: float) -> Floats | None:
        """The structured model's path, if it describes the agents and is within `allowance`."""
        if epsilon not in self.structured_paths and self.has_structured:
            scenario = self.planner.scenario
            cost = find_model(scenario, "structured").work(scenario, epsilon)
            if cost <= min(allowance, self.left):
                self.spent += cost
                try:
                    frame = solve_model(scenario, "structured", epsilon).frame
                except (InputError, RunError):
                    return None  # it only explains the verdict, which the agents decide
                path = densities(frame, scenario.species, len(scenario.times))
                self.structured_paths[epsilon] = path
        return self.structured_paths.get(epsilon)
