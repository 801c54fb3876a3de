"""A well-mixed patch: the prey that live in it and the predators that search it."""

from typing import TYPE_CHECKING

from foragesim.agents.world.prey import Prey

if TYPE_CHECKING:
    from foragesim.agents.world.model import World
    from foragesim.agents.world.predator import Predator


class Patch:
    """As a process: each searcher thinks of moving at rate 1/ε."""

    def __init__(self, model: "World", number: int) -> None:
        self.model = model
        self.number = number  # from 1, as in scenario files
        self.mortality = float(model.parameters.mortality[number - 1])
        self.searchers: list[Predator] = []
        self.search_effort = 0.0  # the searchers' skills, added up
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

    def _new_prey(self, index: int) -> Prey:
        return Prey(self.model, self, index)

    def admit(self, predator: "Predator", parent: "Predator | None") -> None:
        """A new predator begins its life here."""
        predator.patch = self

    def add_searcher(self, predator: "Predator") -> None:
        predator._seat = len(self.searchers)
        self.searchers.append(predator)
        self._skills.append(skill := predator.skill)
        self.search_effort += skill
        if skill > self._top_skill:
            self._top_skill = skill

    def remove_searcher(self, predator: "Predator") -> None:
        # The last searcher takes the empty seat, so that leaving costs the same in any crowd.
        seat, predator._seat = predator._seat, None
        if seat is None:
            return
        self.search_effort -= self._skills[seat]
        last, skill = self.searchers.pop(), self._skills.pop()
        if last is not predator:
            self.searchers[seat], self._skills[seat], last._seat = last, skill, seat
        if self.search_effort < 1e-3:
            self.search_effort = sum(self._skills)  # sheds the rounding that has built up

    def random_searcher(self) -> "Predator":
        """Each in proportion to its skill."""
        uniform = self._random.random
        while True:
            seat = int(uniform() * len(self.searchers))
            skill = self._skills[seat]
            if skill == self._top_skill or uniform() * self._top_skill < skill:
                return self.searchers[seat]

    def rate(self) -> float:
        return len(self.searchers) / self.model.epsilon

    def fire(self, draw: float) -> None:
        predator = self.searchers[int(self._random.random() * len(self.searchers))]
        predator.move_to(predator.choose_patch())
