"""The diets open to a predator in each patch, when every prey type has one home."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import DietRule

# Types whose profitabilities are this close share a threshold; the solver could not part them.
_SAME_RANK = 1e-8


@dataclass(frozen=True)
class Diet:
    """A patch and the prey attacked there. Each diet of a patch adds to the one before."""

    patch: int
    taken: NDArray[np.bool_]  # [prey]
    added: tuple[int, ...]  # the prey that the narrower diet lacks; empty for the narrowest
    threshold: Floats  # `added` are worth attacking while threshold @ densities < 1


class Menu:
    """The rules of all patches side by side, with prey in the file's order."""

    def __init__(self, parameters: Parameters) -> None:
        self.home = parameters.present.argmax(axis=1)
        rules = [DietRule.of(parameters, patch) for patch in range(parameters.patches)]
        self.weights = np.array([rules[j].weights[i] for i, j in enumerate(self.home)])
        self.ceiling = np.array([rules[j].ceiling[i] for i, j in enumerate(self.home)])
        self.precision = parameters.precision
        self.gradual = bool(np.isfinite(self.precision) and self.weights.any())
        handling, gain = self.at_home(parameters.handling_time), self.at_home(parameters.conversion)
        self._cost = handling / np.where(gain > 0, gain, np.inf)
        self.diets = [diet for patch in range(parameters.patches) for diet in self._diets(patch)]

    def at_home(self, rates: Floats) -> Floats:
        return rates[np.arange(len(self.home)), self.home]

    def willingness(self, prey: Floats) -> Floats:
        """The gradual rule's factor on attacks [..., prey]; all ones for the other diets."""
        if not self.gradual:
            return np.ones_like(prey)
        return 1 / (1 + (prey @ self.weights.T) ** self.precision)

    def preferences(self, prey: Floats) -> Floats:
        """What the rule says [..., prey], away from its thresholds."""
        return self.ceiling * (
            self.willingness(prey) if self.gradual else prey @ self.weights.T < 1
        )

    def _diets(self, patch: int) -> list[Diet]:
        here = self.home == patch
        optional = here & self.weights.any(axis=1) & (not self.gradual)
        ranks: list[list[int]] = []
        for prey in sorted(np.flatnonzero(optional).tolist(), key=lambda i: self._cost[i]):
            if ranks and self._cost[prey] <= self._cost[ranks[-1][0]] * (1 + _SAME_RANK):
                ranks[-1].append(prey)
            else:
                ranks.append([prey])
        diets = [Diet(patch, here & ~optional, (), np.zeros(len(here)))]
        for rank in ranks:
            taken = diets[-1].taken | np.isin(np.arange(len(here)), rank)
            diets.append(Diet(patch, taken, tuple(sorted(rank)), self.weights[rank[0]]))
        return diets
