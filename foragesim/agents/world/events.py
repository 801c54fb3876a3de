"""The two ways in which things happen in continuous time: by appointment, or at a rate."""

from collections.abc import Callable
from heapq import heapify, heappush
from itertools import count
from typing import Any, Protocol

Event = list[Any]  # [time, order among ties, action]; a list, so that it can be cancelled

_ROOMY = 10_000


class EventQueue:
    """Actions whose time is known in advance, such as the end of a meal. The earliest is first."""

    def __init__(self) -> None:
        self.heap: list[Event] = []
        self._order = count()
        self._crowded = _ROOMY

    def schedule(self, time: float, action: Callable[[], object], rank: int = 0) -> Event:
        """Ties go to the lowest rank, and then to the first that was scheduled."""
        heap, event = self.heap, [time, (rank, next(self._order)), action]
        if len(heap) > self._crowded:  # long waits that are often cancelled would pile up
            heap[:] = [each for each in heap if each[2] is not None]
            heapify(heap)
            self._crowded = 2 * len(heap) + _ROOMY
        heappush(heap, event)
        return event


def cancel(event: Event | None) -> None:
    """The event will not fire. It leaves the queue later."""
    if event is not None:
        event[2] = None


class Process(Protocol):
    """Events whose rate depends on the state of the world, such as encounters.

    A time drawn in advance would go stale, so the rate is asked for anew after every event.
    """

    def rate(self) -> float: ...

    def fire(self, draw: float) -> None:
        """Make one event happen. `draw` is uniform from 0 to the rate, to choose which."""
