"""`sweep`: where in parameter space the theory holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from foragesim.api.common import AgentOptions, agent_options, heading, with_options
from foragesim.api.result import Result
from foragesim.api.simulate import working
from foragesim.comparison.sweep import Sweep, plan_sweep, run_sweep
from foragesim.report import sweep as report
from foragesim.report.files import Content
from foragesim.report.page import Page
from foragesim.report.steps import Step
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import ScenarioLike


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

    def plot(self) -> Figure:
        return report.distance_map(self._sweep, self.points)

    def _next(self) -> Step | None:
        return report.next_step(self._sweep, self.points)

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


@agent_options("predator", "rule")
def sweep(
    scenario: ScenarioLike, vary: Mapping[str, Iterable[Any]], **options: Unpack[AgentOptions]
) -> SweepResult:
    """Run agents and mean field at every combination of the values in `vary`.

    `vary` maps dotted keys to values: `{"predator.mortality": [6, 7, 8]}`. The other arguments are
    those of `simulate`, and hold for every point.
    """
    loaded = with_options(scenario, options)
    plan = plan_sweep(loaded, vary, options["engine"], options["max_events"])
    with working(options) as (pool, bar):
        return SweepResult(plan, run_sweep(plan, pool, bar("points"), options["checkpoint"]))
