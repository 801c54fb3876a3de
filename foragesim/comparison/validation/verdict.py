"""From the top rungs to `converges`, `differs` or `inconclusive`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from foragesim.comparison.distance import Cloud
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, INCONCLUSIVE
from foragesim.comparison.validation.readings import SAFETY, SLOWEST, Reading, bound
from foragesim.scenarios.base import Floats

_HORIZONS = (1, 2, 4, 8)  # the whole run, its first half, and so on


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
    departure: float = 0.0  # a lower bound on the limit's distance, from its direction alone
    departure_here: float = 0.0  # the same for the top rung, if it moved no further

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
        expected = SAFETY * self.expected_drift
        overall = self.offset - self.radius - self.noise - max(self.drift, expected)
        directed = min(self.departure, self.departure_here - expected)
        return max(max(overall, directed) - self.numerical, 0.0)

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
    found = Evidence(distance, upper, top.offset(target), top.radius, top.noise, math.inf)
    if len(clouds) < 3:
        return found
    samples = min(np.isfinite(target).all(axis=1).sum(), *(c.paths.shape[1] for c in clouds))
    limit, here = max(
        _departure(clouds, contraction, target, samples // share) for share in _HORIZONS
    )
    drift = remaining_drift(clouds, contraction)
    return replace(found, drift=drift, departure=limit, departure_here=here)


def _departure(
    clouds: Sequence[Cloud], contraction: float, target: Floats, samples: int
) -> tuple[float, float]:
    """Lower bounds on the distance of the limit and of the top rung, from the first `samples`.

    No path is nearer to the target than its shadow on one direction, so only the noise and the
    drift along the top rung's departure count. Early on, paths have not yet drifted apart.
    """
    early = [Cloud(cloud.paths[:, :samples], cloud.scale) for cloud in clouds]
    top = early[-1]
    if samples < 2 or not 0 < (offset := top.offset(target)) < math.inf:
        return 0.0, 0.0
    scaled = target[:samples] / top.scale
    direction = (top.mean - scaled) / offset
    shadows = [((c.paths - scaled) * direction).mean(axis=(1, 2))[:, None] for c in early]
    readings = [Reading.of(shadow) for shadow in shadows]
    # Cycles that drift apart in phase flatten their mean, by up to the variance over the swing.
    swing = math.sqrt(top.paths.var(axis=1).mean())
    flattening = top.noise * min(1, 2 * top.noise / swing) if swing else top.noise
    slack = flattening + top.standard_error  # the direction was chosen with the same noise
    limit, here = bound(readings, contraction).at_least[0], offset - readings[-1].radius[0]
    weight = math.sqrt(samples / clouds[-1].paths.shape[1])
    return weight * float(limit - slack), weight * float(here - slack)


def remaining_drift(clouds: Sequence[Cloud], contraction: float) -> float:
    """The sum of all further steps up the ladder, as a geometric series from the last two.

    Only agents enter it. The series shrinks no faster than theory allows, and no faster than was
    seen.
    """
    low, middle, top = clouds
    last, doubt = top.gap(middle), math.hypot(top.radius, middle.radius)
    before = middle.gap(low) + math.hypot(middle.standard_error, low.standard_error)
    seen = (last - math.hypot(top.standard_error, middle.standard_error)) / before if before else 0
    ratio = min(max(seen, contraction), SLOWEST)
    return SAFETY * (last + doubt) * ratio / (1 - ratio)
