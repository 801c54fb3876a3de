"""The ladder for anyone's Mesa model, within a budget that is counted in agent steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from foragesim.agents.pool import Pool
from foragesim.comparison.outside.columns import Reading
from foragesim.comparison.outside.runs import Run, Runs
from foragesim.comparison.outside.stepping import Order, Stepper
from foragesim.comparison.outside.study import OutsideStudy
from foragesim.comparison.validation.parts import INCONCLUSIVE
from foragesim.comparison.validation.target import Target
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError

AGENT_STEPS = 200_000  # to a unit of budget: about a second of Mesa's wolf-sheep on two cores
REPLICATES = 12
_GROWTH = 4  # so that sizes are squares, which suit a grid
_RAREST = 25  # individuals of the rarest species on the first rung
_LARGEST = 4**20
_CURABLE = (None, "one size", "replicates", "extinction", "short", "identical")


@dataclass
class OutsideClimb:
    make: Callable[[int, int], Any]
    scenario: Scenario
    target: Target
    reading: Reading  # its size is the largest
    replicates: int
    pool: Pool
    bar: Callable[[str], Callable[[float], None]]
    runs: list[Run] = field(default_factory=list)
    costs: dict[int, float] = field(default_factory=dict)  # of one run of each size
    spent: float = 0.0

    @property
    def left(self) -> float:
        return self.scenario.validation.budget * AGENT_STEPS - self.spent

    def run(self) -> OutsideStudy:
        first, *larger = self._sizes()
        while not self._add(first, self.replicates, self.left / 3):
            if first < _GROWTH:
                raise InputError(
                    f"budget: {self.scenario.validation.budget:g} does not pay for the smallest "
                    "runs. Raise it, shorten the duration, or check that the model heeds its size."
                )
            first, larger = first // _GROWTH, []
        study = self._study()
        for size in larger:
            below = max(self.costs)
            cost = self.replicates * self.costs[below] * size / below
            if self._done(study) or cost > self.left or not self._add(size, self.replicates):
                break
            study = self._study()
        if len(self.costs) == 1 and first >= _GROWTH and not study.misplaced:
            self._add(first // _GROWTH, self.replicates)
            study = self._study()
        # What is left cannot pay for a larger size, but more runs narrow the bounds as well.
        while study.verdict == INCONCLUSIVE and study.obstacle is None:
            sizes, have = sorted(self.costs)[-3:], len(study.top.runs)
            more = min(int(0.9 * self.left / sum(self.costs[size] for size in sizes)), 3 * have)
            if 2 * more < have or have > 1000 or not all(self._add(size, more) for size in sizes):
                break
            study = self._study()
        return self._study()

    def _done(self, study: OutsideStudy) -> bool:
        """A verdict waits for a third size, which checks how fast the others close in."""
        if study.verdict != INCONCLUSIVE:
            return len(self.costs) >= 3
        return study.obstacle not in _CURABLE

    def _sizes(self) -> list[int]:
        rarest = min((density for density in self.target.path[0] if density > 0), default=1.0)
        first = _GROWTH ** max(math.ceil(math.log(_RAREST / rarest, _GROWTH)), 0)
        size = int(self.reading.size or _LARGEST)
        sizes = [max(size, 1)]
        while sizes[0] >= _GROWTH and (sizes[0] >= _GROWTH * first or len(sizes) < 3):
            sizes.insert(0, sizes[0] // _GROWTH)
        return sizes

    def _add(self, size: int, count: int, allowance: float = math.inf) -> bool:
        """Makes more runs of one size. If any outgrows its share of the budget, none is kept."""
        step = self.reading.time_step or 1.0
        steps = math.ceil(self.scenario.times[-1] / step - 1e-9)
        stepper = Stepper(self.make, self.scenario.species, self.reading.species, steps, step)
        have, share = sum(run.size == size for run in self.runs), min(allowance, self.left) / count
        orders = [Order(size, self._seed(size, have + k), share) for k in range(count)]
        made, progress = {}, self.bar(f"your model, size {size:,}")
        for order, answer in self.pool.completed(stepper, orders, self.pool.is_local(False, count)):
            made[order] = answer
            progress(len(made) / count)
        work = sum(made[order][1] for order in orders)
        self.spent += work
        runs = [run for order in orders if (run := made[order][0])]
        if len(runs) == count:
            self.runs += runs
            self.costs[size] = work / count
        return len(runs) == count

    def _seed(self, size: int, replicate: int) -> int:
        sequence = np.random.SeedSequence(self.scenario.agents.seed, spawn_key=(size, replicate))
        return int(sequence.generate_state(1)[0] >> 1)

    def _study(self) -> OutsideStudy:
        notes = ["A step is taken as one unit of time; time_step changes that."]
        runs = Runs("your model", self.runs, [] if self.reading.time_step else notes, self.spent)
        return OutsideStudy(self.scenario, self.target, runs)
