"""How fast the distance falls as the population grows, and as behaviour quickens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from foragesim.comparison.distance import distance
from foragesim.comparison.validation.ladder import Ladder, Rung
from foragesim.scenarios.base import Floats
from foragesim.scenarios.engines import compiled_if_any

SIZE_LADDER_EPSILON = 0.03
EPSILONS = (0.1, 0.03, 0.01, 0.003, 0.001)
FEWEST_POINTS = 3  # for a slope with an interval
_CONSUMERS = tuple(50 * 4**power for power in range(8))
_REPLICATES = 16
_SATURATED = 0.35  # beyond this, paths are out of phase and no power law holds
_ROUNDING = 1e-5  # below this, the solvers' own errors show
_MOST_WORK = 24.0


@dataclass(frozen=True)
class PowerLaw:
    """distance ≈ exp(level) × x^slope, with a 95% confidence interval for the order |slope|."""

    slope: float
    level: float
    margin: float

    @property
    def order(self) -> float:
        return abs(self.slope)

    def at(self, x: Floats) -> Floats:
        return np.exp(self.level) * x**self.slope

    def reaching(self, wanted: float) -> float:
        """The x at which the distance is `wanted`."""
        return math.exp(np.clip((math.log(wanted) - self.level) / self.slope, -200, 200))


def fit_power_law(x: Sequence[float], distances: Sequence[float]) -> PowerLaw | None:
    """Least squares on logarithms; the interval comes from the residuals, so it covers bending."""
    points = np.array(
        [(a, d) for a, d in zip(x, distances, strict=True) if _ROUNDING < d < _SATURATED]
    )
    if len({a for a, _ in points}) < FEWEST_POINTS:
        return None
    logs_x, logs_d = np.log(points).T
    slope, level = np.polyfit(logs_x, logs_d, 1)
    freedom = len(points) - 2
    scatter = math.sqrt(((logs_d - slope * logs_x - level) ** 2).sum() / freedom)
    margin = stdtrit(freedom, 0.975) * scatter / (logs_x.std() * math.sqrt(len(points)))
    return PowerLaw(float(slope), float(level), float(margin))


def climb_sizes(ladder: Ladder, epsilon: float, largest: float, allowance: float) -> list[Rung]:
    """Populations that grow fourfold, on exact events for as long as those are affordable."""
    planner, rungs = ladder.planner, []
    left = min(allowance, _MOST_WORK)
    engines = compiled_if_any(ladder.engines)
    for index, consumers in enumerate(_CONSUMERS):
        size = float(f"{planner.size_for(consumers):.2g}")
        setups = [planner.setup(engine, size, epsilon) for engine in engines]
        costs = [ladder.cost(setup, _REPLICATES) for setup in setups]
        fair_share = left / (len(_CONSUMERS) - index)
        chosen = 0 if costs[0] <= fair_share else int(np.argmin(costs))
        if size > largest or costs[chosen] > left:
            break
        rungs.append(ladder.run("size", setups[chosen], _REPLICATES))
        left -= costs[chosen]
    return rungs


def size_distance(rung: Rung, limit: Floats | None) -> float:
    """From the large-N limit, or where that is unknown, from the replicates' own mean."""
    return rung.cloud.noise if limit is None else rung.cloud.bounds(limit)[0]


def size_law(rungs: Sequence[Rung], limit: Floats | None) -> PowerLaw | None:
    whole = [rung for rung in rungs if not (rung.lost_consumer or rung.stopped)]
    return fit_power_law([r.setup.size for r in whole], [size_distance(r, limit) for r in whole])


def epsilon_distances(ladder: Ladder, classical: Floats | None) -> dict[float, float]:
    """From the structured model at each ε that was solved to the classical one."""
    if classical is None:
        return {}
    paths = sorted(ladder.structured_paths.items(), key=lambda item: -item[0])
    return {epsilon: distance(path, classical, ladder.scale) for epsilon, path in paths}
