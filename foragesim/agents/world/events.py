"""The two ways in which things happen in continuous time: by appointment, or at a rate."""

from collections.abc import Callable
from heapq import heappush
from itertools import count
from typing import Any, Protocol

Event = list[Any]  # [time, order of scheduling, action]; a list, so that it can be cancelled


class EventQueue:
    """Actions whose time is known in advance, such as the end of a meal. The earliest is first."""

    def __init__(self) -> None:
        self.heap: list[Event] = []
        self._order = count()

    def schedule(self, time: float, action: Callable[[], object]) -> Event:
        event = [time, next(self._order), action]
        heappush(self.heap, event)
        return event


def cancel(event: Event | None) -> None:
    """The event will not fire. It leaves the queue when its time comes."""
    if event is not None:
        event[2] = None


class Process(Protocol):
    """Events whose rate depends on the state of the world, such as encounters.

    A time drawn in advance would go stale, so the rate is asked for anew after every event.
    """

    def rate(self) -> float: ...

    def fire(self, draw: float) -> None:
        """Make one event happen. `draw` is uniform from 0 to the rate, to choose which."""
