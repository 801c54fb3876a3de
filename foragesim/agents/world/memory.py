"""Prey density as a forager estimates it from its own encounters."""

from collections import defaultdict, deque

from foragesim.agents.world.patch import Prey, Searcher


class Memory:
    """A predator's last few encounters, and the searching that it took to have them."""

    def __init__(self, predator: Searcher, length: int) -> None:
        self._predator = predator
        self._length = length
        self._met: deque[Prey] = deque()
        self._tally: dict[Prey, int] = defaultdict(int)
        self._clock = deque([0.0])  # search time so far, at each encounter and the one before them
        self._searching_since = 0.0

    def resume(self) -> None:
        self._searching_since = self._predator.model.now

    def note(self, prey: Prey) -> None:
        self._add(prey, self._predator.model.now - self._searching_since)
        self.resume()

    def _add(self, prey: Prey, search_time: float) -> None:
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

    def density(self, prey: Prey) -> float:
        """The density at which it would expect to meet this prey as often as it has."""
        predator, search_time = self._predator, self._clock[-1] - self._clock[0]
        searched = predator.skill * prey.search_rate * search_time / predator.model.epsilon
        return self._tally[prey] / searched if searched else 0.0
