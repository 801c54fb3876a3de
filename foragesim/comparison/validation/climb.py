"""The climb toward the limit: N up and ε down together, until the evidence decides."""

import math
from dataclasses import dataclass, field, replace

from foragesim.comparison.distance import distance
from foragesim.comparison.step_error import REMAINDER
from foragesim.comparison.validation.ladder import Ladder, Rung
from foragesim.comparison.validation.parts import INCONCLUSIVE, combine
from foragesim.comparison.validation.routes import Route
from foragesim.comparison.validation.target import Target
from foragesim.comparison.validation.verdict import Evidence
from foragesim.scenarios.base import Floats

_CHECK_COST = 2  # of the run at half the step, relative to its rung


@dataclass(frozen=True)
class Summit:
    top: Rung | None
    evidence: Evidence | None  # over all species at once, as the distance columns have it
    rungs: int
    step_checked: bool = True
    species: dict[str, Evidence] = field(default_factory=dict)  # these decide

    def verdict(self, tolerance: float) -> str:
        return combine(evidence.verdict(tolerance) for evidence in self.species.values())


@dataclass(frozen=True)
class Climb:
    ladder: Ladder
    target: Target
    classical: Floats | None  # the scenario's own
    pinned: float | None  # ε, where it may not shrink
    largest: float
    replicates: int
    tolerance: float

    @property
    def route(self) -> Route:
        return Route(self.ladder, self.pinned, self.largest, self.replicates)

    def run(self) -> Summit:
        rungs: list[Rung] = []
        summit, step = Summit(None, None, 0), 1.0
        for setup in self.route.setups():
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
        return survived and summit.verdict(self.tolerance) != INCONCLUSIVE

    def _weigh(self, rungs: list[Rung], coarse: Rung | None = None) -> Summit:
        """`coarse` is the top rung at twice its step, if that was run."""
        top, names = rungs[-1], self.ladder.planner.scenario.species
        lagging, shrinking = self._lagging(top.setup.epsilon)

        def evidence(species: slice) -> Evidence:
            clouds = [rung.cloud.only(species) for rung in rungs[-3:]]
            setups, scale = [rung.setup for rung in rungs[-3:]], self.ladder.scale[species]
            found = self.route.weigh(setups, clouds, self.target.path[:, species])
            numerical, expected = self.target.solution.step_error or 0.0, shrinking
            if coarse:
                numerical += REMAINDER * clouds[-1].gap(coarse.cloud.only(species))
            if lagging is not None and self.classical is not None:
                expected *= distance(lagging[:, species], self.classical[:, species], scale)
            return replace(found, expected_drift=expected, numerical=found.numerical + numerical)

        each = {name: evidence(slice(i, i + 1)) for i, name in enumerate(names)}
        checked = bool(coarse) or not top.setup.traits.leaps
        return Summit(top, evidence(slice(None)), len(rungs), checked, each)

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
            summit = self._weigh([*rungs[:-1], fine], coarse)
            error = max(evidence.numerical for evidence in summit.species.values())
            if self._decided(summit) or error < self.tolerance / 2:
                break
        return summit

    def _lagging(self, epsilon: float) -> tuple[Floats | None, float]:
        """The nearest structured path, and the share of its lag that may be left at this ε."""
        if self.pinned is not None or self.classical is None or not self.ladder.has_structured:
            return None, 0.0
        self.ladder.structured(epsilon, 0.04 * self.ladder.budget)
        solved = [value for value in self.ladder.structured_paths if value >= epsilon]
        if not solved:
            return None, math.inf
        return self.ladder.structured_paths[min(solved)], math.sqrt(epsilon / min(solved))
