"""`simulate`: the agents."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.agents.pool import open_pool
from foragesim.api.common import heading, progress_bars, require_positive, resolve
from foragesim.api.result import Result
from foragesim.comparison.sizing import Planner
from foragesim.comparison.step_error import estimate_step_error
from foragesim.report import words
from foragesim.report.files import Content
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

    def _summary(self) -> dict[str, Any]:
        return (
            heading("simulate", self.scenario)
            | ensemble_figures(self._ensemble)
            | {"step_error": self.step_error}
        )

    def _files(self) -> dict[str, Content]:
        return {"agents.csv": self._ensemble.frames()}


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


def simulate(
    scenario: ScenarioLike,
    *,
    engine: str | None = None,
    size: float | None = None,
    epsilon: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_events: float | None = None,
    predator: type | None = None,
    rule: Any = None,
    progress: bool = False,
) -> SimulateResult:
    """Run replicates of the individuals on the `mesa`, `exact` or `leap` engine.

    Settings that are left out come from the scenario's `[agents]` table, or are chosen to suit it.
    `predator` (a subclass of `foragesim.Predator`) and `rule` (a diet rule) need the Mesa engine.
    `scheduler` is a Dask client or address. With a `checkpoint` folder, finished replicates wait
    there and not in memory, and a repeated call runs only those that are missing.
    """
    require_positive(workers=workers, max_events=max_events)
    loaded = resolve(scenario, size=size, epsilon=epsilon, replicates=replicates, seed=seed)
    planner = Planner(loaded, {"predator": predator, "rule": rule})
    setup, count = planner.plan(engine, max_events)
    with open_pool(workers, scheduler) as pool, progress_bars(progress) as bar:
        moving = bar(f"{setup.engine} engine")
        ensemble = run_ensemble(setup, count, pool, moving, checkpoint)
        return SimulateResult(ensemble, estimate_step_error(planner, setup, pool, moving))
