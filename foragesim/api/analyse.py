"""`analyse`: equilibria and cycles, at one set of parameters or along a range."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from foragesim.api.common import heading, progress_bars, resolve
from foragesim.api.result import Result
from foragesim.comparison.kinds import find_model, kind_of, part
from foragesim.meanfield.analysis.axis import Axis
from foragesim.meanfield.analysis.diagram import Diagram
from foragesim.meanfield.analysis.survey import Survey
from foragesim.report.analysis import tables, words
from foragesim.report.files import Content
from foragesim.report.steps import Step, with_individuals
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import ScenarioLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from foragesim.report.page import Page

Range = str | Mapping[str, Sequence[float]]


def _next_step(scenario: Scenario) -> Step:
    step = with_individuals("to see what individuals do", "run", scenario)
    return step or Step("to follow the densities over time", "solve", scenario)


def _table(make: Callable[[Survey], pd.DataFrame]) -> "cached_property[pd.DataFrame]":
    return cached_property(wraps(make)(lambda result: make(result._survey)))


@dataclass(frozen=True, repr=False, eq=False)
class AnalyseResult(Result):
    scenario: Scenario
    _survey: Survey

    equilibria = _table(tables.equilibria)
    eigenvalues = _table(tables.eigenvalues)
    cycles = _table(tables.cycles)
    multipliers = _table(tables.multipliers)
    orbits = _table(tables.orbits)
    thresholds = _table(tables.thresholds)
    sliding_domains = _table(tables.sliding_domains)

    @property
    def findings(self) -> list[str]:
        return words.survey_findings(self._survey)

    def plot(self) -> "Figure":
        from foragesim.report.analysis.figures import portrait

        return portrait(self._survey)

    def _next(self) -> Step | None:
        return _next_step(self.scenario)

    def _summary(self) -> dict[str, Any]:
        listed = ("thresholds", "sliding_domains", "equilibria", "cycles")
        return (
            heading("analyse", self.scenario)
            | {name: getattr(self, name).to_dict("records") for name in listed}
            | {"model": self._survey.model, "limits": words.survey_limits(self._survey)}
        )

    def _files(self) -> dict[str, Content]:
        names = ["equilibria", "eigenvalues"]
        if self._survey.whole:
            names += ["cycles", "multipliers", "orbits", "thresholds", "sliding_domains"]
        return {f"{name}.csv": getattr(self, name) for name in names}

    def _page(self) -> "Page":
        from foragesim.report.analysis.page import survey_page

        return survey_page(self._survey)


@dataclass(frozen=True, repr=False, eq=False)
class ContinuationResult(Result):
    scenario: Scenario
    _diagram: Diagram

    @cached_property
    def branches(self) -> pd.DataFrame:
        """A row for each point: `branch`, `value`, `kind`, `stability` and the species' ranges."""
        return tables.branches(self._diagram, self.scenario.species)

    @cached_property
    def bifurcations(self) -> pd.DataFrame:
        """The name of each `bifurcation`, its `value` and its `branch`."""
        return tables.bifurcations(self._diagram, self.scenario.species)

    @property
    def findings(self) -> list[str]:
        return words.diagram_findings(self._diagram, self.scenario)

    def plot(self) -> "Figure":
        from foragesim.report.analysis.figures import bifurcation_diagram

        return bifurcation_diagram(self._diagram, self._diagram.names)

    def _next(self) -> Step | None:
        return _next_step(self.scenario)

    def _summary(self) -> dict[str, Any]:
        diagram = self._diagram
        return heading("analyse", self.scenario) | {
            "model": diagram.model,
            "vary": {diagram.key: [diagram.low, diagram.high]},
            "bifurcations": self.bifurcations.to_dict("records"),
            "limits": words.diagram_limits(diagram, self.scenario),
        }

    def _files(self) -> dict[str, Content]:
        return {"branches.csv": self.branches, "bifurcations.csv": self.bifurcations}

    def _page(self) -> "Page":
        from foragesim.report.analysis.page import diagram_page

        return diagram_page(self._diagram, self.scenario)


@overload
def analyse(
    scenario: ScenarioLike, *, vary: None = None, model: str = "classical", progress: bool = False
) -> AnalyseResult: ...
@overload
def analyse(
    scenario: ScenarioLike, *, vary: Range, model: str = "classical", progress: bool = False
) -> ContinuationResult: ...
def analyse(
    scenario: ScenarioLike,
    *,
    vary: Range | None = None,
    model: str = "classical",
    progress: bool = False,
) -> AnalyseResult | ContinuationResult:
    """Find the classical model's thresholds, equilibria and cycles, with their stability.

    With `vary`, as `"predator.mortality=1:5"` or `{"predator.mortality": (1, 5)}`, follow them
    over that range and name the bifurcations. `model="written"` takes a food web's `[equations]`.
    """
    loaded = resolve(scenario)
    kind = kind_of(loaded)
    if model == "structured":
        raise InputError(
            "--model structured: analyse works on the classical or the written model. "
            "foragesim solve --model structured gives the structured one's paths."
        )
    find_model(loaded, model)
    axis = None if vary is None else Axis(loaded, *_parse_range(vary), model)
    with progress_bars(progress) as bar:
        if axis is None:
            found = part(kind.survey)(loaded, bar("searching for cycles"), model)
            return AnalyseResult(loaded, found)
        return ContinuationResult(loaded, part(kind.trace)(axis, bar("following branches")))


def _parse_range(vary: Any) -> tuple[str, float, float]:
    try:
        if isinstance(vary, str):
            key, _, text = vary.rpartition("=")
            ends = text.split(":")
        else:
            [(key, ends)] = vary.items()
        first, last = map(float, ends)
        if key.strip() and math.isfinite(first - last) and first != last:
            return key.strip(), first, last
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(
        f"--vary {vary}: write one KEY=FROM:TO with two different numbers, as in "
        "predator.mortality=1:5."
    )
