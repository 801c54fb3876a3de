"""`run`: both sides, compared."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from foragesim.api.common import (
    AgentOptions,
    agent_options,
    caveats,
    chosen,
    heading,
    with_options,
)
from foragesim.api.result import Result
from foragesim.api.simulate import ensemble_figures, sized_scenario, working
from foragesim.comparison.side_by_side import SideBySide, set_side_by_side
from foragesim.comparison.sizing import Planner
from foragesim.comparison.sliding import compare_sliding
from foragesim.report.files import Content
from foragesim.report.page import Page
from foragesim.report.run import overview
from foragesim.report.run.page import run_page
from foragesim.report.steps import Step
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import ScenarioLike


@dataclass(frozen=True, repr=False, eq=False)
class RunResult(Result):
    _run: SideBySide

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario with the sizes of the large population."""
        return sized_scenario(self._run.ensembles[0])

    @property
    def meanfield(self) -> pd.DataFrame:
        """The written or classical model, or the structured one where there is no other."""
        return self._run.solutions[0].frame

    @property
    def segments(self) -> pd.DataFrame:
        return self._run.solutions[0].segments

    @cached_property
    def agents(self) -> pd.DataFrame:
        """The large population."""
        return self._run.ensembles[0].frame()

    @cached_property
    def distances(self) -> pd.DataFrame:
        """How far each population lies from each model."""
        return self._run.distances()

    @property
    def findings(self) -> list[str]:
        return overview.findings(self._run)

    def plot(self) -> Figure:
        return overview.densities_figure(self._run)

    def _next(self) -> Step | None:
        return Step("for a verdict on the equations", "validate", self.scenario)

    def _summary(self) -> dict[str, Any]:
        large, *small = self._run.ensembles
        return {
            **heading("run", self.scenario),
            **ensemble_figures(large),
            "step_error": self._run.step_error,
            "mesa": ensemble_figures(small[0]) if small else None,
            "model": self._run.solutions[0].model,
            **caveats(self._run.solutions[0]),
            "model_stopped": self._run.solutions[0].stopped,
            "distances": self.distances.to_dict("records"),
            "sliding": compare_sliding(self._run.solutions[0], large).to_dict("records"),
        }

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {
            "meanfield.csv": self.meanfield,
            "segments.csv": self.segments,
            "agents.csv": self.agents,
        }
        if len(self._run.solutions) > 1:
            files["structured.csv"] = self._run.solutions[1].frame
        if len(self._run.ensembles) > 1:
            files["mesa.csv"] = self._run.ensembles[1].frame()
        return files

    def _page(self) -> Page:
        return run_page(self._run, self.scenario)


@agent_options()
def run(scenario: ScenarioLike, **options: Unpack[AgentOptions]) -> RunResult:
    """Set a large compiled population and a small one of Mesa individuals beside the mean field.

    The arguments are those of `simulate`, and describe the large population. Without `engine` it
    runs exact events where they are affordable, and leaps otherwise.
    """
    loaded = with_options(scenario, options)
    planner = Planner(loaded, chosen(options, "predator rule"))
    engine, limit = options["engine"], options["max_events"]
    with working(options) as (pool, bar):
        return RunResult(set_side_by_side(planner, engine, limit, pool, bar, options["checkpoint"]))
