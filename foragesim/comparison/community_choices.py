"""A community's decisions: the columns that record them, and their switching surfaces."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters


def choice_columns(scenario: Community) -> list[str]:
    """The columns that record decisions: preferences that have a rule, and patch shares."""
    parameters = Parameters.of(scenario)
    decided = np.zeros(len(parameters.names), dtype=bool)
    for patch in range(parameters.patches):
        rule = rules.DietRule.of(parameters, patch)
        decided |= rule.weights.any(axis=1) | (rule.ceiling < 1)
    preferences = [f"preference_{parameters.names[prey]}" for prey in np.flatnonzero(decided)]
    return preferences + [name for group in share_columns(scenario).values() for name in group]


def share_columns(scenario: Community) -> dict[str, list[str]]:
    """For each species that moves, its share of each patch."""
    movers = ["predator", *(name for name, prey in scenario.prey.items() if prey.movement)]
    patches = range(1, scenario.patches + 1)
    return {name: [f"{name}_share_{j}" for j in patches] for name in movers if len(patches) > 1}


def encounters(scenario: Community, agents: Mapping[str, Floats], preference: str) -> Floats:
    """How many lie behind a preference, in the interval before each sample."""
    return agents[preference.replace("preference_", "encounters_", 1)]


def surface_gaps(
    scenario: Community, agents: Mapping[str, Floats], model: pd.DataFrame, partial: list[str]
) -> Floats:
    """Relative distances of the agents' columns from the surface on which `model` slides."""
    state = np.stack([agents[name] for name in scenario.species], axis=-1)
    path = model[list(scenario.species)].to_numpy()
    parameters = Parameters.of(scenario)
    if parameters.mobile.any():
        # In the game, the surfaces are fixed densities of prey or of predators.
        pinned = np.ptp(path, axis=0) < 1e-6 * path.mean(axis=0)
        return state[..., pinned] / path[0, pinned] - 1
    gaps = []
    for patch in range(parameters.patches):
        weights = rules.DietRule.of(parameters, patch).weights
        for prey, name in enumerate(parameters.names):
            if f"preference_{name}" in partial and weights[prey].any():
                gaps.append((state[..., :-1] @ weights[prey] - 1).ravel())
    used = [j for j in range(parameters.patches) if f"predator_share_{j + 1}" in partial]
    if used and parameters.patch_shares is None:
        prey_states = state[..., :-1].reshape(-1, len(parameters.names), 1) * parameters.present
        fitness = np.array([rules.predator_fitness(parameters, x)[used] for x in prey_states])
        gaps.append(np.ptp(fitness, axis=1) / (parameters.mortality.max() or 1))
    return np.concatenate(gaps or [[np.nan]])
