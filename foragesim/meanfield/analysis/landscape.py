"""A community's state space, with scales taken from its own rates so that units do not matter."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.classical.model import equations
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.rules import DietRule

# The species that are present and can change. Constant prey are parameters, and belong to none.
SpeciesSet = NDArray[np.bool_]


class Landscape:
    def __init__(self, scenario: Community) -> None:
        self.scenario, self.model = scenario, equations(scenario)
        self.parameters = self.model.parameters
        self.whole: SpeciesSet = np.append(~self.parameters.constant, True)
        self._constants = np.where(self.whole, 0.0, scenario.initial_densities)

    def present_in(self, densities: Floats) -> SpeciesSet:
        return self.whole & (densities > 0)

    def densities(self, present: SpeciesSet, logs: Floats) -> Floats:
        """All densities, from the logarithms of those that are present."""
        densities = self._constants.copy()
        densities[present] = np.exp(logs)
        return densities

    def regime(self, active: Active, present: SpeciesSet) -> Regime:
        """A regime whose coordinates are `state(present, logs)`."""
        return self.model.regime(active, self._constants + present)

    @staticmethod
    def state(present: SpeciesSet, logs: Floats) -> Floats:
        state = np.zeros(len(present))
        state[present] = logs
        return state

    @cached_property
    def pace(self) -> float:
        """A typical rate: the frequency of Lotka and Volterra's cycles, where there are any."""
        growth = np.abs(self.parameters.growth_rate[self.parameters.present]).max()
        mortality = self.parameters.mortality.max()
        return (
            float(np.sqrt(growth * mortality) or growth or mortality) or 1 / self.scenario.duration
        )

    @cached_property
    def landmarks(self) -> list[Floats]:
        """For each species, densities at which something happens. The first is the typical one."""
        p = self.parameters
        weights = sum(DietRule.of(p, patch).weights for patch in range(p.patches))
        found = []
        with np.errstate(all="ignore"):
            for prey, homes in enumerate(p.present):
                break_even = p.mortality / (p.search_rate[prey] * p.conversion[prey])
                thresholds = 1 / np.asarray(weights)[:, prey]
                found.append([*break_even[homes], *p.capacity[prey, homes], *thresholds])
            found.append(list((p.growth_rate / p.search_rate)[p.present]))
        starts = self.scenario.initial_densities
        return [
            np.array([value for value in values if 0 < value < np.inf] or [start or 1.0])
            for values, start in zip(found, starts, strict=True)
        ]

    @cached_property
    def typical(self) -> Floats:
        return np.array([values[0] for values in self.landmarks])

    def start_on(self, present: SpeciesSet) -> Floats:
        """The logarithms of the scenario's start, with typical densities for what it lacks."""
        initial = np.array(self.scenario.initial_densities)
        return np.log(np.where(initial > 0, initial, self.typical)[present])
