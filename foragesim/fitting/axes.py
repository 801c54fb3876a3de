"""Parameters as the search sees them: free of units, and logarithmic."""

import math
from dataclasses import dataclass

import numpy as np

from foragesim.scenarios.base import Floats


@dataclass(frozen=True)
class Axis:
    """The value at x is unit × e^x, above the `floor`.

    One that may vanish is unit × (e^x − 1), so that 0 is within reach and is no plateau.
    """

    unit: float
    low: float
    high: float
    starts: tuple[float, ...]
    floor: float = 0.0  # what the ends stand for
    ceiling: float = math.inf
    tilt: float = 0.0  # how far the first axis must move, for each step along this one

    @property
    def may_vanish(self) -> bool:
        return self.low == 0

    @property
    def stretches(self) -> bool:
        """Whether the upper edge only keeps the search from running away."""
        return self.ceiling == math.inf and not self.floor

    def value(self, x: Floats | float) -> Floats:
        return self.floor + self.unit * (np.expm1(x) if self.may_vanish else np.exp(x))

    def position(self, value: float) -> float:
        """The nearest x within the edges."""
        size = max((value - self.floor) / self.unit + self.may_vanish, 1e-300)
        return min(max(math.log(size), self.low), self.high)


def share_axis(unit: float, most: float, starts: tuple[float, ...]) -> Axis:
    """From 0 to `most`, which stands for 1. The starts are values."""
    places = tuple(math.log1p(start / unit) for start in starts)
    return Axis(unit, 0, math.log1p(most / unit), places, ceiling=1.0)
