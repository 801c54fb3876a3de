"""The climb toward the limit: N up and ε down together, until the evidence decides."""

import math
from dataclasses import dataclass, replace

from foragesim.agents.engine import Setup
from foragesim.comparison.distance import distance
from foragesim.comparison.step_error import REMAINDER
from foragesim.comparison.validation.ladder import Ladder, Rung
from foragesim.comparison.validation.target import Target
from foragesim.comparison.validation.verdict import INCONCLUSIVE, Evidence, weigh
from foragesim.scenarios.base import Floats
from foragesim.scenarios.engines import ENGINES

_LEAP_EPSILONS = (0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
_MOST_CONSUMERS = 1e9
_FEWEST_CONSUMERS = 10
_CHECK_COST = 2  # of the run at half the step, relative to its rung


@dataclass(frozen=True)
class Summit:
    top: Rung | None
    evidence: Evidence | None
    rungs: int
    step_checked: bool = True


@dataclass(frozen=True)
class Climb:
    ladder: Ladder
    target: Target
    classical: Floats | None  # the scenario's own
    pinned: float | None  # ε, where it may not shrink
    largest: float
    replicates: int
    tolerance: float

    def run(self) -> Summit:
        rungs: list[Rung] = []
        summit, step = Summit(None, None, 0), 1.0
        for setup in self._route():
            setup = replace(setup, step=step)
            reserve = _CHECK_COST if setup.traits.leaps and len(rungs) >= 2 else 0
            if (1 + reserve) * self.ladder.cost(setup, self.replicates) > self.ladder.left:
                break
            rungs.append(self.ladder.run("limit", setup, self.replicates))
            summit = self._weigh(rungs)
            if setup.traits.leaps:
                summit = self._check_step(summit, rungs)
                step = summit.top.setup.step if summit.top else step
            hopeless = len(rungs) >= 3 and 2 * rungs[-1].extinct > self.replicates
            if self._decided(summit) or rungs[-1].stopped or (hopeless and setup.traits.leaps):
                break
        return summit

    def _decided(self, summit: Summit) -> bool:
        assert summit.top and summit.evidence
        survived = 2 * summit.top.extinct <= self.replicates
        return survived and summit.evidence.verdict(self.tolerance) != INCONCLUSIVE

    def _weigh(self, rungs: list[Rung]) -> Summit:
        top = rungs[-1]
        contraction = self._contraction(rungs[-2].setup, top.setup) if len(rungs) > 1 else 1.0
        evidence = weigh([rung.cloud for rung in rungs[-3:]], contraction, self.target.path)
        evidence = replace(
            evidence,
            expected_drift=self._expected_drift(top.setup.epsilon),
            numerical=self.target.solution.step_error or 0.0,
        )
        return Summit(top, evidence, len(rungs), not top.setup.traits.leaps)

    def _check_step(self, summit: Summit, rungs: list[Rung]) -> Summit:
        """Halve the step where that is all that stands between the evidence and a verdict."""
        unchecked = summit
        while self._decided(unchecked):
            assert unchecked.top and unchecked.evidence
            coarse = unchecked.top
            setup = replace(coarse.setup, step=coarse.setup.step / 2)
            if self.ladder.cost(setup, self.replicates) > self.ladder.left:
                break
            fine = self.ladder.run("step", setup, self.replicates)
            unchecked = self._weigh([*rungs[:-1], fine])
            assert unchecked.evidence
            error = REMAINDER * fine.cloud.gap(coarse.cloud)
            evidence = replace(unchecked.evidence, numerical=unchecked.evidence.numerical + error)
            summit = Summit(fine, evidence, len(rungs))
            if self._decided(summit) or error < self.tolerance / 2:
                break
        return summit

    def _contraction(self, lower: Setup, upper: Setup) -> float:
        if self.pinned is None:
            return upper.epsilon / lower.epsilon
        # The mean path settles at least as fast as the noise does; chatter slows that to N^(-1/3).
        return (lower.size / upper.size) ** (1 / 3 if upper.traits.leaps else 1 / 2)

    def _expected_drift(self, epsilon: float) -> float:
        if self.pinned is not None or self.classical is None or not self.ladder.has_structured:
            return 0.0
        self.ladder.structured(epsilon, 0.04 * self.ladder.budget)
        solved = [value for value in self.ladder.structured_paths if value >= epsilon]
        if not solved:
            return math.inf
        lag = distance(self.ladder.structured_paths[min(solved)], self.classical, self.ladder.scale)
        return lag * math.sqrt(epsilon / min(solved))

    def _route(self) -> list[Setup]:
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
