"""A well-mixed patch and its prey. They are all alike, so a count stands for them."""

import math
from collections import deque
from typing import Any, Protocol

from foragesim.agents.world.environment import Environment
from foragesim.scenarios.rules import TIE

_STEPS_PER_DELAY = 1000


class Searcher(Protocol):
    """What a patch needs of a predator."""

    model: Environment
    patch: "Patch"
    skill: float
    _seat: int | None
    _track: Any  # where it is, if the patch has positions

    def meet(self, prey: "Prey") -> None: ...
    def choose_patch(self) -> "Patch": ...
    def move_to(self, patch: "Patch") -> None: ...
    def _checked_preference(self, prey: "Prey") -> float: ...


class Patch:
    """As a process: each searcher thinks of moving at rate 1/ε."""

    def __init__(self, model: Environment, number: int) -> None:
        self.model = model
        self.number = number  # from 1, as in scenario files
        self.mortality = float(model.parameters.mortality[number - 1])
        self._searchers: list[Searcher] = []
        self._effort = 0.0  # the searchers' skills, added up
        self._skills: list[float] = []
        self._top_skill = 0.0
        self._random = model.random

        present = model.parameters.present[:, number - 1].nonzero()[0].tolist()
        residents = [self._new_prey(index) for index in present]
        self.prey = {prey.name: prey for prey in residents}
        for prey in residents:
            prey.more_profitable = [
                other
                for other in residents
                if other.search_rate > 0 and other.is_more_profitable_than(prey)
            ]

    def __repr__(self) -> str:
        return f"<patch {self.number}>"

    @property
    def searchers(self) -> list[Searcher]:
        return self._searchers

    @property
    def search_effort(self) -> float:
        return self._effort

    def _new_prey(self, index: int) -> "Prey":
        return Prey(self.model, self, index)

    def admit(self, predator: Searcher, parent: Searcher | None) -> None:
        """A new predator begins its life here."""
        predator.patch = self

    def add_searcher(self, predator: Searcher) -> None:
        predator._seat = len(self._searchers)
        self._searchers.append(predator)
        self._skills.append(skill := predator.skill)
        self._effort += skill
        if skill > self._top_skill:
            self._top_skill = skill

    def remove_searcher(self, predator: Searcher) -> None:
        # The last searcher takes the empty seat, so that leaving costs the same in any crowd.
        seat, predator._seat = predator._seat, None
        if seat is None:
            return
        self._effort -= self._skills[seat]
        last, skill = self._searchers.pop(), self._skills.pop()
        if last is not predator:
            self._searchers[seat], self._skills[seat], last._seat = last, skill, seat
        if self._effort < 1e-3:
            self._effort = sum(self._skills)  # sheds the rounding that has built up

    def random_searcher(self) -> Searcher:
        """Each in proportion to its skill."""
        uniform = self._random.random
        while True:
            seat = int(uniform() * len(self._searchers))
            skill = self._skills[seat]
            if skill == self._top_skill or uniform() * self._top_skill < skill:
                return self._searchers[seat]

    def rate(self) -> float:
        return len(self._searchers) / self.model.epsilon

    def fire(self, draw: float) -> None:
        predator = self._searchers[int(self._random.random() * len(self._searchers))]
        predator.move_to(predator.choose_patch())


