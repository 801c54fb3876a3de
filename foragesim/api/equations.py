"""`equations`: the model in formulas."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from foragesim.api.common import heading, resolve
from foragesim.api.result import Result
from foragesim.comparison.kinds import statement_of
from foragesim.meanfield.solution import NoSuchModel
from foragesim.meanfield.statements.statement import Statement
from foragesim.report.equations import words
from foragesim.report.equations.r import as_r
from foragesim.report.equations.sbml import as_sbml
from foragesim.report.equations.text import as_text
from foragesim.report.equations.typeset import as_latex
from foragesim.report.files import Content
from foragesim.report.steps import Step, with_individuals
from foragesim.report.words import MODELS
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError, InputWarning, suggestion
from foragesim.scenarios.expressions.parsing import unparse
from foragesim.scenarios.loading import ScenarioLike
from foragesim.scenarios.terminal import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from foragesim.report.page import Page

_FILES = {"text": "equations.txt", "latex": "equations.tex", "r": "model.R", "sbml": "model.xml"}


@dataclass(frozen=True, repr=False, eq=False)
class EquationsResult(Result):
    """`text`, `latex`, `r` and `sbml` each hold the whole model."""

    _statement: Statement
    _format: str

    @property
    def scenario(self) -> Scenario:
        return self._statement.scenario

    @cached_property
    def text(self) -> str:
        return as_text(self._statement)

    @cached_property
    def latex(self) -> str:
        return as_latex(self._statement)

    @cached_property
    def r(self) -> str:
        return self._for_a_solver(as_r(self._statement))

    @cached_property
    def sbml(self) -> str:
        return self._for_a_solver(as_sbml(self._statement))

    def _for_a_solver(self, code: str) -> str:
        if self._statement.has_thresholds:
            warnings.warn(f"{self.scenario.source}: {words.NO_SLIDING}", InputWarning, stacklevel=4)
        return code

    @property
    def formulas(self) -> pd.DataFrame:
        """`name` and `formula`, for each helper and then each rate of change."""
        statement = self._statement
        rows = {**statement.helpers, **{f"{n}'": rate for n, rate in statement.changing.items()}}
        return pd.DataFrame({"name": list(rows), "formula": list(map(unparse, rows.values()))})

    @property
    def parameters(self) -> pd.DataFrame:
        """`name` and `value`."""
        return pd.DataFrame(self._statement.parameters.items(), columns=["name", "value"])

    @property
    def findings(self) -> list[str]:
        statement = self._statement
        meaning = MODELS["classical" if statement.model == "derived" else statement.model]
        return [f"{statement.title}. This is {meaning}. It has not been tested here."] + [
            f"One '{consumer}' eats '{prey}' at the rate {unparse(statement.helpers[name])}."
            for name, (consumer, prey) in statement.intakes.items()
            if name in statement.helpers
        ]

    def plot(self) -> "Figure":
        """The solution of these equations."""
        from foragesim.api.solve import solve

        model = self._statement.model
        return solve(self.scenario, model="classical" if model == "derived" else model).plot()

    def _printed(self) -> str:
        return str(getattr(self, self._format))

    def _next(self) -> Step | None:
        step = with_individuals("to test the equations on individuals", "validate", self.scenario)
        epsilon = str(self._statement.scenario.agents.epsilon)
        options = {
            "derived": ("--model", "classical"),  # or the file's own equations would be judged
            "structured": ("--model", "structured", "--epsilon", epsilon),
        }
        return step and replace(step, options=options.get(self._statement.model, ()))

    def _summary(self) -> dict[str, Any]:
        return heading("equations", self.scenario) | {
            "model": self._statement.model,
            "parameters": self._statement.parameters,
            "formulas": dict(self.formulas.itertuples(index=False)),
        }

    def _files(self) -> dict[str, Content]:
        return {_FILES[self._format]: self._printed().encode()}

    def _page(self) -> "Page":
        from foragesim.report.equations.section import section
        from foragesim.report.page import Page, settings_section

        sections = [section(self._statement), settings_section(self.scenario, seeded=False)]
        return Page(self.scenario.label, self.findings, sections)

    def __repr__(self) -> str:
        return printable(self._printed())

    def _repr_html_(self) -> str:
        from foragesim.report.equations.section import maths

        return maths(self._statement).html


def equations(
    scenario: ScenarioLike,
    *,
    format: str = "text",
    model: str | None = None,
    epsilon: float | None = None,
) -> EquationsResult:
    """The functional responses and the model, in formulas.

    `format` is what `print` shows and `save` writes: `text`, `latex`, `r` or `sbml`. A food web has
    a `derived` model, perhaps a `written` one, and a `structured` one at a finite `epsilon`.
    """
    if (chosen := str(format).lower()) not in _FILES:
        raise InputError(f"--as: there is no format {format!r}. {suggestion(chosen, _FILES)}")
    loaded = resolve(scenario, epsilon=epsilon)
    try:
        statement = _structured(loaded) if model == "structured" else statement_of(loaded, model)
    except NoSuchModel as absent:
        if model is not None:
            raise
        try:
            statement = _structured(loaded)
        except NoSuchModel:
            raise absent from None
        statement = replace(statement, notes=(str(absent), *statement.notes))
    result = EquationsResult(statement, chosen)
    result._printed()  # a format that this model lacks is refused here
    return result


def _structured(scenario: Scenario) -> Statement:
    from foragesim.comparison.sizing import Planner

    statement_of(scenario, "structured")  # refuses a scenario that has none, before any planning
    epsilon = scenario.agents.epsilon or Planner(scenario).epsilon
    return statement_of(resolve(scenario, epsilon=epsilon), "structured")
