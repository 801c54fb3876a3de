"""Imperfect knowledge of prey density: from a forager's own encounters, or out of date."""

import math
from collections import Counter, deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from foragesim.agents.world.predator import Predator
    from foragesim.agents.world.prey import Prey

_STEPS_PER_DELAY = 1000


class Memory:
    """A predator's last few encounters, and the searching that it took to have them."""

    def __init__(self, predator: "Predator", length: int) -> None:
        self._predator = predator
        self._length = length
        self._met: deque[Prey] = deque()
        self._tally: Counter[Prey] = Counter()
        self._clock = deque([0.0])  # search time so far, at each encounter and the one before them
        self._searching_since = 0.0

    def resume(self) -> None:
        self._searching_since = self._predator.model.now

    def note(self, prey: "Prey") -> None:
        self._add(prey, self._predator.model.now - self._searching_since)
        self.resume()

    def _add(self, prey: "Prey", search_time: float) -> None:
        self._met.append(prey)
        self._tally[prey] += 1
        self._clock.append(self._clock[-1] + search_time)
        if len(self._met) > self._length:
            self._tally[self._met.popleft()] -= 1
            self._clock.popleft()

    def fill(self) -> None:
        """Give a founder the past that it would have had at the present densities."""
        predator, model = self._predator, self._predator.model
        types = list(predator.patch.prey.values())
        rates = [predator.skill * prey.search_rate * prey.density / model.epsilon for prey in types]
        if total := sum(rates):
            for prey in model.random.choices(types, rates, k=self._length):
                self._add(prey, model.random.expovariate(total))

    def density(self, prey: "Prey") -> float:
        """The density at which it would expect to meet this prey as often as it has."""
        predator, search_time = self._predator, self._clock[-1] - self._clock[0]
        searched = predator.skill * prey.search_rate * search_time / predator.model.epsilon
        return self._tally[prey] / searched if searched else 0.0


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
