"""Time: each individual's next appointment, and the events that come at a rate between them.

Appointments form a heap in which each entry has four later ones below it, in one cache line.
"""

import math
from typing import NamedTuple

import numpy as np

from foragesim.agents.compiled.lanes import called
from foragesim.agents.tracked.arrays import (
    Array,
    Record,
    extended,
    prefetch,
    record,
    record_type,
    records,
)

FIRST = 3  # the earliest entry; those below entry k start at 4k − 8
_NOWHERE = 0

_ENTRY = record_type("time", "who")
# The next event at a rate comes when the total rate, summed over time, has used up `hazard`. So
# no draw goes stale when rates change. `end` is the place after the last entry.
_CLOCK = record_type("now hazard events most_events", "end taken samples")


class Agenda(NamedTuple):
    clock: Record
    entries: Array
    places: Array  # [individual], of its entry

    def with_room(self, individuals: int) -> "Agenda":
        entries = extended(self.entries, individuals + 2 * FIRST + 2, time=math.inf)
        return Agenda(self.clock, entries, extended(self.places, individuals))


def new_agenda(samples: int, most_events: float) -> Agenda:
    """The sample at time 0 counts as taken."""
    clock = record(_CLOCK, most_events=most_events, end=FIRST, taken=1, samples=samples)
    return Agenda(clock, records(_ENTRY, 0), records(np.int32, 0)).with_room(0)


@called
def pass_time(clock: Record, time: float, rate: float) -> None:
    """Up to a `time` before the next event at a rate."""
    left = clock.hazard - rate * (time - clock.now)
    clock.now, clock.hazard = time, left if left > 1e-300 else 1e-300


@called
def book(agenda: Agenda, who: int, time: float) -> None:
    """This takes the place of any appointment that it had."""
    place = np.int64(agenda.places[who])
    if place == _NOWHERE:
        place = agenda.clock.end
        agenda.clock.end += 1
    _sift(agenda, place, who, time)


@called
def cancel(agenda: Agenda, who: int) -> None:
    place = np.int64(agenda.places[who])
    if place != _NOWHERE:
        agenda.places[who] = _NOWHERE
        agenda.clock.end -= 1
        last = agenda.entries[agenda.clock.end]
        time, last.time = last.time, math.inf
        if place != agenda.clock.end:
            _sift(agenda, place, last.who, time)


@called
def _sift(agenda: Agenda, place: int, who: int, time: float) -> None:
    """Moves the gap at `place` up or down to where this entry belongs, and fills it."""
    entries, end = agenda.entries, agenda.clock.end
    while True:
        other = (place >> 2) + 2
        if place == FIRST or entries[other].time <= time:
            below = 4 * place - 8
            if below >= end:
                break
            for further in range(4 * below - 8, 4 * below + 8, 4):
                prefetch(entries, further)
            left = below + (entries[below + 1].time < entries[below].time)
            right = below + 2 + (entries[below + 3].time < entries[below + 2].time)
            other = left + (right - left) * (entries[right].time < entries[left].time)
            if entries[other].time >= time:
                break
        entries[place].time, entries[place].who = entries[other].time, entries[other].who
        agenda.places[entries[other].who] = place
        place = other
    entries[place].time, entries[place].who = time, who
    agenda.places[who] = place
