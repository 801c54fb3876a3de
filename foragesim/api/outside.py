"""`validate` with `runs`: the verdict on anyone's simulator."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from foragesim.agents.pool import Pool
from foragesim.api.common import Bars, heading, require_positive
from foragesim.api.result import Result
from foragesim.comparison.outside.climbing import REPLICATES, OutsideClimb
from foragesim.comparison.outside.columns import Reading
from foragesim.comparison.outside.limit import FEWEST_RUNS
from foragesim.comparison.outside.reading import read_runs
from foragesim.comparison.outside.study import MODEL_SAMPLES, OutsideStudy
from foragesim.comparison.validation.parts import CONVERGES, INCONCLUSIVE
from foragesim.comparison.validation.study import Question
from foragesim.comparison.validation.target import Target, find_target
from foragesim.meanfield.filippov.system import accepts
from foragesim.report import words
from foragesim.report.files import Content
from foragesim.report.outside import page, reasons
from foragesim.report.page import Page
from foragesim.report.steps import Step
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError, suggestion

Pairs = Mapping[str, Any] | Iterable[str]  # a dictionary, or NAME=VALUE as on the command line

_OF_TABLES = ("size_column", "time_column", "run_column", "where", "sheet", "decimal")


@dataclass(frozen=True, repr=False, eq=False)
class OutsideResult(Result):
    _question: Question
    _study: OutsideStudy

    @property
    def scenario(self) -> Scenario:
        return self._question.scenario

    @property
    def verdict(self) -> str:
        """`converges`, `differs` or `inconclusive`."""
        return self._study.verdict

    @property
    def reason(self) -> str:
        return reasons.reason(self._study)

    @property
    def parts(self) -> dict[str, dict[str, Any]]:
        """`paths`, `rates` and `sliding`, each with its verdict and its reason."""
        return self.summary["parts"]

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """A row for each size."""
        return page.ladder_table(self._study)

    @property
    def findings(self) -> list[str]:
        first, *rest = reasons.findings(self._study)
        return [f"{self.verdict}: {first}", *rest]

    def plot(self) -> Figure:
        return page.paths_figure(self._study)

    def _next(self) -> Step | None:
        """What else there is to do lies with the other simulator, and the reason says it."""
        judged = self._question.against or self.scenario
        if self.verdict == INCONCLUSIVE or not isinstance(judged, Scenario):
            return None
        if judged is not self.scenario and not judged.as_in_source:
            return None
        if self.verdict == CONVERGES:
            return Step("to find the equations' equilibria and cycles", "analyse", judged)
        return Step("to read the equations for what they leave out", "equations", judged)

    def _summary(self) -> dict[str, Any]:
        study, against = self._study, self._question.against
        parts = {name: part.as_dict() for name, part in reasons.parts(study).items()}
        bounds = ("distance", "lower", "upper", "limit_at_least", "limit_at_most")
        return {
            **heading("validate", self.scenario),
            "verdict": self.verdict,
            "reason": self.reason,
            "parts": parts,
            "model": study.target.solution.model,
            "against": against.as_dict()
            if isinstance(against, Scenario)
            else against and words.name_of(against),
            "runs": study.runs.source,
            "notes": reasons.notes(self._study),
            "top": {"size": study.top.size, **{key: parts["paths"][key] for key in bounds}},
            "agent_steps": study.runs.work,
        }

    def _files(self) -> dict[str, Content]:
        return {"ladder.csv": self.ladder}

    def _page(self) -> Page:
        return page.outside_page(self._study, self.ladder, self._question.against or self.scenario)


def validate_runs(
    question: Question, runs: Any, stated: Mapping[str, Any], pool: Pool, bar: Bars
) -> OutsideResult:
    """`stated` holds the arguments that say how to read the runs."""
    reading = _reading(question, stated)
    _refuse({"engine": question.engine, **(question.custom or {})}, "foragesim's own individuals")
    if "paths" not in question.parts:
        raise InputError("--only: counts show nothing but paths. Leave the option out.")
    scenario = question.scenario.retimed(samples=MODEL_SAMPLES)
    if isinstance(runs, str | os.PathLike | pd.DataFrame):
        _refuse({"replicates": question.replicates}, "runs that are still to be made")
        found = read_runs(runs, scenario.species, reading)
        return OutsideResult(question, OutsideStudy(scenario, _target(question, scenario), found))
    if not (callable(runs) and accepts(runs, 2)):
        raise InputError(
            "runs: give a path, a DataFrame, or a function of (size, seed) that returns a Mesa "
            "model. For the list from batch_run, give pandas.DataFrame(it)."
        )
    _refuse({key: stated[key] for key in _OF_TABLES}, "a table of runs")
    replicates = int(question.replicates or REPLICATES)
    if replicates < FEWEST_RUNS:
        raise InputError(f"replicates: a verdict needs at least {FEWEST_RUNS}. Raise it.")
    if not scenario.continuous:
        _refuse({"time_step": reading.time_step not in (None, 1)}, "continuous time")
    target = _target(question, scenario)
    climb = OutsideClimb(runs, scenario, target, reading, replicates, pool, bar)
    return OutsideResult(question, climb.run())


def refuse_without_runs(stated: Mapping[str, Any]) -> None:
    _refuse(stated, "the runs of another simulator, given with --runs")


def _refuse(options: Mapping[str, Any], purpose: str) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')}: is for {purpose}. Leave it out.")


def _target(question: Question, scenario: Scenario) -> Target:
    judged = question.against if isinstance(question.against, Scenario) else scenario
    model = question.model or judged.model_on_trial
    if model != "structured":
        _refuse({"epsilon": question.epsilon}, "--model structured, where --runs are given")
    return find_target(scenario, question.against, model, question.epsilon or 1.0)


def _reading(question: Question, stated: Mapping[str, Any]) -> Reading:
    require_positive(time_step=stated["time_step"])
    if question.size is not None and stated["size_column"] is not None:
        raise InputError("--size and --size-column both give the size. Leave one out.")
    species, known = _pairs("--species", stated["species"]), question.scenario.species
    for name in map(str, species):
        if name not in known:
            raise InputError(f"--species: the model has no {name!r}. {suggestion(name, known)}")
    where = _pairs("--where", stated["where"])
    return replace(Reading(question.size, **stated), species=species, where=where)


def _pairs(option: str, given: Pairs | None) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    pairs = {}
    for item in [given] if isinstance(given, str) else given or ():
        name, _, value = (part.strip() for part in str(item).partition("="))
        if not (name and value) or name in pairs:
            raise InputError(
                f"{option}: {item!r} is not NAME=VALUE, or repeats a name. Correct it."
            )
        pairs[name] = value
    return pairs
