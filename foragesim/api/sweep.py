"""`sweep`: where in parameter space the theory holds."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from foragesim.agents.pool import open_pool
from foragesim.api.common import heading, progress_bars, require_positive, resolve
from foragesim.api.result import Result
from foragesim.comparison.sweep import Sweep, plan_sweep, run_sweep
from foragesim.report import sweep as report
from foragesim.report.files import Content
from foragesim.report.page import Page
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import ScenarioLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SweepResult(Result):
    _sweep: Sweep
    points: pd.DataFrame  # a row for each point: the varied keys, then the measures

    @property
    def scenario(self) -> Scenario:
        return self._sweep.scenario

    @property
    def findings(self) -> list[str]:
        return report.findings(self._sweep, self.points)

    def plot(self) -> "Figure":
        return report.distance_map(self._sweep, self.points)

    def _summary(self) -> dict[str, Any]:
        return heading("sweep", self.scenario) | {
            "vary": self._sweep.axes,
            "engine": self._sweep.engine,
            "max_events": self._sweep.max_events,
            "points": len(self.points),
            "events": int(self.points["events"].astype(float).sum()),
        }

    def _files(self) -> dict[str, Content]:
        return {"sweep.csv": self.points}

    def _page(self) -> Page:
        return report.sweep_page(self._sweep, self.points)


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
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
    progress: bool = False,
) -> SweepResult:
    """Run agents and mean field at every combination of the values in `vary`.

    `vary` maps dotted keys to values: `{"predator.mortality": [6, 7, 8]}`. The other arguments are
    those of `simulate`, and hold for every point.
    """
    require_positive(workers=workers, max_events=max_events)
    loaded = resolve(scenario, size=size, epsilon=epsilon, replicates=replicates, seed=seed)
    plan = plan_sweep(loaded, vary, engine, max_events)
    with open_pool(workers, scheduler) as pool, progress_bars(progress) as bar:
        return SweepResult(plan, run_sweep(plan, pool, bar("points"), checkpoint))