class Prey:
    """The free prey of one type in one patch. As a process: their births, deaths and encounters."""

    def __init__(self, model: Environment, patch: Patch, index: int) -> None:
        parameters, here = model.parameters, (index, patch.number - 1)
        self.model, self.patch, self.index = model, patch, index
        self.name = parameters.names[index]
        self.search_rate = float(parameters.search_rate[here])
        self.handling_time = float(parameters.handling_time[here])
        self.conversion = float(parameters.conversion[here])
        self.attack_probability = float(parameters.attack_probability[here])
        self.growth_rate = float(parameters.growth_rate[here])
        self.capacity = float(parameters.capacity[here])
        self.more_profitable: list[Prey] = []
        self.count = 0
        self._handled = 0
        self.attacks = self.rejections = 0  # since the last sample
        self.history: History | None = None

        self._per_density = model.size / model.epsilon
        self._meeting = self.search_rate / model.size  # for one searcher and one prey
        constant = bool(parameters.constant[index])
        self._replaced = model.hold == "free" or (not model.hold and constant)
        growth = 0.0 if model.hold else self.growth_rate
        turnover = 0.0 if model.hold else float(parameters.death_rate[here])
        self._birth, self._death = max(growth, 0.0) + turnover, max(-growth, 0.0) + turnover
        self._crowding = abs(growth) / self.capacity / self._per_density

    def __repr__(self) -> str:
        return f"<{self.count} {self.name} in patch {self.patch.number}>"

    @property
    def density(self) -> float:
        return self.count / self._per_density

    @property
    def handled(self) -> int:
        return self._handled

    def is_more_profitable_than(self, other: "Prey") -> bool:
        """e/h is higher. Multiplied out, since a handling time may be 0."""
        mine, theirs = self.conversion * other.handling_time, other.conversion * self.handling_time
        return mine - theirs > TIE * mine

    def rate(self) -> float:
        count = float(self.count)
        meeting = self._meeting * self.patch._effort
        return count * (meeting + self._birth + self._death + self._crowding * count)

    def fire(self, draw: float) -> None:
        draw = draw / self.count - self._meeting * self.patch._effort
        if draw < 0.0:
            self.patch.random_searcher().meet(self)
        elif draw < self._birth:
            self.breed()
        elif draw < self._birth + self._death or self.growth_rate > 0.0:
            self.die()
        elif self._crowding:
            self.breed()  # with r < 0 the logistic term −r x²/K is a gain

    def populate(self, count: int) -> None:
        self.add(count)
        if delay := self.model.community.predator.decision_delay:
            self.history = History(delay, self.density)

    def add(self, number: int) -> None:
        self.count += number
        if self.history is not None:
            self.history.note(self.model.now, self.density)

    def breed(self) -> None:
        self.add(1)

    def die(self) -> None:
        self.add(-1)

    def seized_by(self, predator: Searcher) -> None:
        if not self._replaced:
            self.add(-1)

    def fitness(self) -> float:
        """Per-capita growth here (Boukal & Křivan 1999, eq. 14)."""
        growth = self.growth_rate * (1 - self.density / self.capacity)
        if not self.patch._searchers:
            return growth
        preference = self.patch._searchers[0]._checked_preference(self)
        return growth - preference * self._meeting * self.patch._effort


class Migration:
    """Each prey of one mobile type moves, at rate 1/ε, if another patch is strictly better."""

    def __init__(self, model: Environment, populations: list[Prey]) -> None:
        self.model = model
        self.populations = populations
        self._best = populations[0]
        self._worse: list[Prey] = []

    def rate(self) -> float:
        fitness = [prey.fitness() for prey in self.populations]
        good_enough = max(fitness) - self.model.fitness_margin
        self._worse, leavers = [], 0
        for index in reversed(range(len(fitness))):  # so that the first of equals is the best
            prey = self.populations[index]
            if fitness[index] >= good_enough:
                self._best = prey
            else:
                self._worse.append(prey)
                leavers += prey.count
        return leavers / self.model.epsilon

    def fire(self, draw: float) -> None:
        leaver = draw * self.model.epsilon
        for prey in self._worse:
            if leaver < prey.count:
                prey.add(-1)
                self._best.add(1)
                return
            leaver -= prey.count


class History:
    """A prey's density as it was `delay` ago. Before time 0 it stood still.

    Changes closer than a thousandth of the delay are merged, which bounds what is kept.
    """

    def __init__(self, delay: float, density: float) -> None:
        self._delay = delay
        self._changes = deque([(-math.inf, density)])

    def note(self, now: float, density: float) -> None:
        latest = self._changes[-1][0]
        if now - latest < self._delay / _STEPS_PER_DELAY:
            self._changes[-1] = (latest, density)
        else:
            self._changes.append((now, density))
            self.density(now)

    def density(self, now: float) -> float:
        changes, then = self._changes, now - self._delay
        while len(changes) > 1 and changes[1][0] <= then:
            changes.popleft()
        return changes[0][1]
