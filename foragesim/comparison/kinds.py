"""What each kind of scenario has. Other code asks here, and never tests a scenario's kind."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from foragesim.meanfield.solution import NoSuchModel, Solution
from foragesim.meanfield.statements.statement import Statement
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import suggestion


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Each part is named as `module` or `module:name`, and `part` imports it on first use."""

    engines: dict[str, str]  # each an `EngineModule`, from the most literal to the fastest
    # Modules with `solve(scenario)`. The classical one also has `given(scenario)`, and the
    # structured one has `solve(scenario, epsilon, given)` and `work(scenario, epsilon)`.
    models: dict[str, str]
    trials: str | None = None  # a subclass of `Conditions`
    restarts: str  # a subclass of `Restarts`
    choices: str | None = None  # a module with `choice_columns`, `encounters` and `surface_gaps`
    statement: str  # a function of (scenario, model) that returns a `Statement`
    survey: str  # a function of (scenario, progress, model) that returns a `Survey`
    trace: str  # a function of (axis, progress) that returns a `Diagram`
    topics: tuple[str, ...]  # modules of report/run with `sections(run)`
    view: str  # the teaching page's `Run`


_KINDS = {
    "community": Kind(
        engines={
            "mesa": "agents.world.engine",
            "sample": "agents.sample.engine",
            "tracked": "agents.tracked.community.engine",
            "exact": "agents.compiled.exact",
            "leap": "agents.compiled.leap",
        },
        models={
            "classical": "meanfield.classical.model",
            "structured": "meanfield.structured.model",
        },
        trials="comparison.response.conditions:CommunityConditions",
        choices="comparison.community_choices",
        statement="meanfield.statements.community:statement",
        restarts="comparison.restarts:CommunityRestarts",
        survey="meanfield.analysis.survey:survey",
        trace="meanfield.analysis.diagram:trace",
        topics=("choices", "attractors", "planar_models", "timelines"),
        view="app.runs:CommunityRun",
    ),
    "patch-leaving": Kind(
        engines={
            "mesa": "agents.leaving.mesa_engine",
            "exact": "agents.leaving.exact",
            "leap": "agents.leaving.leap",
        },
        models={"classical": "meanfield.leaving.model"},
        trials="comparison.response.conditions:LeavingConditions",
        statement="meanfield.statements.green:leaving",
        restarts="comparison.restarts:LeavingRestarts",
        survey="meanfield.analysis.two_species:survey_foragers",
        trace="meanfield.analysis.two_species:trace_foragers",
        topics=("leaving",),
        view="app.runs:LeavingRun",
    ),
    "host-parasitoid": Kind(
        engines={"mesa": "agents.parasitoids.mesa_engine", "exact": "agents.parasitoids.exact"},
        models={"classical": "meanfield.parasitoids"},
        statement="meanfield.statements.green:parasitoids",
        restarts="comparison.restarts:ParasitoidRestarts",
        survey="meanfield.analysis.two_species:survey_parasitoids",
        trace="meanfield.analysis.two_species:trace_parasitoids",
        topics=("parasitoids",),
        view="app.runs:GenerationsRun",
    ),
    "food-web": Kind(
        engines={
            "mesa": "agents.web.engine",
            "tracked": "agents.tracked.web.engine",
            "exact": "agents.compiled.exact",
            "leap": "agents.compiled.leap",
        },
        models={
            "classical": "meanfield.derived.model",
            "written": "meanfield.derived.written",
            "structured": "meanfield.structured.model",
        },
        survey="meanfield.analysis.survey:survey",
        trace="meanfield.analysis.diagram:trace",
        topics=("web_diagram", "web_behaviour", "web_lives"),
        view="app.runs:WebRun",
        trials="comparison.response.web:WebConditions",
        choices="comparison.web_choices",
        statement="meanfield.statements.web:statement",
        restarts="comparison.restarts:WebRestarts",
    ),
}


def kind_of(scenario: Scenario) -> Kind:
    return _KINDS[scenario.kind]


def part(name: str) -> Any:
    module, _, member = name.partition(":")
    return resolve_name(f"foragesim.{module}:{member}")  # with no colon it hides import errors


def find_model(scenario: Scenario, model: str) -> Any:
    models = kind_of(scenario).models
    if model not in models:
        raise NoSuchModel(
            f"--model: {scenario.kind} scenarios have no model '{model}'. "
            + suggestion(model, models)
        )
    return part(models[model])


def solve_model(
    scenario: Scenario, model: str = "classical", epsilon: float | None = None
) -> Solution:
    """Only the structured model reads `epsilon`. Raises `NoSuchModel` where there is none."""
    solve = find_model(scenario, model).solve
    return solve(scenario, epsilon, given(scenario)) if model == "structured" else solve(scenario)


def statement_of(scenario: Scenario, model: str | None = None) -> Statement:
    """The model in formulas. Raises `NoSuchModel` where there is none."""
    return part(kind_of(scenario).statement)(scenario, model)


def restarts_of(scenario: Scenario) -> Any:
    return part(kind_of(scenario).restarts)(scenario)


def given(scenario: Scenario) -> Any:
    """The computed numbers that agents need, such as the starting split or a stopping rule."""
    return find_model(scenario, "classical").given(scenario)
