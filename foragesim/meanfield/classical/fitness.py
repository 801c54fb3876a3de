"""Comparing a predator's per-capita growth between patches (Boukal & Křivan 1999, eq. 4)."""

import numpy as np

from foragesim.meanfield.classical.diets import Menu
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters


class Fitness:
    """Each option's fitness, kept as a constant plus a remainder.

    The constant is the fitness with no prey, or with unlimited prey when handling takes most time.
    Patches with equal constants can then be ranked at densities of 10⁻³⁰ or 10³⁰, where their
    fitnesses would round to one number.
    """

    def __init__(self, parameters: Parameters, menu: Menu, search: Floats) -> None:
        self._menu, self._search = menu, search  # [option, prey]
        self._gain = menu.at_home(parameters.conversion)
        self._handling = menu.at_home(parameters.handling_time)
        self._mortality = parameters.mortality[[diet.patch for diet in menu.diets]]
        profitability = self._gain / np.where(self._handling > 0, self._handling, np.inf)
        self._limit = np.where(search > 0, profitability, 0.0).max(axis=1)
        shortfall = self._gain - self._limit[:, None] * self._handling
        self._shortfall = np.where(np.abs(shortfall) < 1e-14 * self._gain, 0.0, shortfall)

    def margins(self, prey: Floats, leader: int) -> Floats:
        """The leader's advantage, in units of the response of fitness to log density."""
        _, _, constant, remainder, size = self._parts(prey)
        advantage = (constant[leader] - constant) + (remainder[leader] - remainder)
        return np.arcsinh(advantage / (size + size[leader] + 1e-200))

    def elasticities(self, prey: Floats, leader: int) -> Floats:
        """The derivatives [option, prey] of margins that are near zero."""
        eaten, sated, _, remainder, size = self._parts(prey)
        worth = np.where(sated[:, None], self._shortfall, self._gain)
        slopes = eaten * (worth - remainder[:, None] * self._handling)
        if self._menu.gradual:
            parts = self._menu.weights * prey
            parts /= parts.sum(axis=1, keepdims=True) + 1e-300
            reluctance = self._menu.precision * (1 - self._menu.willingness(prey))
            slopes = slopes - (slopes * reluctance) @ parts
        return (slopes[leader] - slopes) / (size + size[leader] + 1e-200)[:, None]

    def _parts(self, prey: Floats) -> tuple[Floats, np.ndarray, Floats, Floats, Floats]:
        menu = self._menu
        attacks = self._search * (prey * menu.willingness(prey) if menu.gradual else prey)
        searching = 1 / (1 + attacks @ self._handling)
        eaten = attacks * searching[:, None]
        births, sated = eaten @ self._gain, searching < 0.5
        below_limit = (eaten * self._shortfall).sum(axis=1) - self._limit * searching
        remainder = np.where(sated, below_limit, births)
        size = births * searching + 1e-5 * np.abs(remainder)  # never below the rounding error
        return eaten, sated, self._limit * sated - self._mortality, remainder, size
