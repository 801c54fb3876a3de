"""The `mesa` engine for patch leaving."""

from dataclasses import replace

import pandas as pd

from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.leaving import world
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.world import PatchWorld, Visit
from foragesim.agents.world.base import run_models

LANES = 1
MAX_EVENTS = 2e8
MAX_INDIVIDUALS = world.MAX_INDIVIDUALS


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    foraging, breeding, foragers = Habitat.of(setup).expected(path)
    return Forecast(foraging + breeding, foragers, 5e-6 * foraging + 1.5e-6 * breeding)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    def build(replicate: int) -> PatchWorld:
        done = (replicate - replicates.start) / len(replicates)
        limit = setup.max_events or MAX_EVENTS
        return PatchWorld(Habitat.of(setup), setup.seeds(replicate), limit, lambda: tick(done))

    return run_models(build, setup, replicates, tick)


def watch_visits(setup: Setup, count: int) -> list[Visit]:
    """Successive visits of one forager at the scenario's starting density of prey."""
    alone = setup.scenario.with_values({"predator.initial": 1})
    habitat = Habitat.of(replace(setup, scenario=alone, size=1.0, epsilon=1.0, hold="free"))
    model = PatchWorld(habitat, setup.seeds(0), max_events=5e5)
    model.sample_times = model.sample_times[[0, -1]] * 1e100  # no samples are wanted
    model.visits = []
    while len(model.visits) < count and not model.stopped:
        model.advance(float("inf"), events=100)
    return model.visits[:count]
