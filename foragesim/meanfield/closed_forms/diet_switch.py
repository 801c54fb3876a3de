"""The switch between the best prey and the second best, in closed form (Křivan 1996)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import DietRule


@dataclass(frozen=True)
class DietSwitch:
    parameters: Parameters
    preferred: int
    alternative: int
    threshold: float  # x₁* of eq. 12

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """`None` unless there is one patch, one best prey and one runner-up."""
        if not isinstance(scenario, Community) or scenario.patches > 1:
            return None
        parameters = Parameters.of(scenario)
        weights = DietRule.of(parameters).weights
        runners_up = np.flatnonzero(np.count_nonzero(weights, axis=1) == 1)
        if len(runners_up) != 1:
            return None
        row = weights[runners_up[0]]
        return cls(parameters, int(row.argmax()), int(runners_up[0]), float(1 / row.max()))

    @property
    def names(self) -> tuple[str, str]:
        return self.parameters.names[self.preferred], self.parameters.names[self.alternative]

    @property
    def _growth(self) -> float:
        """Per-capita growth of the preferred prey at the threshold."""
        at = (self.preferred, 0)
        crowding = self.threshold / self.parameters.capacity[at]
        return float(self.parameters.growth_rate[at] * (1 - crowding))

    def sliding_domain(self, alternative_density: float) -> tuple[float, float] | None:
        """The predator densities between which the threshold traps the path (eq. 18)."""
        if self._growth <= 0 or np.isfinite(self.parameters.precision):
            return None
        search = self.parameters.search_rate[:, 0]
        load = search * self.parameters.handling_time[:, 0]
        per_load = self._growth / search[self.preferred]
        low = per_load * (1 + load[self.preferred] * self.threshold)
        return float(low), float(low + per_load * load[self.alternative] * alternative_density)

    def sliding_intake(self, predators: Floats) -> tuple[Floats, Floats]:
        """Intake of the two prey while sliding: the responses in the paper's Discussion.

        Predators share out the preferred prey's growth, and together gain e₂/h₂ a head.
        """
        gain, handling = self.parameters.conversion[:, 0], self.parameters.handling_time[:, 0]
        first = self._growth * self.threshold / predators
        ratio = gain[self.preferred] / gain[self.alternative]
        return first, 1 / handling[self.alternative] - ratio * first
