"""Errors that are measured ever nearer to the limit, and what they say of the limit itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from foragesim.comparison.distance import RISK
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, INCONCLUSIVE
from foragesim.scenarios.base import Floats

SAFETY = 1.25
SLOWEST = 0.9  # the contraction that is assumed when the rungs hardly close in


@dataclass(frozen=True)
class Reading:
    """Some signed errors on one rung."""

    error: Floats
    standard_error: Floats
    replicates: int

    @classmethod
    def of(cls, errors: Floats, least: Floats | float = 0.0) -> Self:
        """From errors [replicate, quantity]. No standard error is taken for less than `least`."""
        spread = errors.std(axis=0, ddof=1) / math.sqrt(len(errors))
        return cls(errors.mean(axis=0), np.maximum(spread, least), len(errors))

    @property
    def t(self) -> float:
        return float(stdtrit(self.replicates - 1, 1 - RISK))

    @property
    def radius(self) -> Floats:
        return self.t * self.standard_error


@dataclass(frozen=True)
class Bounds:
    """On the size of each error in the limit."""

    at_least: Floats
    likely: Floats  # the top rung's, with one standard error and the drift that was seen
    at_most: Floats

    def verdict(self, tolerance: float) -> str:
        if (self.at_least > tolerance).any():
            return DIFFERS
        return CONVERGES if self.near(tolerance).all() else INCONCLUSIVE

    def near(self, tolerance: float) -> np.ndarray:
        return (self.likely < tolerance) & (self.at_most < 2 * tolerance)

    def worst(self, tolerance: float) -> int:
        return int((self.at_least if (self.at_least > tolerance).any() else self.likely).argmax())


def bound(readings: Sequence[Reading], contraction: float) -> Bounds:
    """`contraction` is how much theory says that each rung gains on the one below.

    The lower bound needs three rungs. It lets the error go on falling as a geometric series, which
    shrinks no faster than theory allows, and no faster than was seen.
    """
    top = readings[-1]
    size, error, t = np.abs(top.error), top.standard_error, top.t
    nothing = np.zeros_like(size)
    if len(readings) == 1:
        return Bounds(nothing, size + error, size + t * error)
    middle, plain = readings[-2], _series(contraction)
    fall, doubt = _step(middle, top)
    fall = fall * np.where(top.error < 0, -1, 1)
    rise = plain * np.maximum(-fall - doubt, 0)
    likely, at_most = size + error + rise, size + t * error + rise
    if len(readings) == 2:
        return Bounds(nothing, likely, at_most)
    before = np.add(*map(np.abs, _step(readings[-3], middle)))
    rest = _series(np.clip((fall - doubt) / np.maximum(before, 1e-300), contraction, SLOWEST))
    extrapolated = rest * fall + t * np.hypot((1 + rest) * error, rest * middle.standard_error)
    return Bounds(np.maximum(size - np.maximum(extrapolated, t * error + rise), 0), likely, at_most)


def _step(lower: Reading, upper: Reading) -> tuple[Floats, Floats]:
    return lower.error - upper.error, 2 * np.hypot(lower.standard_error, upper.standard_error)


def _series(ratio: Floats | float) -> Floats:
    ratio = np.minimum(ratio, SLOWEST)
    return SAFETY * ratio / (1 - ratio)
