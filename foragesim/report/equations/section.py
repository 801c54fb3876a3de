"""The equations in a report. Browsers typeset MathML themselves, so nothing is fetched."""

import pandas as pd

from foragesim.comparison.kinds import statement_of
from foragesim.meanfield.solution import NoSuchModel
from foragesim.meanfield.statements.statement import Statement
from foragesim.report.equations import words
from foragesim.report.equations.typeset import BRACKETS, MATHML, Typesetter
from foragesim.report.page import Maths, Part, Section
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.expressions.tree import Operation

_MOST_SHOWN = 5000  # numbers, names and operations


def equations_sections(
    scenario: object, model: str | None = None, epsilon: float | None = None
) -> list[Section]:
    """The section on this model. A Python function has none, nor a model with no formulas."""
    if not isinstance(scenario, Scenario):
        return []
    if model == "structured":
        scenario = scenario.with_values({"agents.epsilon": epsilon})
    try:
        return [section(statement_of(scenario, model))]
    except NoSuchModel:
        return []


def section(statement: Statement) -> Section:
    size = sum(each.size for each in statement.expressions if isinstance(each, Operation))
    parts = _parts(statement) if size <= _MOST_SHOWN else ["They are too long to show here."]
    lead = (
        f"This is the {statement.model} model of {statement.scenario.source}. The command "
        "foragesim equations prints it as text, LaTeX, R or SBML."
    )
    return Section("The equations", [lead, *parts])


def maths(statement: Statement) -> Maths:
    sides = Typesetter(statement, MATHML).lines()
    return Maths([f"{left}<mo>=</mo>{right}" for left, right in sides])


def _parts(statement: Statement) -> list[Part]:
    said = [*[BRACKETS] * bool(statement.comparisons), *words.notes(statement)]
    if statement.intakes:
        said.insert(
            0, "An intake is a functional response: prey eaten by one consumer in unit time."
        )
    if statement.lacks:
        said.append(f"These are not the whole model, as {statement.lacks}.")
    values = [f"{name} = {value:.12g}" for name, value in statement.parameters.items()]
    parts: list[Part] = [maths(statement), *[" ".join(said)] * bool(said)]
    if statement.keys:
        rows = [(n, f"{v:.12g}", statement.keys[n]) for n, v in statement.parameters.items()]
        return [*parts, pd.DataFrame(rows, columns=["parameter", "value", "in the scenario"])]
    return [*parts, *[f"Here {', '.join(values)}."] * bool(values)]
