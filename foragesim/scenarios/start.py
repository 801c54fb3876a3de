"""How a community is divided at time 0. It reaches the agents as plain data."""

from dataclasses import dataclass

import numpy as np

from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters


@dataclass(frozen=True)
class Start:
    """Densities at time 0."""

    prey: Floats  # [prey, patch], free
    searching: Floats  # [patch]
    handling: Floats  # [prey, patch], predators busy with that prey


def balanced_start(
    parameters: Parameters,
    predator_shares: Floats | None = None,
    prey_shares: Floats | None = None,
    preference: Floats | None = None,
) -> Start:
    """A start with searching and handling in balance.

    Shares and preferences that are not given follow from the decision rules, with mobile prey
    spread evenly. `predator_shares` are of all predators, searching or not.
    """
    if prey_shares is None:
        prey_shares = parameters.present / parameters.present.sum(axis=1, keepdims=True)
    prey = parameters.initial[:, None] * prey_shares
    if preference is None:
        preference = rules.preferences(parameters, prey)
    busy_per_searcher = preference * parameters.search_rate * parameters.handling_time * prey
    all_per_searcher = 1 + busy_per_searcher.sum(axis=0)
    if predator_shares is None:
        if parameters.patch_shares is not None:
            predator_shares = parameters.patch_shares * all_per_searcher
        else:
            fitness = rules.predator_fitness(parameters, prey)
            predator_shares = np.asarray(fitness == fitness.max(), dtype=float)
        predator_shares = predator_shares / predator_shares.sum()
    searching = parameters.predators * predator_shares / all_per_searcher
    return Start(prey, searching, busy_per_searcher * searching)
