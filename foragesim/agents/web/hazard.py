"""Something that happens at a rate, which may change with densities and with time."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable

from foragesim.agents.web.surroundings import Group, Surroundings
from foragesim.scenarios.expressions.bounds import bounds
from foragesim.scenarios.expressions.evaluation import as_function
from foragesim.scenarios.expressions.tree import TIME, Expression, names

_FEW_CANDIDATES = 8


class Hazard:
    """Calls `happen` at the rate `weight()` × `expression`. The weight follows the `groups`.

    A rate that changes with time is thinned (Lewis & Shedler 1979): candidates come at a ceiling
    that holds for a while, and each counts with probability rate ÷ ceiling. That is exact.
    """

    def __init__(
        self,
        world: Surroundings,
        key: str,
        expression: Expression,
        weight: Callable[[], float],
        groups: Iterable[Group],
        happen: Callable[[], object],
    ) -> None:
        self._world, self._key, self._weight, self._happen = world, key, weight, happen
        self._value, numeric = world.reader(expression), world.numeric(expression)
        self._seasonal = TIME in names(numeric)
        if self._seasonal:
            self._highest = as_function(bounds(numeric)[1], world.names)
            self._edges: list[float] = world.web.windows.tolist()
        self._rate: float | None = None  # until something that it depends on changes
        self._until = 0.0  # when the ceiling runs out
        for group in {*groups, *(world.groups[name] for name in names(numeric) - {TIME})}:
            group.watchers.append(self._forget)

    def _forget(self) -> None:
        self._rate = None

    def rate(self) -> float:
        if self._rate is None:
            weight = self._weight()
            # A rate may be undefined where nobody is there to use it.
            self._rate = weight and weight * (
                self._ceiling(weight) if self._seasonal else self._value()
            )
        return self._rate

    def fire(self, draw: float) -> None:
        if not self._seasonal or draw < self._weight() * self._value():
            self._happen()

    def _ceiling(self, weight: float) -> float:
        """The most that the expression can reach by `_until`, which is drawn in if that is high."""
        world, value = self._world, self._value()
        now = world.now
        until = self._until if now < self._until else self._end_of_window(now)
        while True:
            world.values[:2] = now, until
            ceiling, halfway = self._highest(world.values), (now + until) / 2
            if ceiling <= 2 * value or weight * ceiling * (until - now) <= _FEW_CANDIDATES:
                break
            if not now < halfway < until:
                if ceiling < math.inf:
                    break
                world.blame(until, self._key)
            until = halfway
        if until != self._until:
            self._until = until
            world.queue.schedule(until, self._forget)
        return max(ceiling, value)

    def _end_of_window(self, now: float) -> float:
        place = bisect_right(self._edges, now)
        return self._edges[place] if place < len(self._edges) else 1.01 * now or 1.0
