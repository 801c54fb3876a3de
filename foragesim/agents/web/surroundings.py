"""What the members of a food web know of their world: who is there, and what expressions say."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any, NoReturn

import numpy as np

from foragesim.agents.world.base import ContinuousModel
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ONE
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.bounds import UNTIL
from foragesim.scenarios.expressions.evaluation import as_function
from foragesim.scenarios.expressions.tree import TIME, Expression, substitute
from foragesim.scenarios.web.census import WebCensus
from foragesim.scenarios.web.description import Event, Species
from foragesim.scenarios.web.faults import ROUNDING


class Group:
    """Everyone of one species, or in one of its states. Without states there is only a count."""

    def __init__(self, species: Species, per_density: float, values: list[float]) -> None:
        self.species, self.per_density = species, per_density
        self.count = 0
        self.members: list[Any] = []
        self.watchers: list[Callable[[], None]] = []  # told when the count changes
        self._seats: dict[Any, int] = {}
        self._values, self._place = values, len(values)
        values.append(0.0)

    @property
    def density(self) -> float:
        return self.count / self.per_density

    def change(self, by: int) -> None:
        self.count += by
        self._values[self._place] = self.count / self.per_density
        for tell in self.watchers:
            tell()

    def add(self, member: Any) -> None:
        self._seats[member] = len(self.members)
        self.members.append(member)
        self.change(1)

    def discard(self, member: Any) -> None:
        seat, last = self._seats.pop(member), self.members.pop()
        if last is not member:
            self.members[seat], self._seats[last] = last, seat
        self.change(-1)

    def draw(self, random: Random) -> Any:
        """One of them, or `None` if they are only a count."""
        return self.members[int(random.random() * self.count)] if self.members else None


@dataclass(frozen=True, eq=False)
class Clock:
    """An event for which each individual keeps its own time."""

    event: Event
    rank: int  # its place in the file, which decides ties
    mean: float
    speed: float  # divides the wait
    ring: Callable[[Any], None]


class Surroundings(ContinuousModel):
    """A food web's head counts and the values that follow from them. `WebWorld` adds the rest."""

    arrive: Callable[..., list[Any]]

    def __init__(
        self, census: WebCensus, times: Floats, rng: Any, max_events: float | None
    ) -> None:
        super().__init__(times, rng, max_events)
        self.census, self.web = census, census.web
        self.size, self.epsilon, self.hold = census.size, census.epsilon, census.hold
        self.values = [0.0, 0.0]  # of `names`, for expressions to read
        self.groups = {
            name: Group(species, census.per_density[species.name], self.values)
            for name, species in {**self.web.species, **self.web.states}.items()
        }
        self.names = [TIME, UNTIL, *self.groups]
        self.clocks: dict[Group, dict[str, Clock]] = {group: {} for group in self.groups.values()}
        self.gates: dict[tuple[str, str], Callable[[], float]] = {}  # by species and event
        self._unplaced: dict[Any, None] = {}  # made, and not yet given a species
        self._log: list[tuple[Any, ...]] = []

    def numeric(self, expression: Expression) -> Expression:
        """With numbers for parameters, and in a feeding trial for time too."""
        cased = self.web.cased(expression)
        return substitute(cased, {TIME: 0.0}) if self.hold else cased

    def reader(self, expression: Expression, most: float = math.inf) -> Callable[[], float]:
        """A function that gives the expression's value now, and refuses one out of range."""
        numeric = self.numeric(expression)
        if isinstance(numeric, float) and 0 <= numeric < most:
            return lambda: numeric
        function, values = as_function(numeric, self.names), self.values

        def read() -> float:
            values[0] = self.now
            value = function(values)
            if not -ROUNDING <= value < most + ROUNDING:
                self.blame(self.now)
            return 0.0 if value < 0 else most if value > most else value

        return read

    def blame(self, time: float, key: str = "a rate") -> NoReturn:
        self.census.require_valid(self.headcounts(), time)
        raise InputError(
            f"{self.census.source}: {key} has no upper limit near time {time:.6g}. "
            "Keep it from dividing by 0."
        )

    def headcounts(self) -> Floats:
        """The census's state vector, without its tallies."""
        counts = np.zeros(self.census.slots)
        counts[ONE] = 1
        for state, slot in self.census.slot.items():
            counts[slot] = self.groups[state].count
        return counts
