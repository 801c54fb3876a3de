"""`analyse`: equilibria and cycles, at one set of parameters or along a range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from foragesim.api.common import heading, progress_bars, resolve
from foragesim.api.result import Result
from foragesim.comparison.kinds import kind_of, part
from foragesim.meanfield.analysis.axis import Axis
from foragesim.meanfield.analysis.diagram import Diagram
from foragesim.meanfield.analysis.survey import Survey
from foragesim.report.analysis import tables, words
from foragesim.report.files import Content
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import ScenarioLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from foragesim.report.page import Page

Range = str | Mapping[str, Sequence[float]]


@dataclass(frozen=True, repr=False, eq=False)
class AnalyseResult(Result):
    scenario: Scenario
    _survey: Survey

    @cached_property
    def equilibria(self) -> pd.DataFrame:
        """Each one's `kind`, `stability`, `regime` and densities."""
        return tables.equilibria(self._survey)

    @cached_property
    def eigenvalues(self) -> pd.DataFrame:
        """`real` and `imaginary` parts; `invader` names the absent species that one belongs to."""
        return tables.eigenvalues(self._survey)

    @cached_property
    def cycles(self) -> pd.DataFrame:
        """Each one's `stability`, `period`, largest `multiplier`, a point on it, and its range."""
        return tables.cycles(self._survey)

    @cached_property
    def multipliers(self) -> pd.DataFrame:
        """Laid out like `eigenvalues`."""
        return tables.multipliers(self._survey)

    @cached_property
    def orbits(self) -> pd.DataFrame:
        """One period of each cycle."""
        return tables.orbits(self._survey)

    @cached_property
    def thresholds(self) -> pd.DataFrame:
        """`prey` is attacked while Σ density / `threshold` over its `better_prey` is below 1."""
        return tables.thresholds(self._survey)

    @cached_property
    def sliding_domains(self) -> pd.DataFrame:
        """Paths slide while the species `along` is from `low` to `high`, at the other densities."""
        return tables.sliding_domains(self._survey)

    @property
    def findings(self) -> list[str]:
        return words.survey_findings(self._survey)

    def plot(self) -> "Figure":
        from foragesim.report.analysis.figures import portrait

        return portrait(self._survey)

    def _summary(self) -> dict[str, Any]:
        listed = ("thresholds", "sliding_domains", "equilibria", "cycles")
        return (
            heading("analyse", self.scenario)
            | {name: getattr(self, name).to_dict("records") for name in listed}
            | {"limits": words.survey_limits(self._survey)}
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

        return bifurcation_diagram(self._diagram, self.scenario.species)

    def _summary(self) -> dict[str, Any]:
        diagram = self._diagram
        return heading("analyse", self.scenario) | {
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
    scenario: ScenarioLike, *, vary: None = None, progress: bool = False
) -> AnalyseResult: ...
@overload
def analyse(
    scenario: ScenarioLike, *, vary: Range, progress: bool = False
) -> ContinuationResult: ...
def analyse(
    scenario: ScenarioLike, *, vary: Range | None = None, progress: bool = False
) -> AnalyseResult | ContinuationResult:
    """Find the classical model's thresholds, equilibria and cycles, with their stability.

    With `vary`, as `"predator.mortality=1:5"` or `{"predator.mortality": (1, 5)}`, follow them
    over that range and name the bifurcations.
    """
    loaded = resolve(scenario)
    kind = kind_of(loaded)
    axis = None if vary is None else Axis(loaded, *_parse_range(vary))
    with progress_bars(progress) as bar:
        if axis is None:
            return AnalyseResult(loaded, part(kind.survey)(loaded, bar("searching for cycles")))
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
