"""The `mesa` engine for communities."""

import pandas as pd

from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.world import arguments, cost, model
from foragesim.agents.world.base import run_models
from foragesim.agents.world.model import World
from foragesim.agents.world.predator import Predator

LANES = 1
MAX_EVENTS = 1e8
MAX_INDIVIDUALS = arguments.MAX_INDIVIDUALS


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    model.require_behaviour(**setup.custom)
    return cost.forecast(setup, path)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    return run_models(lambda replicate: _world(setup, replicate), setup, replicates, tick)


def life_histories(setup: Setup, individuals: int, start: float, end: float) -> pd.DataFrame:
    """What a few predators of replicate 0 did from `start` to `end`.

    Those that are searching at `start` are chosen first, then handlers, then the next to be born.
    """
    return histories_in(_world(setup, 0), individuals, start, end)


def histories_in(world: World, individuals: int, start: float, end: float) -> pd.DataFrame:
    if world.advance(start):
        predators = [agent for agent in world.agents if isinstance(agent, Predator)]
        chosen = sorted(predators, key=lambda predator: predator.meal is not None)[:individuals]
        world.follow(*chosen, newborn=individuals - len(chosen))
        world.advance(end)
    return world.life_histories()


def _world(setup: Setup, replicate: int) -> World:
    return World(setup.scenario, **arguments.of_replicate(setup, replicate, MAX_EVENTS))
