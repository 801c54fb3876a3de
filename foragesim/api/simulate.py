"""`simulate`: the agents."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.agents.pool import Pool, open_pool
from foragesim.api.common import (
    AgentOptions,
    Bars,
    agent_options,
    chosen,
    heading,
    progress_bars,
    resolve,
    with_options,
)
from foragesim.api.result import Result
from foragesim.comparison.sizing import Planner
from foragesim.comparison.step_error import estimate_step_error
from foragesim.report import words
from foragesim.report.files import Content
from foragesim.report.steps import Step
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import ScenarioLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SimulateResult(Result):
    _ensemble: Ensemble
    step_error: float | None = None  # for leap: how far halving the step moves the mean path

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario with the sizes that were used."""
        return sized_scenario(self._ensemble)

    @cached_property
    def agents(self) -> pd.DataFrame:
        """`replicate`, `time`, a density for each species, then what the foragers did."""
        return self._ensemble.frame()

    @property
    def findings(self) -> list[str]:
        return words.describe_ensemble(self._ensemble, self.step_error)

    def plot(self) -> "Figure":
        from foragesim.report.series import time_series

        return time_series(self.scenario, [], [self._ensemble])

    def _next(self) -> Step | None:
        return Step("to set individuals beside the equations", "run", self.scenario)

    def _summary(self) -> dict[str, Any]:
        return (
            heading("simulate", self.scenario)
            | ensemble_figures(self._ensemble)
            | {"step_error": self.step_error}
        )

    def _files(self) -> dict[str, Content]:
        return {"agents.csv": self._ensemble.frames()}


@contextmanager
def working(options: AgentOptions) -> Iterator[tuple[Pool, Bars]]:
    cores = open_pool(options["workers"], options["scheduler"])
    with cores as pool, progress_bars(options["progress"]) as bar:
        yield pool, bar


def sized_scenario(ensemble: Ensemble) -> Scenario:
    setup = ensemble.setup
    epsilon = setup.epsilon if setup.scenario.uses_epsilon else None
    return resolve(
        setup.scenario,
        engine=setup.engine,
        size=setup.size,
        epsilon=epsilon,
        replicates=ensemble.replicates,
    )


def ensemble_figures(ensemble: Ensemble) -> dict[str, Any]:
    setup = ensemble.setup
    return {
        "engine": setup.engine,
        "size": setup.size,
        "epsilon": setup.epsilon,
        "replicates": ensemble.replicates,
        "max_events": setup.max_events,
        "custom": {key: words.name_of(v) for key, v in setup.custom.items()},
        "events": sum(map(int, ensemble.events)),
        "extinctions": ensemble.extinctions(),
        "stopped": {k: reason for k, reason in enumerate(ensemble.stopped) if reason},
    }


@agent_options()
def simulate(scenario: ScenarioLike, **options: Unpack[AgentOptions]) -> SimulateResult:
    """Run replicates of the individuals on `mesa`, `sample`, `tracked`, `exact` or `leap`.

    Settings that are left out come from the scenario's `[agents]` table, or are chosen to suit it.
    `predator` (a subclass of `foragesim.Predator`) and `rule` (a diet rule) need Mesa agents.
    For a food web, `predator` is a subclass of `foragesim.Individual`, or a dictionary by species.
    `scheduler` is a Dask client or address. With a `checkpoint` folder, finished replicates wait
    there and not in memory, and a repeated call runs only those that are missing.
    """
    loaded = with_options(scenario, options)
    planner = Planner(loaded, chosen(options, "predator rule"))
    setup, count = planner.plan(options["engine"], options["max_events"])
    with working(options) as (pool, bar):
        moving = bar(f"{setup.engine} engine")
        ensemble = run_ensemble(setup, count, pool, moving, options["checkpoint"])
        return SimulateResult(ensemble, estimate_step_error(planner, setup, pool, moving))
