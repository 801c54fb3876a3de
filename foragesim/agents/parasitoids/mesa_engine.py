"""The `mesa` engine for hosts and parasitoids. An event is one individual's life."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.parasitoids import world
from foragesim.agents.parasitoids.results import observe, scenario_of
from foragesim.agents.parasitoids.world import HostWorld
from foragesim.agents.serial_batch import Halted, run_serially
from foragesim.scenarios.base import Floats

LANES = 1
MAX_EVENTS = 1e8
MAX_INDIVIDUALS = world.MAX_INDIVIDUALS


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    rates = path["host"].map(scenario_of(setup).parasitoid.attack_rate_at)
    reach = np.minimum(rates / setup.size, 1.0)
    hosts, parasitoids = (path[name] * setup.size for name in setup.scenario.species)
    lives = hosts + parasitoids
    work = 12e-6 * hosts + 22e-6 * parasitoids + 1.5e-7 * reach * hosts * parasitoids
    return Forecast(float(lives.sum()), float(lives.max()), float(work.sum()))


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    return run_serially(
        partial(_Population, setup), partial(observe, setup.size), setup, replicates, tick
    )


class _Population:
    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        limit, seed = setup.max_events or MAX_EVENTS, int(rng.integers(2**63))
        self.world = HostWorld(scenario_of(setup), setup.size, setup.given, seed, limit)

    @property
    def events(self) -> int:
        return self.world.events

    def count(self) -> Floats:
        return np.array([len(self.world.hosts), len(self.world.parasitoids)], dtype=float)

    def advance(self, until: float, waiting: Callable[[], None]) -> None:
        self.world.waiting = waiting
        if self.world.generation < until:
            self.world.step()
        if self.world.stopped:
            raise Halted(self.world.stopped)
