"""Negative binomial patches, written so that the Poisson limit needs no formulas of its own."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.leaving import PatchyPrey


@dataclass(frozen=True)
class Patches:
    """Patches with `mean` prey and negative binomial k = `aggregation`; Poisson without it."""

    mean: float
    aggregation: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.mean < math.inf:
            raise InputError(f"mean: {self.mean} is not allowed. Give a finite number, 0 or more.")
        if not self.aggregation > 0:
            raise InputError(f"aggregation: {self.aggregation} is not allowed. Give k above 0.")

    @property
    def clumping(self) -> float:
        """Variance over mean, less 1: the 1/β of Green's appendix."""
        return self.mean / self.aggregation

    @property
    def most(self) -> float:
        """A number of prey that almost no patch exceeds (fewer than one in 10¹⁵)."""
        return self.mean + 9 * math.sqrt(self.mean * (1 + self.clumping)) + 40 * (1 + self.clumping)

    def finding_rate(self, found: Any, searched: Any) -> Any:
        """The rate of finding prey that a forager should expect (Green 1990, eq. A12)."""
        return (self.mean + found * self.clumping) / (1 + searched * self.clumping)

    def log_rising(self, length: int) -> Floats:
        """log [Γ(k + x) / (Γ(k) βˣ)] for x below `length`."""
        factors = np.log(self.mean + self.clumping * np.arange(length - 1))
        return np.append(0.0, np.cumsum(factors, dtype=np.longdouble)).astype(float)

    def log_waiting(self, found: Any, searched: Any) -> Any:
        """The integral of `finding_rate` from time 0 to `searched`."""
        if math.isinf(self.aggregation):
            return self.mean * searched
        return (self.aggregation + found) * np.log1p(self.clumping * searched)

    def chances(self, searched: Floats) -> Floats:
        """For each x, the chance of exactly x prey before `searched[x]` (Green 1990, eq. A6)."""
        found = np.arange(len(searched))
        return np.exp(
            self.log_rising(len(found))
            - self.log_waiting(found, searched)
            + xlogy(found, searched)
            - gammaln(found + 1)
        )


def patches_at(prey: PatchyPrey, density: float) -> Patches:
    """A scenario's patches when the prey have this density."""
    return Patches(density, prey.aggregation_for(density) or math.inf)
