"""`fluctuations`: how far off, how variable, and how likely to die out."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from foragesim.api.common import AgentOptions, agent_options, chosen, heading, resolve
from foragesim.api.result import Result
from foragesim.api.simulate import working
from foragesim.comparison.fluctuations.risk import LEAST_RISK, Trial
from foragesim.comparison.fluctuations.study import Study, conduct
from foragesim.comparison.sizing import Planner
from foragesim.report.files import Content
from foragesim.report.fluctuations import words
from foragesim.report.fluctuations.page import fluctuations_page, spread_figure
from foragesim.report.page import Page
from foragesim.report.steps import Step
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import ScenarioLike


@dataclass(frozen=True, repr=False, eq=False)
class FluctuationsResult(Result):
    _study: Study

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario with the sizes that were used."""
        setup = self._study.setup
        return resolve(
            setup.scenario,
            engine=setup.engine,
            size=setup.size,
            epsilon=setup.epsilon if setup.scenario.uses_epsilon else None,
            replicates=self._study.losses.replicates,
        )

    @property
    def fluctuations(self) -> pd.DataFrame:
        """The predicted and observed mean and standard deviation, by time and species."""
        return self._study.fluctuations

    @property
    def spectrum(self) -> pd.DataFrame:
        """The predicted and observed power, by frequency and species."""
        return self._study.spectrum

    @property
    def peaks(self) -> pd.DataFrame:
        """The period at which each species' spectrum peaks."""
        return self._study.peaks

    @property
    def extinction(self) -> pd.DataFrame:
        """The probability of having died out, by time and species, with its 95% interval."""
        return self._study.extinction

    @property
    def risk(self) -> pd.DataFrame | None:
        """The sizes that the search for the smallest safe population tried."""
        if (viability := self._study.viability) is None:
            return None
        return pd.DataFrame(map(asdict, viability.trials), columns=[f.name for f in fields(Trial)])

    @property
    def smallest_size(self) -> float | None:
        """The smallest N that keeps the risk under the limit, if one was asked for and found."""
        found = self._study.viability and self._study.viability.smallest
        return found.size if found else None

    @property
    def findings(self) -> list[str]:
        return words.findings(self._study)

    def plot(self) -> Figure:
        return spread_figure(self._study)

    def _next(self) -> Step | None:
        setup = self._study.setup
        if self._study.viability:
            return Step("for a verdict on the equations", "validate", setup.scenario)
        options = ("--epsilon", f"{setup.epsilon:g}") * setup.scenario.uses_epsilon
        purpose = "to find the smallest population that lasts 19 times in 20"
        return Step(purpose, "fluctuations", setup.scenario, (*options, "--risk", "0.05"))

    def _summary(self) -> dict[str, Any]:
        study, setup, losses = self._study, self._study.setup, self._study.losses
        species = setup.scenario.species
        return heading("fluctuations", self.scenario) | {
            "engine": setup.engine,
            "size": setup.size,
            "epsilon": setup.epsilon,
            "replicates": losses.replicates,
            "max_events": setup.max_events,
            "events": losses.events,
            "extinctions": dict(zip(species, losses.lost[-1].tolist(), strict=False)),
            "stopped_early": dict(losses.stopped),
            "peaks": self.peaks.to_dict("records"),
            "no_prediction": [
                {
                    "reason": each.cause.value,
                    "species": [n for n, hit in zip(species, each.species, strict=True) if hit],
                    "start": float(each.start),
                    "end": float(min(each.end, setup.scenario.times[-1])),
                }
                for each in study.expected.prediction.failures
            ],
            "risk": study.viability and study.viability.risk,
            "smallest_size": self.smallest_size,
        }

    def _files(self) -> dict[str, Content]:
        names = ("fluctuations", "spectrum", "extinction", "risk")
        return {f"{n}.csv": table for n in names if (table := getattr(self, n)) is not None}

    def _page(self) -> Page:
        return fluctuations_page(self._study, self.scenario)


@agent_options("checkpoint", "predator", "rule")
def fluctuations(
    scenario: ScenarioLike, *, risk: float | None = None, **options: Unpack[AgentOptions]
) -> FluctuationsResult:
    """Predict what chance does to a population of this `size`, and measure it on individuals.

    With `risk`, also find the smallest population whose chance of losing a species within the
    duration is under it. The other arguments are those of `simulate`.
    """
    if risk is not None and not (isinstance(risk, Real) and LEAST_RISK <= risk < 1):
        raise InputError(
            f"--risk: {risk!r} must be from {LEAST_RISK:g} to below 1. For 5%, give 0.05."
        )
    planner = Planner(resolve(scenario, **chosen(options)))
    engine, limit = options["engine"], options["max_events"]
    with working(options) as (pool, bar):
        return FluctuationsResult(conduct(planner, engine, limit, risk, pool, bar))
