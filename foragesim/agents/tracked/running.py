"""Running replicates one after another, in spells short enough for progress and Ctrl-C."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from foragesim.agents.engine import MAX_COUNT, Batch, Setup, Tick
from foragesim.agents.tracked.arrays import Array, Record
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.table import Counts

MAX_EVENTS = 1e10
MAX_INDIVIDUALS = 2e7

# Why a kernel returns.
PAUSED, FINISHED, CRAMPED, TOO_MANY_EVENTS, TOO_MANY_INDIVIDUALS, UNCOUNTABLE, FAULT = range(7)


class Stop(Exception):
    """Ends a replicate with what it has. The message is the reason, as a clause."""


class Replicate(Protocol):
    """Where it is paused, and how large its arrays are, make no difference to its result."""

    clock: Record
    samples: Floats  # [sample, slot]
    most: float  # individuals

    def advance(self) -> int:
        """Runs for a fraction of a second, and says why it returned."""

    def make_room(self) -> None: ...


def run_replicates(
    build: Callable[[int], Replicate], census: Counts, setup: Setup, replicates: range, tick: Tick
) -> Batch:
    times = setup.scenario.times
    counts = np.full((len(replicates), len(times), census.slots), np.nan)
    events, stopped = np.zeros(len(replicates), np.int64), list[str | None]()
    for row, number in enumerate(replicates):
        replicate = build(number)
        clock = replicate.clock
        try:
            while _goes_on(replicate):
                tick((row + float(clock["now"]) / times[-1]) / len(replicates))
            stopped.append(None)
        except Stop as reason:
            stopped.append(str(reason))
        counts[row, : clock["taken"]] = replicate.samples[: clock["taken"]]
        events[row] = clock["events"]
        del replicate  # before the next takes as much memory
        tick((row + 1) / len(replicates))
    columns = census.observe(counts, times)
    for values in columns.values():
        values[np.isnan(counts[..., 0])] = np.nan
    return Batch(columns, events, stopped)


def _goes_on(replicate: Replicate) -> bool:
    outcome = replicate.advance()
    if outcome == CRAMPED:
        replicate.make_room()
    elif outcome == TOO_MANY_EVENTS:
        limit = replicate.clock["most_events"]
        raise Stop(f"it reached the limit of {limit:g} events (--max-events)")
    elif outcome == TOO_MANY_INDIVIDUALS:
        raise Stop(f"it reached the limit of {replicate.most:g} individuals")
    elif outcome == UNCOUNTABLE:
        raise Stop(f"a population passed {MAX_COUNT:.0e} individuals, the most that can be counted")
    return outcome != FINISHED


def require_room(setup: Setup, counts: Floats, individuals: float, most: float) -> None:
    """Refuses a start with more than the `most` individuals, or with more than can be counted."""
    for number, limit in ((individuals, most), (counts.max(), MAX_COUNT)):
        if not number <= limit:
            raise InputError(
                f"{setup.scenario.source}: size {setup.size:g} and epsilon {setup.epsilon:g} make "
                f"{number:.1e} individuals, over the {setup.engine} engine's limit of {limit:.1e}. "
                "Lower the size."
            )


def roomy(needed: float) -> int:
    """A length that an array will not outgrow at once."""
    return int(1.5 * needed) + 64


def numbered(numbers: Array, room: int) -> Array:
    """The individuals' numbers, followed by new ones."""
    return np.append(numbers, np.arange(len(numbers), room, dtype=np.int32))


def slowing(individuals: float) -> float:
    """How much longer an event takes as the individuals outgrow the processor's caches."""
    return 1 + 0.4 * math.log10(1 + individuals / 2e4)
