"""The Mesa model of foragers that travel, search a patch, handle, leave, breed and die."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import mesa
import numpy as np

from foragesim.agents.engine import MAX_COUNT
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.world.base import ContinuousModel, Halt
from foragesim.agents.world.events import Event, cancel
from foragesim.scenarios.base import Floats
from foragesim.scenarios.leaving import GivingUpRule, Rule

MAX_INDIVIDUALS = 1e6
_MOST_IN_A_PATCH = 1e7  # a forager remembers each find
_WARM_UP_EVENTS = 5_000  # between calls of `waiting`


class Visit(NamedTuple):
    finds: list[float]  # how long the forager had searched at each find
    searched: float


class Forager(mesa.Agent):
    """A Mesa agent that knows only its rule, the prey it has found and how long it has searched."""

    model: "PatchWorld"
    rule: Rule

    def __init__(self, model: "PatchWorld") -> None:
        super().__init__(model)
        model.foragers += 1
        self.activity = "travelling"  # or "searching" or "handling", and at last "dead"
        self.finds: list[float] = []  # how long it had searched this patch at each find
        # Set it to a list to be told, as each activity begins, the time, the activity and `finds`.
        self.diary: list[tuple[float, str, int]] | None = None
        self._hidden = 0  # prey that are still in the patch
        self._searched = 0.0  # by the end of the present activity
        self._next: Event | None = None

    @property
    def searched(self) -> float:
        """How long it has searched this patch, or searched the last one if it is travelling."""
        if self.activity != "searching" or self._next is None:
            return self._searched
        return self._searched - (self._next[0] - self.model.now) / self.model.epsilon

    def set_out(self, arrival: float) -> None:
        self._next = self.model.queue.schedule(arrival, self.arrive)

    def arrive(self) -> None:
        self._hidden, self.rule = self.model.new_patch()
        self.finds, self._searched = [], 0.0
        self.search()

    def search(self) -> None:
        self.activity = "searching"
        start, find = self._searched, self._next_find()
        if isinstance(self.rule, GivingUpRule):
            departure = start + self.rule.time
        else:
            departure = self.rule.leaves_at(len(self.finds))
        self._searched = min(find, departure)
        self._after(self._searched - start, self.catch if find < departure else self.leave)

    def _next_find(self) -> float:
        if not self._hidden:
            return float("inf")
        if isinstance(self.rule, GivingUpRule):
            return self._searched + self.random.expovariate(self._hidden)
        # The nearest of the prey that lie uniformly in the part not yet searched.
        beyond = self.random.random() ** (1 / self._hidden)
        return 1 - (1 - self._searched) * beyond

    def catch(self) -> None:
        if not self.model.take_prey():
            self._hidden = 0
            self.search()
            return
        self._hidden -= 1
        self.finds.append(self._searched)
        if self.model.handling_time:
            self.activity = "handling"
            self._after(self.model.handling_time, self.finish_meal)
        else:
            self.finish_meal()

    def finish_meal(self) -> None:
        self.search()
        self.model.breed()

    def leave(self) -> None:
        self.activity = "travelling"
        self.model.note_visit(self)
        self._after(self.model.travel_time, self.arrive)

    def remove(self) -> None:
        """Die."""
        if self.activity == "dead":
            return
        self.model.foragers -= 1
        self.activity = "dead"
        if self.diary is not None:
            self.diary.append((self.model.now, "dead", len(self.finds)))
        cancel(self._next)
        self._next = None
        super().remove()

    def _after(self, delay: float, action: Callable[[], None]) -> None:
        model = self.model
        if self.diary is not None:
            self.diary.append((model.now, self.activity, len(self.finds)))
        self._next = model.queue.schedule(model.now + model.epsilon * delay, action)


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
