"""The Mesa world, with a fixed sample of its predators and densities that are real numbers.

With predator density y and n in the sample, a capture takes ε y/n from that prey's density and a
finished meal adds ε e y/n to y. Prey growth and predator deaths follow their expected rates. What
the predators do is all their own: this file has no equation for intake or preference.
"""

import math
from heapq import heappop
from random import Random
from typing import Any, NoReturn

import mesa
import numpy as np

from foragesim.agents.engine import members
from foragesim.agents.sample.decks import FoundersLuck, gamma_deck, uniform_deck
from foragesim.agents.sample.guards import Headcount, by_inspection
from foragesim.agents.world.base import Halt
from foragesim.agents.world.model import World
from foragesim.agents.world.patch import Patch, Prey
from foragesim.agents.world.predator import Mortality, Predator
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import Unfit
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.start import Start, balanced_start

_CARDS = 2000  # in a deck at ε = 0.01. Decks grow as ε falls, so the limit is that of free draws.
_MOST_CARDS = 200_000
_GROWTH_STEP = 0.25  # times ε: the most that growth or death changes a density in one step
_DENSEST = 1e100
_NO_LIMIT = 2.0**62


def growth_steps(parameters: Parameters, times: Floats, epsilon: float) -> int:
    """In each output interval."""
    fastest = max(np.abs(parameters.growth_rate).max(), parameters.mortality.max())
    return math.ceil(min(times[1] * fastest / (_GROWTH_STEP * epsilon), _NO_LIMIT)) or 1


class SamplePrey(Prey):
    model: "SampleWorld"
    patch: "SamplePatch"
    density = 0.0  # type: ignore[assignment]
    count, handled, fitness = (Headcount("prey") for _ in range(3))  # type: ignore[assignment]

    def __init__(self, model: "SampleWorld", patch: Patch, index: int) -> None:
        super().__init__(model, patch, index)
        self.density = 0.0
        self._pace = self.search_rate / model.epsilon  # of meetings, for a unit of density
        self._net_growth = self._birth - self._death

    def __repr__(self) -> str:
        return f"<{self.name} at density {self.density:g} in patch {self.patch.number}>"

    def populate(self, count: int) -> None:
        """A feeding trial has whole prey, as on any engine. Otherwise nothing is rounded."""
        exact = self.model._start.prey[self.index, self.patch.number - 1] / self.model._portion
        super().populate(count if self.model.hold else exact.item())

    def add(self, number: float) -> None:
        """Each prey that the sample takes or returns stands for many."""
        density = self.density + number * self.model._portion
        self._become(density if density > 0.0 else 0.0)

    def grow(self, time: float) -> None:
        """By the exact solution of logistic growth."""
        gain = math.expm1(self._net_growth * time)
        crowding = 1 + gain * self.density / self.capacity
        if not self.density * (1 + gain) < _DENSEST * crowding:
            raise Halt(f"'{self.name}' passed a density of {_DENSEST:g}")
        self._become(self.density * (1 + gain) / crowding)

    def _become(self, density: float) -> None:
        self.patch._meetings += self._pace * (density - self.density)
        self.density = density
        if self.history is not None:
            self.history.note(self.model.now, density)


class SamplePatch(Patch):
    searchers, search_effort = Headcount("patch"), Headcount("patch")  # type: ignore[assignment]

    def __init__(self, model: "SampleWorld", number: int) -> None:
        super().__init__(model, number)
        self._residents: list[Any] = list(self.prey.values())
        self._meetings = 0.0  # the rate at which a searcher of skill 1 meets prey

    def _new_prey(self, index: int) -> Prey:
        return SamplePrey(self.model, self, index)  # type: ignore[arg-type]


class _Roll(Mortality):
    """The members of the sample, who stay."""

    def discard(self, predator: Predator) -> None:
        predator.model.refuse("your code removes predators")  # type: ignore[attr-defined]


