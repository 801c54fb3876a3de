"""Predation that depends on the predators' own density (Green 1990, eqs. 5-6, b = 1)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foragesim.meanfield.leaving.dynamics import Equilibrium, classify, first_crossing, integrate
from foragesim.scenarios.errors import RunError
from foragesim.scenarios.fields import number
from foragesim.scenarios.leaving import argument


@dataclass(frozen=True)
class PredatorDependent:
    """dN/dt = growth_rate N − N S(P) and dP/dt = conversion N S(P) − mortality P.

    `risk` is S: the rate at which one prey is eaten when there are P predators.
    """

    risk: Callable[[float], float]
    growth_rate: float
    mortality: float
    conversion: float

    def __post_init__(self) -> None:
        for name in ("growth_rate", "mortality", "conversion"):
            argument(name, number(0, above=True), getattr(self, name))

    def equilibrium(self) -> Equilibrium | None:
        """The one with the fewest predators. It is stable if S rises there and S(P)/P falls."""
        try:
            predators = first_crossing(self.risk, self.growth_rate, 1e-12, 1e30)
        except OverflowError:
            return None
        if predators is None:
            return None
        step = 1e-4
        above, below = (self.risk(predators * math.exp(s)) for s in (step, -step))
        elasticity = math.log(above / below) / (2 * step)
        return classify(
            self.mortality * predators / (self.conversion * self.growth_rate),
            predators,
            self.growth_rate * (elasticity - 1) / predators**2,
            [
                [0, -self.growth_rate * elasticity],
                [self.mortality, self.mortality * (elasticity - 1)],
            ],
        )

    def solve(self, prey: float, predators: float, duration: float) -> pd.DataFrame:
        """`time`, `prey` and `predator` at 201 times, from these starting densities."""
        for name, value in {"prey": prey, "predators": predators, "duration": duration}.items():
            argument(name, number(0, above=True), value)

        def per_capita(prey: float, predators: float) -> tuple[float, float]:
            predators = max(predators, 1e-100)
            risk = self.risk(predators)
            gain = self.conversion * prey * risk / predators
            return self.growth_rate - risk, gain - self.mortality

        frame, stopped = integrate(per_capita, (prey, predators), np.linspace(0, duration, 201))
        if stopped:
            raise RunError(f"The model stopped early: {stopped}. Shorten the duration.")
        return frame
