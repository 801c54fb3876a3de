"""The rungs that a climb will take, and what the top ones show, on each sort of engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from foragesim.agents.engine import Setup
from foragesim.comparison.distance import Cloud
from foragesim.comparison.validation import sampling
from foragesim.comparison.validation.ladder import Ladder
from foragesim.comparison.validation.verdict import Evidence, weigh
from foragesim.scenarios.base import Floats
from foragesim.scenarios.engines import ENGINES

_LEAP_EPSILONS = (0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
_MOST_CONSUMERS = 1e11
_FEWEST_CONSUMERS = 10


@dataclass(frozen=True)
class Route:
    ladder: Ladder
    pinned: float | None  # ε, where it may not shrink
    largest: float
    replicates: int

    def weigh(self, setups: Sequence[Setup], clouds: Sequence[Cloud], target: Floats) -> Evidence:
        """The evidence of the top three rungs, for all species at once or for a single one."""
        found = weigh(clouds, self.contraction(*setups[-2:]) if len(setups) > 1 else 1.0, target)
        return sampling.judge_mean_path(found, clouds) if self.ladder.sampled else found

    def contraction(self, lower: Setup, upper: Setup) -> float:
        if self.pinned is None:
            return upper.epsilon / lower.epsilon
        # The mean path settles at least as fast as the noise does; chatter slows that to N^(-1/3).
        return (lower.size / upper.size) ** (1 / 3 if upper.traits.leaps else 1 / 2)

    def setups(self) -> list[Setup]:
        if self.ladder.sampled:
            return sampling.route(self.ladder, self.largest, self.replicates)
        engine, planner = self.ladder.engines[-1], self.ladder.planner
        route = (self._leaping_route if ENGINES[engine].leaps else self._exact_route)(engine)
        return [setup for setup in route if setup.size >= planner.size_for(_FEWEST_CONSUMERS)]

    def _leaping_route(self, engine: str) -> list[Setup]:
        """Size is free here, so it stays far ahead of ε."""
        planner = self.ladder.planner

        def at(epsilon: float, consumers: float, shrink: float = 1) -> Setup:
            setup = planner.setup(engine, 1.0, epsilon)
            size = planner.countable_size(setup, min(consumers, _MOST_CONSUMERS))
            return replace(setup, size=min(size, self.largest) / shrink)

        if self.pinned is not None:
            return [at(self.pinned, _MOST_CONSUMERS, shrink) for shrink in (100, 10, 1)]
        return [at(epsilon, 1e4 / epsilon**2) for epsilon in _LEAP_EPSILONS]

    def _exact_route(self, engine: str) -> list[Setup]:
        """Four rungs that each halve the noise and ε, and end where the budget does."""
        planner = self.ladder.planner

        def ending_at(precision: float) -> list[Setup]:
            size = min(planner.size_for(4 * precision**2), self.largest)
            epsilon = min(1 / precision, 0.125)
            return [
                planner.setup(
                    engine,
                    float(f"{size:.2g}") / factor**2,
                    self.pinned or float(f"{epsilon:.2g}") * factor,
                )
                for factor in (8, 4, 2, 1)
            ]

        route: list[Setup] = []
        for power in range(8, 64):
            higher = ending_at(2 ** (power / 4))
            if sum(self.ladder.cost(setup, self.replicates) for setup in higher) > self.ladder.left:
                break
            route = higher
        return route
