"""The climb toward the limit: N up and ε down together, until the evidence decides."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from foragesim.comparison.distance import Cloud, distance
from foragesim.comparison.sliding import nanmean
from foragesim.comparison.step_error import REMAINDER
from foragesim.comparison.validation.forks import find_branches
from foragesim.comparison.validation.ladder import Ladder, Rung
from foragesim.comparison.validation.parts import DIFFERS, INCONCLUSIVE, combine
from foragesim.comparison.validation.routes import Route
from foragesim.comparison.validation.slides import Slides
from foragesim.comparison.validation.target import Target
from foragesim.comparison.validation.verdict import Evidence
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats

_CHECK_COST = 2  # of the run at half the step, relative to its rung


@dataclass(frozen=True)
class Summit:
    top: Rung | None
    evidence: Evidence | None  # over all species at once, as the distance columns have it
    rungs: int
    step_checked: bool = True
    species: dict[str, Evidence] = field(default_factory=dict)  # these decide
    branches: list[np.ndarray] = field(default_factory=list)  # of the top rung, if it forks
    nearest_branch: float = math.inf  # at least this far from the target, in its worst species

    def verdict(self, tolerance: float) -> str:
        """Branches are never averaged: they differ only if every one of them does."""
        found = combine(evidence.verdict(tolerance) for evidence in self.species.values())
        unanimous = found == DIFFERS and self.nearest_branch > tolerance
        return found if unanimous or not self.branches else INCONCLUSIVE


@dataclass(frozen=True)
class Climb:
    ladder: Ladder
    target: Target
    classical: Floats | None  # the scenario's own
    pinned: float | None  # ε, where it may not shrink
    largest: float
    replicates: int
    tolerance: float
    parts: tuple[str, ...]  # those that are asked for

    @property
    def route(self) -> Route:
        return Route(self.ladder, self.pinned, self.largest, self.replicates)

    def run(self) -> tuple[Summit, Slides]:
        """Once the paths converge, further rungs only serve to judge the sliding."""
        rungs: list[Rung] = []
        summit, step, settled = Summit(None, None, 0), 1.0, False
        slides = self._slides(rungs, summit)
        if "paths" not in self.parts and not ("sliding" in self.parts and slides.intervals):
            return summit, slides
        for setup in self.route.setups():
            setup = replace(setup, step=step)
            reserve = _CHECK_COST if setup.traits.leaps and len(rungs) >= 2 and not settled else 0
            if (1 + reserve) * self.ladder.cost(setup, self.replicates) > self.ladder.left:
                break
            rungs.append(self.ladder.run("limit", setup, self.replicates))
            if not settled:
                summit = self._weigh(rungs)
                if setup.traits.leaps:
                    summit = self._check_step(summit, rungs)
                    step = summit.top.setup.step if summit.top else step
                settled = self._decided(summit)
            slides = self._slides(rungs, summit)
            hopeless = len(rungs) >= 3 and 2 * rungs[-1].extinct > self.replicates
            if rungs[-1].stopped or (hopeless and setup.traits.leaps):
                break
            if self._is_answered(summit, slides):
                break
        return summit, slides

    def _is_answered(self, summit: Summit, slides: Slides) -> bool:
        slid = "sliding" not in self.parts or slides.verdict != INCONCLUSIVE
        if "paths" not in self.parts:
            return slid
        return self._decided(summit) and (slid or summit.verdict(self.tolerance) == DIFFERS)

    def _decided(self, summit: Summit) -> bool:
        assert summit.top and summit.evidence
        survived = 2 * summit.top.extinct <= self.replicates
        return survived and summit.verdict(self.tolerance) != INCONCLUSIVE

    def _slides(self, rungs: list[Rung], summit: Summit) -> Slides:
        contraction = 1.0
        if len(rungs) > 1:  # a choice settles by ever faster swings, at half the order of a path
            contraction = math.sqrt(self.route.contraction(rungs[-2].setup, rungs[-1].setup))
        numerical = max((each.numerical for each in summit.species.values()), default=0.0)
        return Slides(self.ladder, self.target, self.tolerance, rungs[-3:], contraction, numerical)

    def _weigh(self, rungs: list[Rung], coarse: Rung | None = None) -> Summit:
        """`coarse` is the top rung at twice its step, if that was run."""
        top, names = rungs[-1], self.ladder.planner.scenario.species
        lagging, shrinking = self._lagging(top)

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
        summit = Summit(top, evidence(slice(None)), len(rungs), checked, each)
        if not (branches := find_branches(top.cloud)):
            return summit
        clouds = [Cloud(top.cloud.paths[members], top.cloud.scale) for members in branches]
        nearest = min(
            cloud.offsets(self.target.path).max() - 3 * np.nan_to_num(cloud.noise)
            for cloud in clouds
        )
        return replace(summit, branches=branches, nearest_branch=nearest)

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

    def _lagging(self, top: Rung) -> tuple[Floats | None, float]:
        """A path that lags behind the classical one, and the share of its lag that may be left.

        It is the nearest structured path, or the top rung's own if none was affordable.
        """
        ladder, epsilon, own = self.ladder, top.setup.epsilon, self.ladder.planner.classical
        if self.pinned is not None or not (ladder.has_structured and isinstance(own, Solution)):
            return None, 0.0
        if own.figures.get("not_the_limit"):
            return None, 0.0
        ladder.structured(epsilon, 0.04 * ladder.budget)
        if not (solved := [value for value in ladder.structured_paths if value >= epsilon]):
            return nanmean(top.ensemble.densities, axis=0), 1.0
        return ladder.structured_paths[min(solved)], math.sqrt(epsilon / min(solved))
