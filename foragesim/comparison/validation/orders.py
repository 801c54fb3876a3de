"""How fast the distance falls with size and with ε, and so which make a model good to 5%."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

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
PRACTICAL = 0.05
_ADVICE_REPLICATES = 32
_TRIES = 4
_LITERAL_CONSUMERS, _LITERAL_REPLICATES, _LITERAL_WORK = 1e8, 4, 3.0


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


def run_literally(ladder: Ladder, largest: float) -> Rung | None:
    """Whole populations at ε = 1, as large as a small allowance buys."""
    planner = ladder.planner
    if not planner.scenario.uses_epsilon:
        return None
    engine = next((e for e in ladder.engines[::-1] if e in planner.engines), planner.engines[-1])
    setup = planner.setup(engine, 1.0, 1.0)
    setup = replace(setup, size=min(planner.countable_size(setup, _LITERAL_CONSUMERS), largest))
    allowance = min(0.03 * ladder.budget, _LITERAL_WORK, ladder.left)
    if not setup.traits.leaps:
        setup = replace(setup, size=planner.affordable_size(setup, _LITERAL_REPLICATES, allowance))
    if setup.size < planner.size_for(10) or ladder.cost(setup, _LITERAL_REPLICATES) > allowance:
        return None
    return ladder.run("literal", setup, _LITERAL_REPLICATES)


@dataclass(frozen=True)
class Advice:
    size: float
    consumers: float  # at the start
    epsilon: float
    measured: float | None  # the distance there, if the budget paid for a run


def advise(
    ladder: Ladder,
    target: Floats,
    offset: float,
    by_size: PowerLaw | None,
    by_epsilon: Mapping[float, float],
    pinned: float | None,
) -> Advice | None:
    """Read the law of size and the distances `by_epsilon`, then try their answer until it holds.

    `offset` is the distance that even the top rung keeps. Size and a free ε each get half of the
    squared distance that is left.
    """
    if offset > 0.8 * PRACTICAL or by_size is None or by_size.slope >= 0:
        return None
    allowed, epsilon = math.sqrt(PRACTICAL**2 - offset**2), pinned
    if epsilon is None:
        allowed /= math.sqrt(2)
        epsilon = _epsilon_within(allowed, by_epsilon, ladder, target)
    planner = ladder.planner
    size = _rounded(max(by_size.reaching(allowed), planner.size_for(10)))
    for _ in range(_TRIES):
        setup, measured = planner.setup(ladder.engines[-1], size, epsilon), None
        if ladder.cost(setup, _ADVICE_REPLICATES) > min(ladder.left, 0.1 * ladder.budget):
            break
        rung = ladder.run("advice", setup, _ADVICE_REPLICATES)
        measured = rung.cloud.bounds(target)[0]
        if measured <= PRACTICAL and not rung.stopped:
            break
        if pinned is None and rung.cloud.bias(target) > max(allowed, rung.cloud.noise):
            epsilon = _rounded(epsilon / 1.5)
        else:
            size = _rounded(size * 2)
        measured = None
    return Advice(size, size * planner.scenario.consumer_density, epsilon, measured)


def _epsilon_within(
    allowed: float, distances: Mapping[float, float], ladder: Ladder, target: Floats
) -> float:
    """The largest ε, up to 1, before the distance passes `allowed`. Between two it is a power."""
    known = {rung.setup.epsilon: rung.cloud.bias(target) for rung in ladder.climbed}
    known = dict(distances) or known
    for rung in ladder.rungs:
        if rung.stage == "literal":
            known[1.0] = 1.0 if rung.stopped else rung.cloud.bias(target)
    epsilons = sorted(known)
    beyond = next((k for k, epsilon in enumerate(epsilons) if known[epsilon] > allowed), None)
    if beyond is None:
        return epsilons[-1]
    high, slope = epsilons[beyond], 1.0
    if beyond and known[low := epsilons[beyond - 1]] > _ROUNDING:
        slope = math.log(known[high] / known[low]) / math.log(high / low)
    return _rounded(max(high * (allowed / known[high]) ** (1 / slope), *epsilons[:beyond], 1e-8))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
