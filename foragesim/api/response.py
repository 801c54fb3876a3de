"""`response`: feeding trials."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from foragesim.api.common import (
    AgentOptions,
    agent_options,
    chosen,
    heading,
    progress_bars,
    require_positive,
    resolve,
)
from foragesim.api.result import Result
from foragesim.api.simulate import ensemble_figures
from foragesim.comparison.response.conditions import conditions_for
from foragesim.comparison.response.measurement import SimulatedTrials, run_trials
from foragesim.comparison.response.plan import Request
from foragesim.report import response as report
from foragesim.report.files import Content
from foragesim.report.page import Page
from foragesim.report.steps import Step
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.fields import number
from foragesim.scenarios.loading import ScenarioLike

MAX_DENSITIES = 1000
_DEFAULT_MULTIPLES = (0.1, 0.25, 0.5, 1, 1.5, 2, 3)  # of the prey's initial density


@dataclass(frozen=True, repr=False, eq=False)
class ResponseResult(Result):
    _trials: SimulatedTrials

    @property
    def scenario(self) -> Scenario:
        return self._trials.conditions.scenario

    @cached_property
    def response(self) -> pd.DataFrame:
        """`prey`, `density` of the varied one, `predicted`, `observed` and `standard_error`."""
        return self._trials.frame()

    @cached_property
    def preferences(self) -> pd.DataFrame | None:
        """The same columns for attacks per encounter, or None where there is no diet to choose."""
        return self._trials.preferences()

    @property
    def verdict(self) -> str:
        """`agrees` within sampling error, `approaches` as the size grows, or `differs`."""
        return self._trials.verdict

    @property
    def findings(self) -> list[str]:
        return report.findings(self._trials)

    def plot(self) -> Figure:
        return report.response_figure(self._trials)

    def _next(self) -> Step | None:
        return Step("to let these foragers live in a whole population", "run", self.scenario)

    def _summary(self) -> dict[str, Any]:
        trials = self._trials
        figures = [ensemble_figures(ensemble) for ensemble in trials.ensembles]
        settings = ("engine", "size", "epsilon", "replicates", "max_events", "custom")
        return {
            **heading("response", self.scenario),
            **{key: figures[0][key] for key in settings},
            "densities": trials.densities,
            "hold": trials.conditions.hold,
            "consumer": trials.conditions.consumer,
            "prey": trials.conditions.varied,
            "predators": trials.conditions.predators,
            "durations": [ensemble.setup.scenario.times[-1] for ensemble in trials.ensembles],
            "events": sum(each["events"] for each in figures),
            "verdict": self.verdict,
            "agrees_with_holling": (
                trials.judge(trials.holling).agrees if trials.conditions.hold == "total" else None
            ),
        }

    def _files(self) -> dict[str, Content]:
        diet = {} if self.preferences is None else {"preferences.csv": self.preferences}
        return {"response.csv": self.response, **diet}

    def _page(self) -> Page:
        return report.response_page(self._trials)


@agent_options("scheduler", "checkpoint")
def response(
    scenario: ScenarioLike,
    densities: Iterable[float] | str | None = None,
    *,
    hold: str = "free",
    predators: float | None = None,
    consumer: str | None = None,
    prey: str | None = None,
    **options: Unpack[AgentOptions],
) -> ResponseResult:
    """Measure intake per predator at each of `densities` of the first prey, against theory.

    `prey` names another to vary, and `consumer` another species of a food web to watch. A food
    web's prediction is its written `intake` if it has one, and otherwise the derived one.

    `hold="free"` keeps free prey fixed, which gives Holling's type II. `hold="total"` keeps free
    plus handled prey fixed at a density of `predators`, which gives F(x, y) of Křivan & Vrkoč.
    The other arguments are those of `simulate`, but `size` and `replicates` are chosen for the
    trials and not taken from the scenario, and with `hold="total"` `epsilon` is 1 unless given.
    """
    require_positive(predators=predators)
    size, epsilon, replicates = options["size"], options["epsilon"], options["replicates"]
    loaded = resolve(scenario, seed=options["seed"])
    asked = resolve(loaded, size=size, epsilon=epsilon, replicates=replicates).agents
    if replicates is not None and asked.replicates == 1:
        raise InputError("--replicates: standard errors need at least 2. Give more.")
    conditions = conditions_for(loaded, hold, predators, epsilon, consumer, prey)
    custom = chosen(options, "predator rule")
    engine, limit = options["engine"], options["max_events"]
    request = Request(engine, size, epsilon, replicates and asked.replicates, limit, custom)
    held = _checked(densities, loaded.initial_densities[loaded.species.index(conditions.varied)])
    with progress_bars(options["progress"]) as bar:
        moving = bar("feeding trials")
        return ResponseResult(run_trials(conditions, held, request, options["workers"], moving))


def _checked(densities: Iterable[float] | str | None, initial: float) -> list[float]:
    if densities is None:
        usual = initial or 1.0
        return [float(f"{multiple * usual:.2g}") for multiple in _DEFAULT_MULTIPLES]
    values: list[Any]
    if isinstance(densities, str):
        try:
            values = [float(word) for word in densities.split(",") if word.strip()]
        except ValueError:
            raise InputError(
                f"--densities: '{densities}' is not a list of numbers. Write it like 0.5,1,2."
            ) from None
    else:
        many = isinstance(densities, Iterable) and not isinstance(densities, Real)
        values = list(densities) if many else [densities]
    if not 1 <= len(values) <= MAX_DENSITIES:
        raise InputError(
            f"--densities: lists {len(values)}. Give 1 to {MAX_DENSITIES}, like 1,2,5."
        )
    try:
        return [number(0)(value) for value in values]
    except ValueError as problem:
        raise InputError(f"--densities: {problem}") from None