class SampleWorld(World):
    """Takes the arguments of `World`. In a feeding trial it is as large as that would be."""

    random: Random
    patches: list[Any]
    _prey: list[Any]
    size, agents, agents_by_type = (Headcount("model") for _ in range(3))  # type: ignore[assignment]

    def __init__(
        self, scenario: Community, *, size: float, start: Start | None = None, **more: Any
    ) -> None:
        self._refusal: Unfit | None = None
        self._closed = False  # to newcomers
        self._start = start or balanced_start(Parameters.of(scenario))
        if not more.get("hold") and scenario.predator.initial:
            size = members(scenario, size) / scenario.predator.initial
        super().__init__(scenario, size=size, start=self._start, **more)

    def refuse(self, reason: str) -> NoReturn:
        self._refusal = Unfit(self.community.source, reason)
        raise self._refusal

    # Founding

    def _make_patches(self, counts: Floats) -> list[Patch]:
        if reason := by_inspection(self.community, self.predator_class, Predator):
            self.refuse(reason)
        super()._make_patches(counts)  # for its limit on numbers
        return [SamplePatch(self, number + 1) for number in range(self.parameters.patches)]

    def _add_processes(self) -> None:
        """Encounters and moves are all that is left to chance, and `_run_events` has those."""
        cards = min(round(_CARDS * math.sqrt(max(0.01 / self.epsilon, 1))), _MOST_CARDS)
        rng = np.random.default_rng(self.random.getrandbits(128))
        self._draw_wait, self._draw_event = gamma_deck(rng, cards, 1), uniform_deck(rng, cards)
        self._draw_attack = uniform_deck(rng, cards)
        self.handling.whole = gamma_deck(rng, cards, self.handling.shape)  # type: ignore[method-assign]
        variance = (self.community.predator.search_variation or 0) ** 2
        founders = members(self.community, self.size) or 1
        self._draw_skill = gamma_deck(rng, founders, 1 / variance if variance else math.inf)  # type: ignore[method-assign]
        self._luck = FoundersLuck(rng, founders, self.random.random)
        self._hazard, self._hazard_at = self._draw_wait(), 0.0  # left until the next event

    def _populate(self, counts: Floats) -> None:
        self._mortality = _Roll(self)
        self._portion = self._first_portion = self.epsilon / self.size  # ε y/n
        self._members = int(counts[self._census.searching[0] :].sum())
        plain, self.random = self.random, self._luck
        super()._populate(counts)
        self.random, self._closed = plain, True
        self._steps = 0
        self._step = self.sample_times[1].item() / growth_steps(
            self.parameters, self.sample_times, self.epsilon
        )
        self._one_mortality = len({patch.mortality for patch in self.patches}) == 1
        self.queue.schedule(self._step / 2, self._grow)

    def register_agent(self, agent: mesa.Agent) -> None:
        if self._closed or not isinstance(agent, Predator):
            self.refuse("your code adds agents")
        self._luck.next_founder()
        super().register_agent(agent)

    # The population

    def density(self, species: str) -> float:
        if species == "predator":
            return self._members * self._portion / self.epsilon
        return super().density(species)

    def _brood(self, mean: float) -> int:
        self._portion *= 1 + mean / self._members
        return 0

    def _grow(self) -> None:
        """Comes in the middle of each step, so that its error is of second order."""
        step = self._step
        for patch in self.patches:
            for prey in patch._residents:
                prey.grow(step)
            # Summed anew, to shed the rounding that has built up.
            patch._meetings = sum([prey._pace * prey.density for prey in patch._residents])
        if self._members and not self.hold:
            mortality = self.patches[0].mortality
            if not self._one_mortality:
                mortality = sum([each.patch.mortality for each in self._mortality]) / self._members
            self._portion *= math.exp(-mortality * step)
            if self._portion > _DENSEST:
                raise Halt(f"the predator passed a density of {_DENSEST:g}")
        self._steps += 1
        self.queue.schedule((self._steps + 0.5) * step, self._grow)

    # Events

    def _run_events(self, until: float, last_event: float) -> bool:
        """One wait is drawn for each encounter or move, and used up at the rate of the moment.

        Drawing anew whenever the rate changes would waste the balance of the deck.
        """
        heap, patches = self.queue.heap, self.patches
        draw_wait, draw_event = self._draw_wait, self._draw_event
        moving = 1 / self.epsilon if len(patches) > 1 else 0.0
        hazard, now, events = self._hazard, self._hazard_at, self.events
        last = math.ceil(min(last_event, _NO_LIMIT))
        try:
            while True:
                total = 0.0
                for patch in patches:
                    total += patch._effort * patch._meetings
                    if moving:
                        total += moving * len(patch._searchers)
                time = now + hazard / total if total > 0.0 else math.inf
                if by_appointment := heap[0][0] <= time:  # growth is always booked
                    time = heap[0][0]
                if time > until:
                    self.now = until
                    return True
                if events >= last:
                    return False
                if by_appointment:
                    if (action := heappop(heap)[2]) is not None:
                        hazard -= total * (time - now)
                        self.now = now = time
                        events += 1
                        action()
                    continue
                self.now = now = time
                events += 1
                hazard, draw = draw_wait(), draw_event() * total
                for patch in patches:
                    effort = patch._effort
                    for prey in patch._residents:
                        draw -= effort * prey._pace * prey.density
                        if draw < 0.0:
                            patch.random_searcher().meet(prey)
                            break
                    else:
                        draw -= moving * len(patch._searchers)
                        if draw >= 0.0:
                            continue
                        patch.fire(0.0)
                    break
        finally:
            self._hazard, self._hazard_at, self.events = hazard, now, events

    # Results

    def count(self) -> Floats:
        """The sample's census, followed by the predator density as a multiple of the first."""
        if self._refusal:  # the user's code caught it
            raise self._refusal
        for prey in self._prey:
            prey.count = prey.density * self._census.prey_per_density
        return np.append(super().count(), self._portion / self._first_portion)

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        columns = super().observe(counts[:, :-1], times)
        return columns | {name: columns[name] * counts[:, -1] for name in ("predator", "searching")}
