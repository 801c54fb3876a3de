"""What a replicate of the Mesa world will cost. The constants are microseconds of one core."""

import math

import numpy as np
import pandas as pd

from foragesim.agents import expected_rates
from foragesim.agents.engine import Forecast, Setup
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters


def forecast(setup: Setup, path: pd.DataFrame) -> Forecast:
    scenario = setup.scenario
    assert isinstance(scenario, Community)
    parameters = Parameters.of(scenario)
    prey, searching = path[list(parameters.names)].to_numpy(), path["searching"].to_numpy()

    def total(rate: np.ndarray) -> float:
        return float(np.trapezoid(rate, path["time"])) * setup.size / setup.epsilon

    events = expected_rates.expected_events(setup, path)
    if parameters.patches > 1:  # a predator that thinks of moving and stays is an event here
        events += total(searching) * (1 - 1 / parameters.patches)
    encounters = total(searching * (prey @ parameters.search_rate.mean(axis=1)))
    individuals = expected_rates.peak_counts(setup, path)[-1]
    populations, memory = parameters.present.sum(), scenario.predator.memory or 0

    work = events * (1.6 + 0.25 * populations + 0.8 * parameters.present[parameters.mobile].sum())
    work += encounters * (1.5 + 0.3 * len(parameters.names) + bool(memory))
    work += individuals * (10 + 0.8 * memory) + len(scenario.times) * (10 + 3 * populations)
    if setup.hold is None:  # as many are born as die, roughly
        work += (
            14 * total(path["predator"].to_numpy()) * setup.epsilon * parameters.mortality.mean()
        )
    if parameters.patches > 1:
        work += total(searching) * 1.0 * populations
    if scenario.space is not None:
        at_start = max(prey[0].sum(), setup.epsilon / setup.size)
        turns = total(searching) * parameters.search_rate.max() * at_start
        # Crowded prey shorten the look ahead, and lengthen the scan of each cell.
        scanned = total(searching * prey.sum(axis=1)) * parameters.search_rate.max()
        look = 0.6 * math.sqrt(scenario.space.mixing)
        placed = prey.sum(axis=1).max() * setup.size / setup.epsilon
        work += 5 * events + (turns + encounters) * 24 + (0.4 * turns + 1.6 * scanned) * look
        work += 10 * placed
        events, individuals = events + turns, individuals + placed
    return Forecast(events, float(individuals), 1e-6 * float(work))
