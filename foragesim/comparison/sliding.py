"""What the agents did while the mean field was sliding."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.ensemble import Ensemble
from foragesim.meanfield.solution import Solution
from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters

_PARTIAL = 0.005  # a choice this near to 0 or 1 counts as all-or-nothing
COLUMNS = (
    *("start", "end", "agents_start", "agents_end", "off_surface"),
    *("choice", "predicted", "observed", "standard_error"),
)


def choice_columns(scenario: Scenario) -> list[str]:
    """The columns that record decisions: preferences that have a rule, and patch shares."""
    if not isinstance(scenario, Community):
        return []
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


def mean_path(ensemble: Ensemble, column: str) -> Floats:
    """The mean over the replicates that have a value at each sample."""
    return _nanmean(ensemble.columns[column], axis=0)


def middle_half(times: Floats, start: float, end: float) -> np.ndarray:
    quarter = (end - start) / 4
    return (times >= start + quarter) & (times <= end - quarter)


def compare_sliding(solution: Solution, ensemble: Ensemble) -> pd.DataFrame:
    """A row for each sliding interval and each choice that is partial in it.

    Choices and the distance from the surface are averaged over the interval's middle half. The
    agents slide for as long as the same choices, and no others, are partial among them.
    """
    return pd.DataFrame(_rows(solution, ensemble), columns=list(COLUMNS))


def _rows(solution: Solution, ensemble: Ensemble) -> Iterator[tuple]:
    scenario = ensemble.setup.scenario
    names = [name for name in choice_columns(scenario) if name in solution.frame]
    if not names:
        return
    times = scenario.times
    model = solution.frame.reindex(range(len(times)))
    partial_among_agents = np.column_stack([_is_partial(mean_path(ensemble, n)) for n in names])
    for segment in solution.segments[solution.segments["sliding"]].itertuples():
        window = middle_half(times, segment.start, segment.end)
        if window.sum() < 2:
            continue
        predicted = {
            name: _average(model[name].to_numpy(), window, name, solution) for name in names
        }
        partial = np.array([0 < value < 1 for value in predicted.values()])
        start, end = _stretch(times, (partial_among_agents == partial).all(axis=1), window)
        gap = _off_surface(ensemble, model, window, np.array(names)[partial].tolist())
        for name in np.array(names)[partial].tolist():
            observed = _nanmean(ensemble.columns[name][:, window], axis=1)
            observed = observed[np.isfinite(observed)]
            error = observed.std(ddof=1) / len(observed) ** 0.5 if len(observed) > 1 else math.nan
            measured = (predicted[name], float(_nanmean(observed)), error)
            yield segment.start, segment.end, start, end, gap, name, *measured


def _average(values: Floats, window: np.ndarray, name: str, solution: Solution) -> float:
    # Agents' preferences cover the interval before each sample; the classical one is instantaneous.
    if name.startswith("preference_") and solution.model == "classical":
        values = (values + np.roll(values, 1)) / 2
    return round(float(_nanmean(values[window])), 12)


def _is_partial(values: Floats) -> np.ndarray:
    return (values > _PARTIAL) & (values < 1 - _PARTIAL)


def _stretch(times: Floats, matching: np.ndarray, window: np.ndarray) -> tuple[float, float]:
    """The ends of the unbroken run of matching samples around the window's centre."""
    centre = int(np.median(np.flatnonzero(window)))
    if not matching[centre]:
        return math.nan, math.nan
    breaks = np.flatnonzero(~matching)
    first = breaks[breaks < centre].max(initial=-1) + 1
    last = breaks[breaks > centre].min(initial=len(times)) - 1
    return float(times[first]), float(times[last])


def _off_surface(
    ensemble: Ensemble, model: pd.DataFrame, window: np.ndarray, partial: list[str]
) -> float:
    """The agents' root-mean-square distance from the switching surface, as a relative error."""
    scenario = ensemble.setup.scenario
    assert isinstance(scenario, Community)
    parameters, state = Parameters.of(scenario), ensemble.densities[:, window]
    if parameters.mobile.any():
        # In the game, the surfaces are fixed densities of prey or of predators.
        path = model[list(scenario.species)].to_numpy()[window]
        pinned = np.ptp(path, axis=0) < 1e-6 * path.mean(axis=0)
        return _root_mean_square(state[..., pinned] / path[0, pinned] - 1)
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
    return _root_mean_square(np.concatenate(gaps)) if gaps else math.nan


def _root_mean_square(values: Floats) -> float:
    return math.sqrt(_nanmean(values**2))


def _nanmean(values: Floats, axis: int | None = None) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no predators, so no choices
        return np.nanmean(values, axis=axis)
