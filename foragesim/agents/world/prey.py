"""Well-mixed prey. They are all alike, so a count stands for them."""

from typing import TYPE_CHECKING

from foragesim.agents.world.knowledge import History
from foragesim.scenarios.rules import TIE

if TYPE_CHECKING:
    from foragesim.agents.world.model import World
    from foragesim.agents.world.patch import Patch
    from foragesim.agents.world.predator import Predator


class Prey:
    """The free prey of one type in one patch. As a process: their births, deaths and encounters."""

    def __init__(self, model: "World", patch: "Patch", index: int) -> None:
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
        self.handled = 0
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

    def is_more_profitable_than(self, other: "Prey") -> bool:
        """e/h is higher. Multiplied out, since a handling time may be 0."""
        mine, theirs = self.conversion * other.handling_time, other.conversion * self.handling_time
        return mine - theirs > TIE * mine

    def rate(self) -> float:
        count = float(self.count)
        meeting = self._meeting * self.patch.search_effort
        return count * (meeting + self._birth + self._death + self._crowding * count)

    def fire(self, draw: float) -> None:
        draw = draw / self.count - self._meeting * self.patch.search_effort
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

    def seized_by(self, predator: "Predator") -> None:
        if not self._replaced:
            self.add(-1)

    def fitness(self) -> float:
        """Per-capita growth here (Boukal & Křivan 1999, eq. 14)."""
        growth = self.growth_rate * (1 - self.density / self.capacity)
        if not self.patch.searchers:
            return growth
        preference = self.patch.searchers[0]._checked_preference(self)
        return growth - preference * self._meeting * self.patch.search_effort


class Migration:
    """Each prey of one mobile type moves, at rate 1/ε, if another patch is strictly better."""

    def __init__(self, model: "World", populations: list[Prey]) -> None:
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
