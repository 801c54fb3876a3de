"""`validate`: the convergence verdict."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.agents.pool import open_pool
from foragesim.api.common import caveats, heading, progress_bars, require_positive
from foragesim.api.outside import OutsideResult, Pairs, refuse_without_runs, validate_runs
from foragesim.api.result import Result
from foragesim.comparison.cycles import compare_cycles
from foragesim.comparison.sliding import compare_sliding
from foragesim.comparison.validation.parts import PARTS, asked_parts
from foragesim.comparison.validation.study import Question, Study, conduct
from foragesim.report import words
from foragesim.report.files import Content
from foragesim.report.page import Page
from foragesim.report.steps import Step
from foragesim.report.validation import figures, opening, reasons
from foragesim.report.validation.page import ladder_table, validation_page
from foragesim.report.validation.rates import rates_table
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import ScenarioLike, load


class _Unstated(str):
    """A default that can be told from the same word, typed on purpose."""


_UNSTATED = _Unstated("classical")


@dataclass(frozen=True, repr=False, eq=False)
class ValidateResult(Result):
    _study: Study

    @property
    def scenario(self) -> Scenario:
        return self._study.question.scenario

    @property
    def verdict(self) -> str:
        """`converges`, `differs` or `inconclusive`."""
        return self._study.verdict

    @property
    def reason(self) -> str:
        return reasons.reason(self._study)

    @property
    def parts(self) -> dict[str, dict[str, Any]]:
        """`paths`, `rates` and `sliding`, each with its own `verdict` and `reason`."""
        return self.summary["parts"]

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """A row for each rung."""
        return ladder_table(self._study)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """A row for each trial and each growth rate or intake in it."""
        return rates_table(self._study.rates) if self._study.rates else pd.DataFrame()

    @property
    def findings(self) -> list[str]:
        first, *rest = reasons.findings(self._study)
        return [f"{self.verdict}: {first}", *rest]

    def plot(self) -> Figure:
        return figures.ladder_figure(self._study, self.ladder)

    def _next(self) -> Step | None:
        return opening.next_step(self._study, self.reason)

    def _summary(self) -> dict[str, Any]:
        study, question = self._study, self._study.question
        against, advice = question.against, study.advice
        laws = {"size": study.size_law, "epsilon": study.epsilon_law}
        return {
            **heading("validate", self.scenario),
            "verdict": self.verdict,
            "reason": self.reason,
            "parts": {name: part.as_dict() for name, part in reasons.parts(study).items()},
            "model": study.target.solution.model,
            **caveats(study.target.solution),
            "against": against.as_dict()
            if isinstance(against, Scenario)
            else against and words.name_of(against),
            "options": {
                name: getattr(question, name)
                for name in ("epsilon", "engine", "size", "replicates")
            }
            | {"only": None if question.parts == PARTS else list(question.parts)},
            "custom": {key: words.name_of(v) for key, v in study.ladder.planner.custom.items()},
            "top": self._top(),
            "orders": {
                name: law and {"order": law.order, "margin": law.margin}
                for name, law in laws.items()
            },
            "good_to_5_percent": advice and asdict(advice),
            "literal": reasons.literal_figures(study),
            "engines": [asdict(check) for check in study.checks if check],
            "events": study.ladder.events,
            "work": study.ladder.spent,
        }

    def _top(self) -> dict[str, Any] | None:
        summit, target = self._study.summit, self._study.target
        top, evidence = summit.top, summit.evidence
        if not top or not evidence:
            return None
        return {
            "engine": top.setup.engine,
            "size": top.setup.size,
            "epsilon": top.setup.epsilon,
            **evidence.as_dict(),
            "extinctions": top.ensemble.extinctions(),
            "sliding": compare_sliding(target.solution, top.ensemble).to_dict("records"),
            "cycles": compare_cycles(target.path, top.ensemble).to_dict("records"),
        }

    def _files(self) -> dict[str, Content]:
        return {"ladder.csv": self.ladder} | ({"rates.csv": self.rates} if len(self.rates) else {})

    def _page(self) -> Page:
        return validation_page(self._study, self.ladder)


def validate(
    scenario: ScenarioLike,
    *,
    against: ScenarioLike | Callable[..., Any] | Any = None,
    model: str = _UNSTATED,
    only: str | Iterable[str] | None = None,
    epsilon: float | None = None,
    budget: float | None = None,
    tolerance: float | None = None,
    engine: str | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    predator: type | dict[str, type] | None = None,
    rule: Any = None,
    progress: bool = False,
    runs: str | os.PathLike[str] | pd.DataFrame | Callable[[int, int], Any] | None = None,
    species: Pairs | None = None,
    time_step: float | None = None,
    size_column: str | None = None,
    time_column: str | None = None,
    run_column: str | None = None,
    where: Pairs | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> ValidateResult | OutsideResult:
    """Climb a ladder of ever larger, faster populations, and judge whether they reach a model.

    The model is the scenario's own, or `against`: another scenario, a function `f(time, densities)`
    that returns the rates of change of `scenario.species`, or a `PiecewiseSystem` on those species.
    A food web's `[equations]` are judged if it has them, unless you name `model="classical"`.
    `only` names the parts to judge, of `paths`, `rates` and `sliding`; by default all.
    `epsilon` pins ε, `size` caps N, and `engine` names the fastest engine to trust. `budget` is
    work, in units of about a second on two cores.

    `runs` judges another simulator instead: a table of its counts, or a function of `(size, seed)`
    that makes a Mesa model. The arguments after it say how to read them; see docs/outside-runs.md.
    """
    require_positive(workers=workers, epsilon=epsilon, size=size, replicates=replicates)
    settings = {"validation.budget": budget, "validation.tolerance": tolerance, "agents.seed": seed}
    loaded = load(scenario, {key: value for key, value in settings.items() if value is not None})
    if isinstance(against, str | os.PathLike | Mapping):
        against = load(against)
    custom = {"predator": predator, "rule": rule}
    parts = asked_parts(only)
    asked = None if model is _UNSTATED else model
    question = Question(loaded, against, asked, epsilon, engine, size, replicates, custom, parts)
    reading = {"species": species, "time_step": time_step, "where": where, "sheet": sheet}
    reading |= {"size_column": size_column, "time_column": time_column}
    reading |= {"run_column": run_column, "decimal": decimal}
    with open_pool(workers, scheduler) as pool, progress_bars(progress) as bar:
        if runs is not None:
            return validate_runs(question, runs, reading, pool, bar)
        refuse_without_runs(reading)

        def runner(setup: Setup, count: int) -> Ensemble:
            return run_ensemble(setup, count, pool, bar(words.setup_name(setup)))

        return ValidateResult(conduct(question, runner))
