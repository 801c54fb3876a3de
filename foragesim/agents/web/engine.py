"""The `mesa` engine for food webs."""

import pandas as pd

from foragesim.agents import expected_rates
from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.web.model import WebWorld, classes_by_species
from foragesim.agents.world import arguments
from foragesim.agents.world.base import run_models

LANES = 1
MAX_EVENTS = 1e8
MAX_INDIVIDUALS = arguments.MAX_INDIVIDUALS


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    """The constants are microseconds of one core."""
    web = setup.scenario.web
    classes_by_species(setup.scenario, **setup.custom)
    events = expected_rates.expected_events(setup, path)
    agents = sum(
        path[name].max() * species.per_density(setup.size, setup.epsilon)
        for name, species in web.species.items()
        if species.has_states
    )
    each = 4 + 0.2 * len(web.events) + 8 * bool(web.sums) + 7 * bool(len(web.windows))
    work = events * each + 15 * (agents + len(web.windows)) + 250 * (4 + len(web.events))
    return Forecast(events, float(agents), 1e-6 * float(work))


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    return run_models(lambda replicate: world_of(setup, replicate), setup, replicates, tick)


def life_histories(setup: Setup, individuals: int, start: float, end: float) -> pd.DataFrame:
    """What a few individuals of replicate 0 did from `start` to `end`, consumers first."""
    world = world_of(setup, 0)
    if world.advance(start):
        names = sorted(world.web.species, key=lambda name: name != setup.scenario.consumer)
        chosen = [each for name in names for each in world.groups[name].members][:individuals]
        world.follow(*chosen, newborn=individuals - len(chosen))
        world.advance(end)
    return world.life_histories()


def world_of(setup: Setup, replicate: int) -> WebWorld:
    return WebWorld(setup.scenario, **arguments.of_replicate(setup, replicate, MAX_EVENTS))
