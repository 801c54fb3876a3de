"""The geometry of search on a torus: straight runs, and the first prey that each comes upon.

Nothing is stepped in time. A predator looks along its run through a grid of cells, and makes an
appointment for the first prey that will come within its radius. It watches those cells meanwhile,
in case a nearer prey appears.
"""

import math
from array import array
from collections.abc import Iterator
from itertools import count

from foragesim.agents.world.events import Event, cancel
from foragesim.agents.world.patch import Prey, Searcher

_CELL_WIDTH = 4.0  # in spacings of the prey; the quickest for scanning
_JUST_MET = 1e-9  # a prey this near the edge of detection is the one that was just passed over

# Coordinates here are measured from the cell's corner, so that they never wrap.
Passage = tuple[float, float, "Track"]  # x and y of the start of a run that crosses the cell


class Cell:
    """The prey that can be detected from within one square, and the runs that cross it."""

    __slots__ = ("discs", "passages", "spots")

    def __init__(self) -> None:
        self.spots: list[Spot] = []
        self.discs = array("d")  # x, y and radius of each; packed, to keep a large world quick
        self.passages: dict[Passage, None] = {}  # a set whose order is repeatable


class Grid:
    """Square cells over a torus whose side is `side`."""

    def __init__(self, side: float) -> None:
        self.side = side
        self._across = max(1, int(side / _CELL_WIDTH))
        self._width = side / self._across
        self._cells = [[Cell() for _ in range(self._across)] for _ in range(self._across)]

    def around(self, x: float, y: float, radius: float) -> Iterator[tuple[Cell, float, float]]:
        """The cells that a disc may touch, each with the disc's centre as seen from there."""
        width, across = self._width, self._across
        for i in range(int((x - radius) // width), int((x + radius) // width) + 1):
            for j in range(int((y - radius) // width), int((y + radius) // width) + 1):
                yield self._cells[i % across][j % across], x - i * width, y - j * width

    def along(
        self, x: float, y: float, dx: float, dy: float
    ) -> Iterator[tuple[Cell, float, float, float]]:
        """The cells on a ray, each with the ray's start and the distance at which it leaves."""
        width, across, cells = self._width, self._across, self._cells
        i, j = int(x // width), int(y // width)
        step_i, step_j = (1 if dx > 0 else -1), (1 if dy > 0 else -1)
        while True:
            from_x, from_y = x - i * width, y - j * width
            exit_x = ((width if dx > 0 else 0.0) - from_x) / dx if dx else math.inf
            exit_y = ((width if dy > 0 else 0.0) - from_y) / dy if dy else math.inf
            if exit_x < exit_y:
                yield cells[i % across][j % across], from_x, from_y, exit_x
                i += step_i
            else:
                yield cells[i % across][j % across], from_x, from_y, exit_y
                j += step_j


class Spot:
    """One prey, sitting still."""

    __slots__ = ("_cells", "prey", "radius", "seat", "x", "y")

    def __init__(
        self, prey: Prey, grid: Grid, x: float, y: float, radius: float, seat: int
    ) -> None:
        self.prey, self.x, self.y, self.radius, self.seat = prey, x, y, radius, seat
        self._cells: list[Cell] = []
        for cell, here_x, here_y in grid.around(x, y, radius):
            cell.spots.append(self)
            cell.discs.extend((here_x, here_y, radius))
            self._cells.append(cell)
            for from_x, from_y, track in cell.passages:
                if abs((here_x - from_x) * track.dy - (here_y - from_y) * track.dx) < radius:
                    track.notice(self, here_x - from_x, here_y - from_y)

    @property
    def present(self) -> bool:
        return bool(self._cells)

    def vanish(self) -> None:
        for cell in self._cells:
            index = cell.spots.index(self)
            del cell.spots[index], cell.discs[3 * index : 3 * index + 3]
        self._cells.clear()


class Track:
    """Where one predator is, and where it is heading. It moves only while it searches."""

    def __init__(
        self, predator: Searcher, grid: Grid, speed: float, run_length: float, x: float, y: float
    ) -> None:
        self.predator, self.model, self.grid = predator, predator.model, grid
        self._usual_speed, self._mean_run = speed, run_length
        self.x, self.y, self._since = x, y, 0.0  # where and when it set off
        self.target: Spot | None = None
        self._speed = 0.0
        self._reach = 0.0  # the distance to the target, or else to the end of the run
        self._arrival: Event | None = None
        self._watched: list[tuple[Cell, Passage]] = []
        self._turn()

    def _turn(self) -> None:
        random = self.model.random
        heading = math.tau * random.random()
        self.dx, self.dy = math.cos(heading), math.sin(heading)
        self._run_left = random.expovariate(1 / self._mean_run)

    @property
    def _travelled(self) -> float:
        return self._speed * (self.model.now - self._since)

    def point_at(self, distance: float) -> tuple[float, float]:
        side = self.grid.side
        return (self.x + self.dx * distance) % side, (self.y + self.dy * distance) % side

    @property
    def point(self) -> tuple[float, float]:
        return self.point_at(self._travelled)

    def set_off(self) -> None:
        self._since, self._speed = self.model.now, self._usual_speed * self.predator.skill
        if not self._speed:
            return
        dx, dy = self.dx, self.dy
        self.target, self._reach = None, self._run_left
        for cell, from_x, from_y, leaves in self.grid.along(self.x, self.y, dx, dy):
            passage = (from_x, from_y, self)
            cell.passages[passage] = None
            self._watched.append((cell, passage))
            line = from_x * dy - from_y * dx
            numbers = iter(cell.discs)
            for index, x, y, radius in zip(count(), numbers, numbers, numbers):
                if abs(x * dy - y * dx - line) < radius:
                    self._aim(cell.spots[index], x - from_x, y - from_y, _JUST_MET)
            if leaves >= self._reach:
                break
        self._make_appointment()

    def _aim(self, spot: Spot, x: float, y: float, beyond: float) -> bool:
        """Make this prey the target, if the run comes within its radius before any other's."""
        ahead, aside = x * self.dx + y * self.dy, x * self.dy - y * self.dx
        distance = ahead - math.sqrt(max(spot.radius**2 - aside**2, 0.0))
        if not beyond < distance < self._reach:
            return False
        self.target, self._reach = spot, distance
        return True

    def notice(self, spot: Spot, x: float, y: float) -> None:
        """A prey has appeared near the line of the run."""
        if self._aim(spot, x, y, self._travelled + _JUST_MET):
            cancel(self._arrival)
            self._make_appointment()

    def _make_appointment(self) -> None:
        time = self._since + self._reach / self._speed
        self._arrival = self.model.queue.schedule(time, self._arrive)

    def stop(self, distance: float | None = None) -> None:
        distance = self._travelled if distance is None else distance
        self.x, self.y = self.point_at(distance)
        self._run_left -= distance
        self._speed = 0.0
        cancel(self._arrival)
        for cell, passage in self._watched:
            del cell.passages[passage]
        self._watched.clear()

    def _arrive(self) -> None:
        self.stop(self._reach)
        if self.target is None:
            self._turn()
        elif self.target.present:  # another predator may have got there first
            self.predator.meet(self.target.prey)
        if self.predator._seat is not None and not self._speed:
            self.set_off()
