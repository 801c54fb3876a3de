"""The `mesa` engine for communities."""

import pandas as pd

from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.world import arguments, cost, model
from foragesim.agents.world.base import run_models
from foragesim.agents.world.model import World

LANES = 1
MAX_EVENTS = 1e8
MAX_INDIVIDUALS = arguments.MAX_INDIVIDUALS


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    model.require_behaviour(**setup.custom)
    return cost.forecast(setup, path)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    return run_models(lambda replicate: _world(setup, replicate), setup, replicates, tick)


def _world(setup: Setup, replicate: int) -> World:
    return World(setup.scenario, **arguments.of_replicate(setup, replicate, MAX_EVENTS))
