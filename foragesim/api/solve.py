"""`solve`: the mean field."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from foragesim.api.common import heading, resolve
from foragesim.api.result import Result
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.solution import Solution
from foragesim.report import words
from foragesim.report.files import Content
from foragesim.report.steps import Step, with_individuals
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import ScenarioLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SolveResult(Result):
    scenario: Scenario
    _solution: Solution

    @property
    def meanfield(self) -> pd.DataFrame:
        """`time`, a density for each species, then preferences, intakes and shares."""
        return self._solution.frame

    @property
    def segments(self) -> pd.DataFrame:
        """`start`, `end`, `sliding` and `regime` for each stretch between switches."""
        return self._solution.segments

    @property
    def findings(self) -> list[str]:
        return words.describe_solution(self.scenario, self._solution)

    def plot(self) -> "Figure":
        from foragesim.report.series import time_series

        return time_series(self.scenario, [self._solution], [])

    def _next(self) -> Step | None:
        step = with_individuals("to see whether individuals do the same", "run", self.scenario)
        return step or Step("to find its equilibria and cycles", "analyse", self.scenario)

    def _summary(self) -> dict[str, Any]:
        solution = self._solution
        return heading("solve", self.scenario) | {
            "model": solution.model,
            "stopped": solution.stopped,
            "step_error": solution.step_error,
            **solution.figures,
        }

    def _files(self) -> dict[str, Content]:
        return {"meanfield.csv": self.meanfield, "segments.csv": self.segments}


def solve(
    scenario: ScenarioLike, *, model: str = "classical", epsilon: float | None = None
) -> SolveResult:
    """Solve the papers' `classical` model, or the `structured` one at a finite `epsilon`.

    A food web's classical model is derived from its events, and `written` is its `[equations]`.
    """
    loaded = resolve(scenario, epsilon=epsilon)
    if model == "structured":
        loaded = resolve(loaded, epsilon=Planner(loaded).epsilon)
    return SolveResult(loaded, solve_model(loaded, model, loaded.agents.epsilon))
