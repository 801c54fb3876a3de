"""From the top rungs to `converges`, `differs` or `inconclusive`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from foragesim.comparison.distance import Cloud
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, INCONCLUSIVE
from foragesim.scenarios.base import Floats

_SAFETY = 1.25
_SLOWEST = 0.9  # the contraction that is assumed when the rungs hardly close in


@dataclass(frozen=True)
class Evidence:
    """The top rung against the target, with every known source of error."""

    distance: float  # of the replicates
    upper: float  # confidence bound on that distance
    offset: float  # of their mean path
    radius: float  # confidence bound on the mean path's sampling error
    noise: float
    drift: float  # bound on how far the mean path has still to move up the ladder
    expected_drift: float = 0.0  # what the structured model says of that
    numerical: float = 0.0  # the step errors of the leap and of the target

    @property
    def bound(self) -> float:
        """The top rung lies within this distance of the target."""
        return self.upper + self.numerical

    @property
    def limit_at_most(self) -> float:
        """The agents' limit lies within this distance of the target."""
        return self.offset + self.radius + self.drift + self.numerical

    @property
    def limit_at_least(self) -> float:
        """The agents' limit lies at least this far from the target."""
        movement = max(self.drift, _SAFETY * self.expected_drift)
        return max(self.offset - self.radius - self.noise - movement - self.numerical, 0.0)

    def as_dict(self) -> dict[str, float]:
        return {
            "distance": self.distance,
            "upper": self.bound,
            "step_error": self.numerical,
            "limit_at_least": self.limit_at_least,
            "limit_at_most": self.limit_at_most,
        }

    def verdict(self, tolerance: float) -> str:
        if self.bound < tolerance and self.limit_at_most < 2 * tolerance:
            return CONVERGES
        return DIFFERS if self.limit_at_least > tolerance else INCONCLUSIVE


def worst_species(species: Mapping[str, Evidence], tolerance: float) -> str:
    """The one that is surely furthest if any differs, and otherwise the one that may be."""
    if any(evidence.verdict(tolerance) == DIFFERS for evidence in species.values()):
        return max(species, key=lambda name: species[name].limit_at_least)
    undecided = [name for name in species if species[name].verdict(tolerance) != CONVERGES]
    return max(undecided or species, key=lambda name: species[name].bound)


def weigh(clouds: Sequence[Cloud], contraction: float, target: Floats) -> Evidence:
    """`clouds` are the top three rungs; `contraction` is how much theory says each step gains."""
    top = clouds[-1]
    distance, _, upper = top.bounds(target)
    drift = remaining_drift(clouds, contraction) if len(clouds) == 3 else math.inf
    return Evidence(distance, upper, top.offset(target), top.radius, top.noise, drift)


def remaining_drift(clouds: Sequence[Cloud], contraction: float) -> float:
    """The sum of all further steps up the ladder, as a geometric series from the last two.

    Only agents enter it. The series shrinks no faster than theory allows, and no faster than was
    seen.
    """
    low, middle, top = clouds
    last, doubt = top.gap(middle), math.hypot(top.radius, middle.radius)
    before = middle.gap(low) + math.hypot(middle.standard_error, low.standard_error)
    seen = (last - math.hypot(top.standard_error, middle.standard_error)) / before if before else 0
    ratio = min(max(seen, contraction), _SLOWEST)
    return _SAFETY * (last + doubt) * ratio / (1 - ratio)
