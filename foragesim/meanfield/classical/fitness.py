"""Comparing a predator's per-capita growth between patches (Boukal & Křivan 1999, eq. 4)."""

from typing import NamedTuple

import numpy as np

from foragesim.meanfield.classical.diets import Menu
from foragesim.meanfield.classical.equations import TINY
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters

_SATED = 0.5  # a smaller share of time spent searching
_ROUNDING = 1e-5  # keeps the unit of a margin well above its rounding error


class _Feeding(NamedTuple):
    """Per predator, for each option."""

    eaten: Floats  # [option, prey]
    searching: Floats
    births: Floats
    constant: Floats
    remainder: Floats
    unit: Floats

    def advantage(self, leader: int) -> Floats:
        gap = (self.constant[leader] - self.constant) + (self.remainder[leader] - self.remainder)
        return gap / np.maximum(self.unit + self.unit[leader], TINY * (1 + np.abs(gap)))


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
        return np.arcsinh(self._feeding(prey).advantage(leader))

    def elasticities(self, prey: Floats, leader: int) -> Floats:
        """The derivatives [option, prey] of margins that are near zero."""
        feeding = self._feeding(prey)
        worth = np.where(feeding.searching[:, None] < _SATED, self._shortfall, self._gain)
        slopes = feeding.eaten * (worth - feeding.remainder[:, None] * self._handling)
        # The unit changes too. Without this term, errors would grow as fast as prey decline.
        stretch = feeding.eaten * (self._gain - 2 * feeding.births[:, None] * self._handling)
        stretch *= feeding.searching[:, None]
        stretch += _ROUNDING * np.sign(feeding.remainder)[:, None] * slopes
        advantage = np.clip(feeding.advantage(leader), -1, 1)[:, None]
        slopes = slopes[leader] - slopes - advantage * (stretch + stretch[leader])
        if self._menu.gradual:
            parts = self._menu.weights * prey
            parts /= parts.sum(axis=1, keepdims=True) + TINY
            reluctance = self._menu.precision * (1 - self._menu.willingness(prey))
            slopes = slopes - (slopes * reluctance) @ parts
        return slopes / (feeding.unit + feeding.unit[leader] + TINY)[:, None]

    def _feeding(self, prey: Floats) -> _Feeding:
        menu = self._menu
        attacks = self._search * (prey * menu.willingness(prey) if menu.gradual else prey)
        searching = 1 / (1 + attacks @ self._handling)
        eaten = attacks * searching[:, None]
        births, sated = eaten @ self._gain, searching < _SATED
        below_limit = (eaten * self._shortfall).sum(axis=1) - self._limit * searching
        remainder = np.where(sated, below_limit, births)
        unit = births * searching + _ROUNDING * np.abs(remainder)
        constant = self._limit * sated - self._mortality
        return _Feeding(eaten, searching, births, constant, remainder, unit)
