"""The `sample` engine for communities."""

import numpy as np
import pandas as pd

from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.sample.watching import suitability
from foragesim.agents.sample.world import SampleWorld, growth_steps
from foragesim.agents.world import arguments, model
from foragesim.agents.world.base import run_models
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters

__all__ = ["forecast", "run_batch", "suitability"]

LANES = 1
MAX_EVENTS = 1e8
MAX_INDIVIDUALS = arguments.MAX_INDIVIDUALS


def forecast(setup: Setup[Community], path: pd.DataFrame, lanes: int) -> Forecast:
    """The constants are microseconds of one core."""
    model.require_behaviour(**setup.custom)
    scenario, parameters = setup.scenario, Parameters.of(setup.scenario)
    sampled, predators = setup.members, path["predator"].to_numpy()

    def total(rate: np.ndarray) -> float:
        """Over the run, from a rate for the whole population at ε = 1."""
        each = rate / np.where(predators > 0, predators, np.inf)
        return float(np.trapezoid(each, path["time"])) * sampled / setup.epsilon

    searching = path["searching"].to_numpy()
    prey = path[list(parameters.names)].to_numpy()
    attacks = total(predators * path[[f"intake_{n}" for n in parameters.names]].to_numpy().sum(1))
    search_rate = (parameters.search_rate * parameters.present).sum(axis=1) / parameters.patches
    encounters = max(total(searching * (prey @ search_rate)), attacks)
    moves = total(searching) if parameters.patches > 1 else 0.0
    steps = growth_steps(parameters, scenario.times, setup.epsilon) * (len(scenario.times) - 1)
    populations, memory = parameters.present.sum(), scenario.predator.memory or 0

    work = encounters * (1.5 + 0.5 * populations + bool(memory)) + attacks * 2.8
    work += moves * (2.0 + 1.0 * populations) + steps * (1.5 + 0.7 * populations)
    work += steps * 0.04 * sampled * (np.ptp(parameters.mortality) > 0)
    work += sampled * (10 + 0.8 * memory) + len(scenario.times) * (20 + 5 * populations) + 2000
    meals = attacks * parameters.handling_time.any()
    return Forecast(float(encounters + meals + moves + steps), sampled, 1e-6 * float(work))


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    return run_models(lambda replicate: _world(setup, replicate), setup, replicates, tick)


def _world(setup: Setup, replicate: int) -> SampleWorld:
    return SampleWorld(setup.scenario, **arguments.of_replicate(setup, replicate, MAX_EVENTS))
