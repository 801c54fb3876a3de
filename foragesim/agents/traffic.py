"""How many events a community's replicate will hold, for sizing and for refusing in time."""

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters


def expected_events(setup: Setup, path: pd.DataFrame) -> float:
    """Events in one replicate that stays near `path`, erring high where there are patches."""
    assert isinstance(setup.scenario, Community)
    parameters = Parameters.of(setup.scenario)
    prey = path[list(parameters.names)].to_numpy()
    predators, searching = path["predator"].to_numpy(), path["searching"].to_numpy()
    eaten = path[[f"intake_{name}" for name in parameters.names]].fillna(0).to_numpy()

    rate = searching * (prey @ parameters.search_rate.max(axis=1))
    rate += predators * (eaten @ parameters.handling_time.any(axis=1))
    if setup.hold is None:
        growth = np.abs(parameters.growth_rate)
        rate += prey @ (growth + 2 * parameters.death_rate).max(axis=1)
        rate += prey**2 @ (growth / parameters.capacity).max(axis=1)
        rate += setup.epsilon * predators * parameters.mortality.max()
    if parameters.patches > 1:
        rate += searching + prey @ parameters.mobile / setup.epsilon / 2
    return float(np.trapezoid(rate, path["time"])) * setup.size / setup.epsilon


def peak_counts(setup: Setup, path: pd.DataFrame) -> tuple[float, float]:
    """The most prey of any one type, and the most predators, along `path`."""
    *prey, predators = path[list(setup.scenario.species)].max()
    return max(prey) * setup.size / setup.epsilon, predators * setup.size
