"""Prey that are being handled count too (Křivan & Vrkoč 2004)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foragesim.meanfield.leaving.dynamics import Equilibrium, classify, integrate
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters

# Models go by the paper's equation numbers. The first counts free prey, and the others all prey.
PLANAR_MODELS = ("3", "4", "5")


def handled_response(
    prey: ArrayLike, predators: ArrayLike, search_rate: ArrayLike, handling_time: ArrayLike
) -> Floats:
    """F(x, y), eq. 1: intake per predator when `prey` counts free and handled prey together.

    With no predators it is Holling's type II.
    """
    attacks = np.multiply(search_rate, prey)
    load, rivals = attacks * handling_time, np.multiply(search_rate, predators) * handling_time
    # The paper's discriminant, regrouped so that nothing cancels.
    root = np.sqrt((load - rivals) ** 2 + 2 * (load + rivals) + 1)
    return 2 * attacks / (load + rivals + 1 + root)


@dataclass(frozen=True)
class HandledPrey:
    """One prey and its predator. Logistic growth takes the place of the paper's r x."""

    growth_rate: float
    capacity: float
    search_rate: float
    handling_time: float
    conversion: float
    mortality: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """None unless one growing prey is caught and handled in one patch."""
        if not isinstance(scenario, Community) or len(scenario.prey) > 1 or scenario.patches > 1:
            return None
        values = Parameters.of(scenario)
        attack_rate = values.search_rate * values.attack_probability
        if values.constant.any() or not (values.handling_time.all() and attack_rate.all()):
            return None
        rates = (values.growth_rate, values.capacity, attack_rate, values.handling_time)
        return cls(*(each.item() for each in (*rates, values.conversion, values.mortality)))

    def rates(self, model: str, state: Floats) -> Floats:
        """d/dt of (prey, predators), or in B.1 of (free prey, searchers, handlers)."""
        h, e, m = self.handling_time, self.conversion, self.mortality
        if model == "B.1":
            free, searchers, handlers = state
            caught, finished = self.search_rate * free * searchers, handlers / h
            return np.array(
                [
                    self._growth(free) - caught,
                    (1 + e) * finished - caught - m * searchers,
                    caught - finished - m * handlers,
                ]
            )
        prey, predators = state
        rivals = 0.0 if model == "3" else predators
        eaten = handled_response(prey, rivals, self.search_rate, h) * predators
        if model == "4":  # handled prey do not breed, and are lost when their predator dies
            change = self._growth(prey - h * eaten) - (1 + m * h) * eaten
        else:
            change = self._growth(prey) - eaten
        return np.array([change, e * eaten - m * predators])

    def path(self, model: str, prey: float, predators: float, times: Floats) -> pd.DataFrame:
        """`time`, `prey` and `predator` in a planar model. It ends early if they blow up."""

        def per_capita(*densities: float) -> tuple[float, float]:
            state = np.maximum(densities, 1e-100)
            return tuple(self.rates(model, state) / state)

        return integrate(per_capita, (prey, predators), times)[0]

    def equilibrium(self, model: str) -> Equilibrium | None:
        """Where both species persist, if anywhere. Prey are free prey in 3 and B.1.

        With exponential growth, 4 is stable when e > 1 + 2hm; Appendix B misprints it as 1 + hm.
        """
        state = self._steady_state(model)
        if state is None or not (np.isfinite(state) & (state > 0)).all():
            return None
        nudges = 1e-20j * np.diag(state)  # complex steps give derivatives without cancellation
        columns = [self.rates(model, state + nudge).imag / 1e-20 / state for nudge in nudges]
        jacobian = np.transpose(columns).tolist()
        return classify(float(state[0]), float(state[1:].sum()), math.nan, jacobian)

    def _steady_state(self, model: str) -> Floats | None:
        h, e, m, r = self.handling_time, self.conversion, self.mortality, self.growth_rate
        if not 0 < h * m < e:
            return None
        free = m / (self.search_rate * (e - h * m))
        if model == "B.1":
            free *= 1 + h * m
            caught = self._growth(free)
            return np.array([free, caught / (self.search_rate * free), caught * h / (1 + h * m)])
        if model == "5":  # all prey x breed, and the handled ones are x − free = h × growth(x)
            square = (1 - r * h) ** 2 + 4 * r * h * free / self.capacity
            if r <= 0 or (divisor := 1 - r * h + math.sqrt(square)) <= 0:
                return None
            return np.array([2 * free / divisor, self._growth(2 * free / divisor) * e / m])
        eaten = self._growth(free) / (1 + h * m if model == "4" else 1)
        return np.array([free + (h * eaten if model == "4" else 0), eaten * e / m])

    def _growth(self, prey: float) -> float:
        return self.growth_rate * prey * (1 - prey * (1 / self.capacity))
