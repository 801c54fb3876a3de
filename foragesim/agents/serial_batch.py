"""A batch for compiled engines that run their replicates one after another."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from foragesim.agents.engine import Batch, Setup, Tick
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError


class Halted(Exception):
    """Ends a replicate cleanly. The message is the reason, as a clause."""


class Population(Protocol):
    @property
    def events(self) -> int: ...

    def advance(self, until: float, waiting: Callable[[], None]) -> None:
        """Run to a sample's time, and call `waiting` several times a second."""

    def count(self) -> Floats:
        """The state now, as a vector. Called once for each sample, so it may reset tallies."""


def refuse_custom(setup: Setup) -> None:
    if setup.custom:
        raise InputError(
            f"{', '.join(setup.custom)}: only community scenarios take a class or a diet rule, and "
            f"{setup.scenario.source} is {setup.scenario.kind}. Leave it out."
        )


def run_serially(
    build: Callable[[np.random.Generator], Population],
    observe: Callable[[Floats, Floats], dict[str, Floats]],
    setup: Setup,
    replicates: range,
    tick: Tick,
) -> Batch:
    """`observe` makes result columns from counts [replicate, sample, slot] and the times."""
    times, counts, events = setup.scenario.times, [], []
    stopped: list[str | None] = [None] * len(replicates)
    for row, replicate in enumerate(replicates):
        population = build(np.random.Generator(np.random.SFC64(setup.seeds(replicate))))
        start = population.count()
        samples = np.full((len(times), len(start)), np.nan)
        samples[0] = start
        try:
            for sample, time in enumerate(times.tolist()):
                waiting = partial(tick, (row + sample / len(times)) / len(replicates))
                waiting()
                population.advance(time, waiting)
                samples[sample] = population.count()
        except Halted as reason:
            stopped[row] = str(reason)
        counts.append(samples)
        events.append(population.events)
    return Batch(observe(np.array(counts), times), np.array(events, dtype=np.int64), stopped)
