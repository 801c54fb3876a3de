"""The Mesa model of a community."""

import math
from collections.abc import Callable
from typing import Any, get_args

import numpy as np
import pandas as pd

from foragesim.agents.world import diet
from foragesim.agents.world.arguments import (
    MAX_INDIVIDUALS,
    load_for,
    require_run_settings,
    require_subclass,
    require_super_init,
)
from foragesim.agents.world.base import Halt
from foragesim.agents.world.environment import Environment
from foragesim.agents.world.patch import Migration, Patch, Prey
from foragesim.agents.world.predator import Mortality, Predator
from foragesim.agents.world.space import Torus
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ABSENT, ONE, Census, Hold
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.loading import ScenarioLike
from foragesim.scenarios.start import Start, balanced_start

_MAX_REMEMBERED = 5e7  # encounters, over all predators
_WATCHED = 6


class World(Environment):
    """A `community` scenario as a Mesa model whose agents are the predators.

    There are `size` predators and `size / epsilon` prey to a unit of density. Both default to the
    scenario's `[agents]` table, or else to about 100 predators and ε = 0.01. `rng` is Mesa's.
    `predator` is a subclass of `Predator`, and `rule(predator, prey)` replaces the scenario's diet.
    `hold` makes it a feeding trial. `step()` advances one output interval.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        size: float | None = None,
        epsilon: float | None = None,
        rng: Any = None,
        predator: type[Predator] | None = None,
        rule: diet.Rule | None = None,
        hold: Hold | None = None,
        start: Start | None = None,
        max_events: float | None = None,
    ) -> None:
        _, community = load_for("World", Community, scenario, size, epsilon)
        require_behaviour(predator, rule)
        if hold is not None and hold not in get_args(Hold):
            raise InputError(f"hold: {hold!r} is unknown. {suggestion(str(hold), get_args(Hold))}")
        require_run_settings(rng, max_events)
        super().__init__(community, hold, rng, max_events)
        parameters = self.parameters
        self.predator_class = predator or Predator
        self.rule = rule or diet.RULES[parameters.diet]
        self._census = Census(parameters, self.size, self.epsilon)
        self._mortality: Mortality = Mortality(self)
        self._newborn_to_follow = 0
        self._room = min(MAX_INDIVIDUALS, _MAX_REMEMBERED / (community.predator.memory or 1))

        counts = self._census.initial(start or balanced_start(parameters))
        self.patches: list[Patch] = self._make_patches(counts)
        self._prey = [prey for patch in self.patches for prey in patch.prey.values()]
        self._add_processes()
        self._populate(counts)
        self.record()

    def _make_patches(self, counts: Floats) -> list[Patch]:
        space, first_predator = self.community.space, self._census.searching[0]
        prey, predators = counts[ONE + 1 : first_predator].sum(), counts[first_predator:].sum()
        individuals = predators + (0 if space is None else prey)
        if not individuals <= self._room:
            raise InputError(
                f"{self.community.source}: size {self.size:g} and epsilon {self.epsilon:g} make "
                f"{individuals:.1e} individuals, over this world's limit of {self._room:.1e}. "
                "Lower the size."
            )
        if space is not None:
            return [Torus(self, space, float(prey))]
        return [Patch(self, number + 1) for number in range(self.parameters.patches)]

    def _add_processes(self) -> None:
        self.processes += [*self._prey, self._mortality]
        if len(self.patches) > 1:
            self.processes += self.patches
        for index in np.flatnonzero(self.parameters.mobile):
            populations = [prey for prey in self._prey if prey.index == index]
            self.processes.append(Migration(self, populations))

    def _populate(self, counts: Floats) -> None:
        census = self._census
        for prey in self._prey:
            prey.populate(int(counts[census.prey[prey.index, prey.patch.number - 1]]))
        for patch, slot in zip(self.patches, census.searching, strict=True):
            for _ in range(int(counts[slot])):
                self.add_predator(patch)
        for prey in self._prey:
            slot = census.handling[prey.index, prey.patch.number - 1]
            for _ in range(0 if slot == ABSENT else int(counts[slot])):
                time_left = prey.handling_time * self.handling.remainder()
                self._admit(self.predator_class(self), prey.patch).handle(prey, time_left)

    def advance(self, until: float, events: float = math.inf) -> bool:
        if len(self.agents) > len(self._mortality):  # some were made directly, as Mesa allows
            for agent in list(self.agents):
                if isinstance(agent, Predator) and agent._rank is None:
                    self._admit(agent, self.patches[0]).search()
        return super().advance(until, events)

    def add_predator(self, patch: Patch | None = None, parent: Predator | None = None) -> Predator:
        """A new predator, searching in `patch` or else in the first."""
        predator = self._admit(self.predator_class(self), patch or self.patches[0], parent)
        if self._newborn_to_follow:
            self._newborn_to_follow -= 1
            predator._followed = True
            predator._log("born")
        predator.search()
        return predator

    def _admit(self, predator: Predator, patch: Patch, parent: Predator | None = None) -> Predator:
        require_super_init(predator)
        patch.admit(predator, parent)
        if parent is not None:
            predator.inherit(parent)
        if not 0 <= predator.skill < math.inf:
            raise InputError(f"predator: skill is {predator.skill!r}. Give a number of 0 or more.")
        if parent is None and predator._memory is not None:
            predator._memory.fill()
        self._mortality.add(predator)
        return predator

    def require_room(self, newcomers: int) -> None:
        placed = 0 if self.community.space is None else sum(prey.count for prey in self._prey)
        if len(self._mortality) + placed + newcomers > self._room:
            raise Halt(f"it reached the limit of {self._room:g} individuals")

    def density(self, species: str) -> float:
        """The density now of a prey type (free, over all patches), or of `"predator"`."""
        if species == "predator":
            return len(self._mortality) / self.size
        if species not in self.parameters.names:
            known = suggestion(species, self.community.species)
            raise InputError(f"{self.community.source} has no species '{species}'. {known}")
        return sum(prey.density for prey in self._prey if prey.name == species)

    def follow(self, *predators: Predator, newborn: int = 0) -> None:
        """Log these predators from now on, and also the next `newborn` to be born."""
        self._newborn_to_follow += newborn
        for predator in predators:
            if not isinstance(predator, Predator):  # `agents` may hold other kinds
                continue
            if not predator._followed and predator.activity != "dead":
                predator._followed = True
                predator._log("handle" if predator.meal else "search", predator.meal)

    def _watch(self, start: float, end: float, run_to: Callable[[float], None]) -> dict[str, list]:
        """Searchers are chosen first, then handlers, then the next to be born."""
        run_to(start)
        predators = [agent for agent in self.agents if isinstance(agent, Predator)]
        chosen = sorted(predators, key=lambda predator: predator.meal is not None)[:_WATCHED]
        self.follow(*chosen, newborn=_WATCHED - len(chosen))
        run_to(end)
        return self.life_histories().to_dict("list")

    def life_histories(self) -> pd.DataFrame:
        """What the followed predators did, in order of time."""
        return pd.DataFrame(self._log, columns=["individual", "time", "event", "prey", "patch"])

    def count(self) -> Floats:
        """The census, followed by each patch's predators that neither search nor handle."""
        census = self._census
        counts = np.zeros(census.slots + len(self.patches))
        counts[ONE] = 1
        counts[census.searching] = [len(patch._searchers) for patch in self.patches]
        for prey in self._prey:
            self._count_prey(prey, counts)
        handling = sum(prey._handled for prey in self._prey)
        if handling + sum(len(patch._searchers) for patch in self.patches) < len(self._mortality):
            for predator in self._mortality:
                if predator._seat is None and predator.meal is None:
                    counts[census.slots + predator.patch.number - 1] += 1
        return counts

    def _count_prey(self, prey: Prey, counts: Floats) -> None:
        census, here = self._census, (prey.index, prey.patch.number - 1)
        counts[census.prey[here]] = prey.count
        # A subclass may linger over a prey that has no handling time; it is still a predator.
        busy = census.handling[here] if prey.handling_time else census.searching[here[1]]
        counts[busy] += prey._handled
        counts[census.attacks[prey.index]] += prey.attacks
        counts[census.rejections[prey.index]] += prey.rejections
        prey.attacks = prey.rejections = 0

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        census = self._census
        counts, otherwise_busy = counts[:, : census.slots], counts[:, census.slots :]
        everyone = counts.copy()
        everyone[:, census.searching] += otherwise_busy
        columns = census.observe(everyone, times)
        if otherwise_busy.any() and "searching" in columns:
            columns["searching"] = census.observe(counts, times)["searching"]
        return columns


def require_behaviour(predator: Any = None, rule: Any = None) -> None:
    """Refuses a class or a rule that could not work."""
    if rule is not None:
        diet.require_rule(rule)
    if predator is not None:
        hooks = ("preference", "handling_time", "choose_patch", "inherit")
        require_subclass(predator, Predator, hooks, "or pass a function as rule")
