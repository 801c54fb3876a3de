"""A patch with positions, in which encounters come from geometry.

A predator that moves at speed v and detects prey within radius r sweeps an area of 2rv in a unit of
time. That product is fixed by the search rate, and `mixing` divides it between the two: a fast,
narrow searcher is always on fresh ground, and a slow, wide one keeps crossing its own tracks.
Lengths are in units of the mean spacing of the prey at time 0.
"""

import math

import numpy as np

from foragesim.agents.world.environment import Environment
from foragesim.agents.world.patch import Patch, Prey, Searcher
from foragesim.agents.world.tracks import Grid, Spot, Track
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Space


class Torus(Patch):
    """A square whose opposite edges join, with an area of 1 for each prey at time 0."""

    def __init__(self, model: Environment, space: Space, prey_at_start: float) -> None:
        area = max(prey_at_start, 1.0)
        self.side = math.sqrt(area)
        self.grid = Grid(self.side)
        self.clump_size = space.clump_size
        # A run is `mixing` times as long as it is wide, and sweeps an area of 1.
        self.run_length = math.sqrt(space.mixing)
        self._top_search_rate = float(model.parameters.search_rate.max())
        self.speed = self._top_search_rate * area / model.size * self.run_length
        super().__init__(model, 1)

    def radius_for(self, search_rate: float) -> float:
        return search_rate and search_rate / self._top_search_rate / (2 * self.run_length)

    def _new_prey(self, index: int) -> Prey:
        return PlacedPrey(self.model, self, index)

    def anywhere(self) -> tuple[float, float]:
        uniform = self.model.random.random
        return self.side * uniform(), self.side * uniform()

    def away_from(self, x: float, y: float, distance: float) -> tuple[float, float]:
        heading = math.tau * self.model.random.random()
        x, y = x + distance * math.cos(heading), y + distance * math.sin(heading)
        return x % self.side, y % self.side

    def admit(self, predator: Searcher, parent: Searcher | None) -> None:
        super().admit(predator, parent)
        x, y = parent._track.point if parent and parent._track else self.anywhere()
        predator._track = Track(predator, self.grid, self.speed, self.run_length, x, y)

    def add_searcher(self, predator: Searcher) -> None:
        super().add_searcher(predator)
        predator._track.set_off()

    def remove_searcher(self, predator: Searcher) -> None:
        super().remove_searcher(predator)
        predator._track.stop()


class PlacedPrey(Prey):
    """Prey that sit where they settled. Their births and deaths keep the well-mixed rates."""

    patch: Torus

    def __init__(self, model: Environment, patch: Torus, index: int) -> None:
        super().__init__(model, patch, index)
        self.radius = patch.radius_for(self.search_rate)
        self._meeting = 0.0  # predators find them by moving
        self._spots: list[Spot] = []
        self._clumps: list[tuple[float, float]] = []

    @property
    def positions(self) -> Floats:
        """Indexed [individual, axis], in the unit square."""
        return np.array([(spot.x, spot.y) for spot in self._spots]).reshape(-1, 2) / self.patch.side

    def populate(self, count: int) -> None:
        if self.patch.clump_size:
            clumps = max(1, round(count / self.patch.clump_size))
            self._clumps = [self.patch.anywhere() for _ in range(clumps)]
        super().populate(count)

    def add(self, number: int) -> None:
        for _ in range(number):
            self._settle(*self._habitat())
        for _ in range(-number):
            self._remove(self.model.random.choice(self._spots))

    def breed(self) -> None:
        """Young settle in a clump, or else about one run's length from their parent."""
        self.model.require_room(1)
        if self._clumps:
            self.add(1)
        else:
            random, torus = self.model.random, self.patch
            parent, flight = random.choice(self._spots), random.expovariate(1 / torus.run_length)
            self._settle(*torus.away_from(parent.x, parent.y, flight))

    def seized_by(self, predator: Searcher) -> None:
        """The predator pounces. Prey that are then within its radius have seen it, and hide."""
        track = predator._track
        spot = track.target
        assert spot is not None
        track.x, track.y = spot.x, spot.y
        self._remove(spot)
        if self._replaced:
            self.add(1)

    def _habitat(self) -> tuple[float, float]:
        if not self._clumps:
            return self.patch.anywhere()
        random = self.model.random
        x, y = random.choice(self._clumps)
        return self.patch.away_from(x, y, self.radius * math.sqrt(random.random()))

    def _settle(self, x: float, y: float) -> None:
        self._spots.append(Spot(self, self.patch.grid, x, y, self.radius, len(self._spots)))
        super().add(1)

    def _remove(self, spot: Spot) -> None:
        spot.vanish()
        last = self._spots.pop()
        if last is not spot:
            self._spots[spot.seat], last.seat = last, spot.seat
        super().add(-1)
