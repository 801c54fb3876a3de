"""One forager's life: travel, search a patch, handle what it finds, leave, breed, die."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import mesa

from foragesim.agents.world.events import Event, cancel
from foragesim.scenarios.leaving import GivingUpRule, Rule

if TYPE_CHECKING:
    from foragesim.agents.leaving.world import PatchWorld


class Forager(mesa.Agent):
    """A Mesa agent that knows only its rule, the prey it has found and how long it has searched."""

    model: "PatchWorld"
    rule: Rule

    def __init__(self, model: "PatchWorld") -> None:
        super().__init__(model)
        model.foragers += 1
        self.activity = "travelling"  # or "searching" or "handling", and at last "dead"
        self.finds: list[float] = []  # how long it had searched this patch at each find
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
        cancel(self._next)
        self._next = None
        super().remove()

    def _after(self, delay: float, action: Callable[[], None]) -> None:
        model = self.model
        self._next = model.queue.schedule(model.now + model.epsilon * delay, action)
