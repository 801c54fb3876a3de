"""The verdict on runs made elsewhere: what they show, and what stands in the way."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.special import stdtrit

from foragesim.comparison.distance import RISK
from foragesim.comparison.outside.aligning import Alignment, Rung
from foragesim.comparison.outside.limit import FEWEST_RUNS, Limit, bound_limit, supports
from foragesim.comparison.outside.runs import Runs
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, INCONCLUSIVE
from foragesim.comparison.validation.target import Target
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.errors import InputError, RunError

MODEL_SAMPLES = 2001  # the model is interpolated between these
LONGEST_GAP = 0.1  # of the duration, between two records of a run that is to converge
_HORIZONS = (1, 1 / 2, 1 / 4)  # noise grows with time, so a departure may be clearest early on
_AMPLIFIED = 5  # how much a small error in the start is allowed to grow


@dataclass(frozen=True)
class Departure:
    """Where the mean of the largest runs lies furthest from the model."""

    species: str
    start: float  # of the stretch around `time` in which it is beyond the tolerance
    end: float
    time: float
    runs: float  # their mean density then
    model: float

    @property
    def direction(self) -> str:
        return "above" if self.runs > self.model else "below"


class OutsideStudy:
    """`scenario` has the times at which `target` was solved."""

    def __init__(self, scenario: Scenario, target: Target, runs: Runs) -> None:
        self.scenario, self.target, self.runs = scenario, target, runs
        self.species, self.tolerance = scenario.species, scenario.validation.tolerance
        if np.isfinite(target.path).all(axis=1).sum() < 2:
            raise RunError(f"{target.name} ended at once: {target.solution.stopped}.")
        self.aligned = Alignment(runs.runs, scenario.times, target.path)
        self._check_times()
        by_size = groupby(sorted(runs.runs, key=lambda run: run.size), lambda run: run.size)
        self.rungs = [self.aligned.rung(list(same)) for _, same in by_size]
        self.replicated = [rung for rung in self.rungs if len(rung.runs) >= FEWEST_RUNS]
        self.top = (self.replicated or self.rungs)[-1]
        self.lower = supports(self.top, self.replicated)
        self._check_first_records()

    def _check_times(self) -> None:
        source, aligned = self.runs.source, self.aligned
        for run in self.runs.runs:
            if run.times[0] >= aligned.end or aligned.spacing > aligned.duration:
                raise InputError(
                    f"{source}: run {run.name} is recorded from time {run.times[0]:g} to "
                    f"{run.times[-1]:g}, and the model runs from 0 to {aligned.end:g}. Count time "
                    "from 0, and give the length of a step with --time-step."
                )
            if not self.scenario.continuous and not np.allclose(run.times, run.times.round()):
                raise InputError(
                    f"{source}: run {run.name} has times between generations. Keep one row for "
                    "each generation, and leave out --time-step."
                )

    def _check_first_records(self) -> None:
        first = np.array([run.counts[0] for run in self.top.runs])
        unmoved = (np.abs(first - self.initial * self.top.size) < 1).all()
        if unmoved and len(first) >= FEWEST_RUNS and not len(self.starts):
            raise InputError(
                f"{self.runs.source}: the runs are still at the model's start at time "
                f"{self.top.runs[0].times[0]:g}. Number the steps from 0."
            )
        whole = all(run.whole for run in self.top.runs)
        if (
            self.top.size >= 2
            and not whole
            and np.allclose(first.mean(axis=0), self.initial, rtol=0.2)
        ):
            raise InputError(
                f"{self.runs.source}: holds densities, as agents.csv does, not counts. Multiply "
                "them by the size, or give --size 1 for the distance alone."
            )

    @property
    def initial(self) -> Floats:
        return self.target.path[0]

    @cached_property
    def starts(self) -> Floats:
        """[run, species]: the densities of the largest runs that were recorded at time 0."""
        found = [run.counts[0] for run in self.top.runs if run.times[0] <= self.aligned.hair]
        return np.reshape(found, (-1, len(self.species))) / self.top.size

    @cached_property
    def _start_errors(self) -> Floats:
        """How far the runs' start is from the model's, beyond sampling error."""
        runs = len(self.starts)
        if not runs:
            return np.zeros(len(self.species))
        error = np.abs(self.starts.mean(axis=0) - self.initial)
        if runs > 1:
            error -= stdtrit(runs - 1, 1 - RISK) * self.starts.std(axis=0, ddof=1) / runs**0.5
        return np.maximum(error, 0)

    def _relative(self, errors: Floats) -> Floats:
        return errors / np.where(self.initial > 0, self.initial, self.aligned.scale)

    @property
    def misplaced(self) -> list[int]:
        """The species that start elsewhere than the model, by more than rounding explains."""
        whole = all(run.whole for run in self.top.runs)
        errors = self._start_errors - whole / self.top.size
        return list(np.flatnonzero(self._relative(errors) > self.tolerance / 2))

    @cached_property
    def first_loss(self) -> float:
        """When one of the largest runs first loses a species that the model goes on to need.

        A larger population might have come through, so nothing later is evidence of a difference.
        """
        first, path = self.top.losses.min(axis=0), np.nan_to_num(self.target.path)
        later = self.scenario.times[:, None] >= first
        needed = (later & (path > self.tolerance * self.aligned.scale)).any(axis=0)
        # A species that starts at 0 and never appears may be just what is wrong.
        needed &= (first > 0) | (self.initial > 0)
        return float(first[needed].min(initial=math.inf))

    @cached_property
    def trusted(self) -> int:
        """How many of the times can be evidence of a difference."""
        return min(
            self.top.reach, int((self.aligned.times < self.first_loss - self.aligned.hair).sum())
        )

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """Each species' bounds. What a stretch proves holds for the duration, in proportion."""
        total = len(self.aligned.times)
        reaches = [min(self.trusted, rung.reach) for rung in self.lower]
        ends = {*reaches, *(math.ceil(share * self.trusted) for share in _HORIZONS), total}
        start = _AMPLIFIED * float(self._relative(self._start_errors).max())
        # Runs that are seldom recorded vouch for only part of the time.
        vouched = total * max(self._sparseness, 1.0)
        found = {}
        for index, name in enumerate(self.species):
            over = {n: bound_limit(self.top, self.lower, index, n, self.tolerance) for n in ends}
            least = max(
                over[end].at_least * math.sqrt(end / vouched) for end in ends if end <= self.trusted
            )
            found[name] = replace(over[total], at_least=max(least - start, 0.0))
        return found

    @cached_property
    def distances(self) -> dict[str, tuple[float, float, float]]:
        """Each species' distance at the largest size, with its bounds."""
        return {name: self.top.bounds(slice(k, k + 1)) for k, name in enumerate(self.species)}

    @cached_property
    def worst(self) -> str:
        """The species that decides."""
        least = max(self.species, key=lambda name: self.limits[name].at_least)
        if self.limits[least].at_least > self.tolerance:
            return least
        most = max(self.species, key=lambda name: self.limits[name].at_most)
        furthest = max(self.species, key=lambda name: self.distances[name][0])
        near = self.distances[furthest][0] < self.limits[most].at_most < math.inf
        return most if near else furthest

    @cached_property
    def _leaning(self) -> str:
        limit, distance = self.limits[self.worst], self.distances[self.worst][0]
        if limit.at_least > self.tolerance:
            return DIFFERS
        return CONVERGES if max(limit.at_most, distance) < self.tolerance else INCONCLUSIVE

    @cached_property
    def obstacle(self) -> str | None:
        """Why there is no verdict, where that is not just the width of the bounds."""
        leaning, aligned = self._leaning, self.aligned
        if self.misplaced and leaning != CONVERGES:
            return "start"
        if len(self.rungs) == 1:
            return "one size"
        if not self.lower:
            return "replicates"
        larger = [rung for rung in self.rungs if rung.size > self.top.size]
        if leaning != INCONCLUSIVE and any(self._belies(rung, leaning) for rung in larger):
            return "larger"
        if leaning == DIFFERS:
            return None
        obstacles = {
            "model": aligned.end < aligned.duration,
            "extinction": leaning != CONVERGES and self.first_loss < aligned.duration,
            "short": min(self.top.reach, max(r.reach for r in self.lower)) < len(aligned.times),
            "sparse": self._sparseness > 1,
            "identical": math.isinf(self.limits[self.worst].at_most),
        }
        return next((name for name, holds in obstacles.items() if holds), None)

    def _belies(self, rung: Rung, leaning: str) -> bool:
        """Whether a larger size, with too few runs to count, points the other way."""
        furthest = max(rung.bounds(slice(k, k + 1))[0] for k in range(len(self.species)))
        return (furthest < self.tolerance) != (leaning == CONVERGES)

    @cached_property
    def longest_gap(self) -> float:
        return max(map(self.aligned.longest_gap, self.top.runs))

    @property
    def _sparseness(self) -> float:
        """The longest gap in the records, over the longest that is allowed."""
        allowed = max(LONGEST_GAP * self.aligned.duration, 0 if self.scenario.continuous else 1)
        return self.longest_gap / (allowed + self.aligned.hair)

    @property
    def verdict(self) -> str:
        return INCONCLUSIVE if self.obstacle else self._leaning

    @property
    def departure(self) -> Departure:
        index, times = self.species.index(self.worst), self.aligned.times
        mean = self.top.cloud(slice(index, index + 1), max(self.trusted, 1)).mean[:, 0]
        peak = int(np.abs(mean).argmax())
        within = np.flatnonzero(mean * np.sign(mean[peak]) <= self.tolerance)
        first = within[within < peak].max(initial=-1) + 1
        last = within[within > peak].min(initial=len(mean)) - 1
        model = float(self.aligned.model(times[peak])[index])
        found = max(model + mean[peak] * self.aligned.scale[index], 0.0)
        return Departure(self.worst, times[first], times[last], times[peak], found, model)
