"""The Mesa model of foragers among patches."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from foragesim.agents.engine import MAX_COUNT
from foragesim.agents.leaving.forager import Forager
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.world.base import ContinuousModel, Halt
from foragesim.scenarios.base import Floats
from foragesim.scenarios.leaving import Rule

MAX_INDIVIDUALS = 1e6
_MOST_IN_A_PATCH = 1e7  # a forager remembers each find
_WARM_UP_EVENTS = 5_000  # between calls of `waiting`


class Visit(NamedTuple):
    finds: list[float]  # how long the forager had searched at each find
    searched: float


class PatchWorld(ContinuousModel):
    """A `patch-leaving` scenario as a Mesa model whose agents are the foragers.

    The prey are a count, and each new patch is drawn at their present density. `step()` advances
    one output interval. Set `visits` to a list to have finished visits added to it.
    """

    def __init__(
        self,
        habitat: Habitat,
        rng: Any = None,
        max_events: float | None = None,
        waiting: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(habitat.scenario.times, rng, max_events)
        self.habitat, self.epsilon = habitat, habitat.epsilon
        self.travel_time = habitat.scenario.predator.travel_time
        self.handling_time = habitat.scenario.predator.handling_time
        self.prey = habitat.initial_prey
        self.foragers = 0  # `agents` may hold other kinds too
        self.visits: list[Visit] | None = None
        self._captures = 0
        self._living = False  # whether anything is born, dies or is used up
        self._young = divmod(habitat.young_per_meal, 1)
        self._warm_up(waiting)
        if not habitat.trial:
            self._living = True
            self.processes.append(_PreyGrowth(self))
            for forager in self.agents:
                self._make_mortal(forager)

    def _warm_up(self, waiting: Callable[[], None]) -> None:
        length = self.habitat.warm_up
        self.now = -2 * length
        for _ in range(self.habitat.initial_predators):
            Forager(self).set_out(self.now + length * self.random.random())
        while not (self._run(0.0, _WARM_UP_EVENTS) or self.stopped):
            waiting()
        if self.stopped:
            self.now = 0.0
            self.record()

    @property
    def prey_density(self) -> float:
        return self.prey / self.habitat.prey_per_density

    def new_patch(self) -> tuple[int, Rule]:
        """The number of prey in a fresh patch, and the rule to search it by."""
        strategy, density = self.habitat.strategy, self.prey_density
        if density > strategy.ceilings[-1]:
            raise Halt(strategy.outgrown)
        k = strategy.prey.aggregation_for(density)
        quality = density * self.rng.standard_gamma(k) / k if 0 < k < math.inf else density
        if quality > _MOST_IN_A_PATCH:
            raise Halt(f"a patch held over {_MOST_IN_A_PATCH:g} prey")
        return int(self.rng.poisson(quality)), strategy.rule_at(density)

    def take_prey(self) -> bool:
        """False if the last prey has gone since this patch was drawn."""
        if self._living:
            if self.prey < 1:
                return False
            self.prey -= 1
        self._captures += 1
        return True

    def breed(self) -> None:
        """The young of one meal begin life by entering a patch."""
        if not self._living:
            return
        whole, rest = self._young
        if young := int(whole) + (self.random.random() < rest):
            if self.foragers + young > MAX_INDIVIDUALS:
                raise Halt(f"it reached the limit of {MAX_INDIVIDUALS:g} individuals")
            for _ in range(young):
                newborn = Forager(self)
                newborn.set_out(self.now)
                self._make_mortal(newborn)

    def note_visit(self, forager: Forager) -> None:
        if self.visits is not None:
            self.visits.append(Visit(forager.finds, forager.searched))

    def _make_mortal(self, forager: Forager) -> None:
        if mortality := self.habitat.scenario.predator.mortality:
            self.queue.schedule(self.now + self.random.expovariate(mortality), forager.remove)

    def count(self) -> Floats:
        captures, self._captures = self._captures, 0
        return np.array([self.prey, self.foragers, captures], dtype=float)

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        return self.habitat.observe(counts, times)


class _PreyGrowth:
    """Births, or deaths if the growth rate is negative."""

    def __init__(self, world: PatchWorld) -> None:
        self.world, self.growth_rate = world, world.habitat.scenario.prey.growth_rate

    def rate(self) -> float:
        return abs(self.growth_rate) * self.world.prey

    def fire(self, draw: float) -> None:
        if self.world.prey >= MAX_COUNT:
            raise Halt(f"it reached the limit of {MAX_COUNT:.1e} individuals")
        self.world.prey += 1 if self.growth_rate > 0 else -1
